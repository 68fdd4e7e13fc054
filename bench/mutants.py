#!/usr/bin/env python3
"""Changes single instructions of the runtime. A change that is still proved is harmless, or shows a weak contract.

It fails if one survives that harmless_mutants.txt does not list. Run `cargo build --release` first.
"""

import argparse
import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

BENCH = Path(__file__).resolve().parent
# Operations that are easily written in place of each other.
CONFUSIONS = [
    ("add", "sub"), ("andi", "ori"), ("beq", "bne"), ("beqz", "bnez"), ("bgeu", "bge"), ("bltu", "blt"),
    ("sltu", "slt"), ("slli", "srli"), ("sll", "srl"), ("lbu", "lb"), ("seqz", "snez"),
]
LIKE = dict(CONFUSIONS) | {second: first for first, second in CONFUSIONS}
# Each arm of the runtime's conditionals is assembled for one of these.
TARGETS = [["--march", "rv64im"], ["--march", "rv32im"]]
FLOAT_TARGETS = [["--march", "rv64imfd", "--mabi", "lp64d"], ["--march", "rv32imf", "--mabi", "ilp32f"]]
HANDLER_TARGETS = [["--march", "rv32i_zicsr"]]


class Mutant(NamedTuple):
    """One changed instruction, in a function or a macro. Lines count from 0."""

    file: str
    routine: str
    line: int
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.file}: {self.routine}: `{' '.join(self.old.split())}` to `{self.new}`"


def changes(instruction: str) -> Iterator[str]:
    """What an instruction may be changed to: nothing, a like operation, or the same with another constant."""
    operation, *rest = instruction.split()
    operands = " ".join(rest)
    yield "nop"
    if operation in LIKE:
        yield f"{LIKE[operation]} {operands}"
    registers, _, last = operands.rpartition(", ")
    if re.fullmatch(r"-?(\d+|0x[0-9a-f]+)", last):
        yield f"{operation} {registers}, {int(last, 0) + 1}"
    elif re.fullmatch(r"[-+* \dA-Z_]+", last):
        yield f"{operation} {registers}, {last} + 1"


def mutants(runtime: Path, file: str) -> Iterator[Mutant]:
    text = re.sub(r"/\*.*?\*/", lambda comment: "\n" * comment[0].count("\n"), (runtime / file).read_text(), flags=re.S)
    function, macro, has_code = "", "", True
    for line, whole in enumerate(text.splitlines()):
        label, _, code = whole.partition("#")[0].rpartition(":")
        first, second, *_ = [*code.replace(",", " ").split(), "", ""]
        # Of two names for one function, the first counts.
        has_code |= first == ".text"
        if first == "function" or label.isidentifier() and has_code:
            function, has_code = second if first == "function" else label, False
        macro = second if first == ".macro" else "" if first == ".endm" else macro
        if re.match(r"[a-z\\]", first) and first not in ("function", "end"):
            has_code = True
            yield from (Mutant(file, macro or function, line, code.strip(), new) for new in changes(code))


def sources(path: Path) -> set[Path]:
    """A file and all that it includes."""
    names = re.findall(r'\.include "(.*)"', path.read_text())
    return {path.resolve()}.union(*(sources(path.parent / name) for name in names))


class Workshop:
    """A copy of the runtime, and a cache with which a mutant proves only its own functions again."""

    def __init__(self, program: Path, runtime: Path, folder: Path) -> None:
        self.program, self.cache = program, folder / "cache"
        self.runtime = Path(shutil.copytree(runtime, folder / "runtime"))
        self.proved: set[str] = set()

    def proofs(self, file: str) -> Iterator[list[str]]:
        """The arguments with which to verify each part that a file is in, for each target."""
        parts = {part: sources(part) for part in sorted(self.runtime.rglob("*.s"), key=lambda part: len(part.parts))}
        for part, included in parts.items():
            if (self.runtime / file).resolve() in included:
                floats = FLOAT_TARGETS if any(source.name == "buffers.inc" for source in included) else []
                targets = HANDLER_TARGETS if part.parent.name == "trap" else TARGETS + floats
                yield from ([str(part), *target] for target in targets)

    def verify(self, arguments: list[str]) -> bool:
        command = [str(self.program), "verify", *arguments, "-I", str(self.runtime), "--cache", str(self.cache), "-j1"]
        status = subprocess.run(command, capture_output=True, check=False).returncode
        if status not in (0, 1, 2):
            sys.exit(f"status {status} from {' '.join(command)}")
        return status == 0

    def survives(self, mutant: Mutant) -> bool:
        path = self.runtime / mutant.file
        text = path.read_text()
        lines = text.split("\n")
        lines[mutant.line] = lines[mutant.line].replace(mutant.old, mutant.new, 1)
        for arguments in self.proofs(mutant.file):
            if (name := " ".join(arguments)) not in self.proved and not self.verify(arguments):
                sys.exit(f"not proved even without a change: {name}")
            self.proved.add(name)
            path.write_text("\n".join(lines))
            is_proved = self.verify(arguments)
            path.write_text(text)
            if not is_proved:
                return False
        return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="files of code, by their path in the runtime (default: all)")
    parser.add_argument("--program", type=Path, default=BENCH.parent / "target/release/proofmark")
    parser.add_argument("--runtime", type=Path, default=BENCH.parent / "runtime")
    parser.add_argument("--routine", action="append", help="change only this function or macro; it may repeat")
    parser.add_argument("--sample", type=int, help="try only so many changes to each file, by a fixed seed")
    parser.add_argument("--journal", type=Path, help="keeps the outcomes, so that a run that is stopped can go on")
    args = parser.parse_args()
    code = sorted(path for path in args.runtime.rglob("*") if path.suffix in (".s", ".inc"))
    harmless = (BENCH / "harmless_mutants.txt").read_text().splitlines()
    outcomes: dict[str, bool] = json.loads(args.journal.read_text()) if args.journal and args.journal.exists() else {}
    unlisted = []
    print("| File | Changes | Refused | Harmless | Other survivors |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        workshop = Workshop(args.program, args.runtime, Path(folder))
        for file in args.files or [str(path.relative_to(args.runtime)) for path in code]:
            tried = [it for it in mutants(workshop.runtime, file) if not args.routine or it.routine in args.routine]
            counts = Counter[str]()
            for mutant in random.Random(4).sample(tried, min(args.sample, len(tried))) if args.sample else tried:
                if (key := f"{mutant}, line {mutant.line + 1}") not in outcomes:
                    outcomes[key] = workshop.survives(mutant)
                    if args.journal:
                        args.journal.write_text(json.dumps(outcomes, indent=0))
                kind = "refused" if not outcomes[key] else "harmless" if str(mutant) in harmless else "other"
                counts[kind] += 1
                unlisted += [key] * (kind == "other")
            cells = [counts.total(), counts["refused"], counts["harmless"], counts["other"]]
            print(f"| `{file}` | {' | '.join(map(str, cells))} |", flush=True)
    print("".join(f"still proved: {key}\n" for key in unlisted), end="", file=sys.stderr)
    return 1 if unlisted else 0


if __name__ == "__main__":
    sys.exit(main())
