#!/usr/bin/env python3
"""Measures Proofmark as whole processes, and prints tables in Markdown.

    bench/run.py [examples] [runtime] [cache] [control] [firmware] [libraries] [scaling] [smt]      (all if none is named)

examples   time, peak memory and certificate size of each example, beside GNU as on the same file
runtime    the same for the certified runtime, with the length of each proof
control    the same for the search with a callback and the examples of threads
firmware   the same for the firmware examples
libraries  the same for each routine of picolibc and libgcc that has a contract
cache      what the cache saves on one collector. No other part uses it
scaling    the cost of generated programs at two sizes, ten times apart
smt        the solver beside Z3 and CaDiCaL; it needs ../shared/smt, and installs Z3 under target/
"""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from programs import SHAPES

ROOT = Path(__file__).resolve().parent.parent
PROOFMARK = ROOT / "target/release/proofmark"
CHECKER = ROOT / "target/release/proofmark-check"
ASSEMBLER = "riscv64-unknown-elf-as"
REPEATS = 3


@dataclass
class Cost:
    seconds: float
    megabytes: float
    processor_seconds: float


@dataclass
class Result:
    instructions: int
    prove: Cost
    check: Cost
    size: int


def measure(
    command: list[str | Path], output: Path = Path(os.devnull), prepare: Callable[[], object] = lambda: None
) -> Cost:
    """The median time and the greatest peak memory of some runs, all of which must succeed."""
    times, peaks, busy = [], [], []
    for _ in range(REPEATS):
        prepare()
        start = time.perf_counter()
        with output.open("wb") as printed:
            process = subprocess.Popen(command, stdout=printed)
        _, status, usage = os.wait4(process.pid, 0)
        times.append(time.perf_counter() - start)
        peaks.append(usage.ru_maxrss / 1024)
        busy.append(usage.ru_utime + usage.ru_stime)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(statistics.median(times), max(peaks), statistics.median(busy))


def march(source: Path) -> str:
    if source.parent.name in ("trap", "firmware"):
        return "rv32i_zicsr" if "trap_wrapper" in source.read_text() else "rv32ia_zicsr_zbb"
    return "rv32im" if ".rv32." in source.name else "rv64im"


def certify(source: Path, scratch: Path, options: list[str | Path] | None = None) -> Result:
    """Proves a file on one thread, and checks it."""
    output, report = scratch / "certified.o", scratch / "report.json"
    options = options or ["--march", march(source), "-I", ROOT / "runtime/trap"]
    prove = measure([PROOFMARK, "verify", source, *options, "-j", "1", "--json", "-o", output], report)
    instructions = sum(result["instructions"] for result in json.loads(report.read_text())["results"])
    return Result(instructions, prove, measure([CHECKER, output, "-j", "1"]), output.stat().st_size)


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)


def examples(scratch: Path) -> None:
    rows = []
    for source in sorted((ROOT / "examples").glob("*.s")):
        result = certify(source, scratch)
        isa = march(source)
        flags = [f"-march={isa}", f"--defsym=XLEN={isa[2:4]}", f"-I{ROOT / 'runtime'}"]
        peer = measure([ASSEMBLER, *flags, source, "-o", scratch / "plain.o"])
        rows.append(
            [
                source.name,
                str(result.instructions),
                f"{result.prove.seconds:.3f}",
                f"{result.prove.seconds / peer.seconds:.0f}",
                f"{result.prove.megabytes:.0f}",
                f"{result.check.seconds:.3f}",
                f"{result.check.megabytes:.0f}",
                f"{result.size / 1000:.0f}",
            ]
        )
    table(["Example", "Instructions", "Prove, s", "Times GNU as", "MB", "Check, s", "MB", "File, kB"], rows)


def runtime(scratch: Path) -> None:
    proofs(sorted((ROOT / "runtime").rglob("*.s")), scratch)


def control(scratch: Path) -> None:
    rows = []
    for source in [ROOT / "examples/pointers/search.c", *sorted((ROOT / "examples/threads").glob("*.s"))]:
        result, lines = certify(source, scratch, ["--cflags", "-O2"]), proof_lines(source, set())
        ratio, seconds = f"{lines / result.instructions:.1f}", f"{result.prove.seconds:.2f}"
        rows.append([source.name, str(result.instructions), str(lines), ratio, seconds])
    table(["Example", "Instructions", "Lines of contract and proof", "Lines an instruction", "Prove, s"], rows)


def firmware(scratch: Path) -> None:
    folder = ROOT / "examples/firmware"
    proofs([ROOT / "runtime/trap/softmul.s", *sorted(folder.glob("*.s")), folder / "reverse.c"], scratch)


def libraries(scratch: Path) -> None:
    picolibc = Path("/usr/lib/picolibc/riscv64-unknown-elf/lib")
    command = ["riscv64-unknown-elf-gcc", "-march=rv64i", "-mabi=lp64", "-print-libgcc-file-name"]
    archives = {
        "picolibc": picolibc / "rv64imac/lp64/libc.a",
        "picolibc_fast": picolibc / "release/rv64imac/lp64/libc.a",
        "libgcc": Path(subprocess.check_output(command, text=True).strip()),
    }
    rows = []
    for name, archive in archives.items():
        spec = ROOT / f"examples/{name}.pmk"
        for contract, routine in re.findall(r"^(fn (\w+).*\n(?: .*\n)*)", spec.read_text(), re.MULTILINE):
            result = certify(archive, scratch, ["--spec", spec, "--function", routine])
            found = json.loads((scratch / "report.json").read_text())["results"]
            size = next(entry["instructions"] for entry in found if entry["name"] == routine)
            rows.append([name, routine, str(size), str(contract.count("\n")), f"{result.prove.seconds:.2f}"])
    table(["Contracts", "Routine", "Instructions", "Lines", "Prove, s"], rows)


def proofs(sources: list[Path], scratch: Path) -> None:
    rows = []
    for source in sources:
        result = certify(source, scratch)
        costs = [f"{result.prove.seconds:.2f}", f"{result.prove.megabytes:.0f}", f"{result.check.seconds:.2f}"]
        rows.append([source.name, str(proof_lines(source, set())), *costs, f"{result.size / 1000:.0f}"])
    table(["File", "Lines of contract and proof", "Prove, s", "MB", "Check, s", "File, kB"], rows)


def proof_lines(path: Path, seen: set[Path]) -> int:
    """The lines of a file and of those that it brings in that are neither code, blank nor comment."""
    if path in seen or not path.exists():
        return 0
    seen.add(path)
    text = path.read_text()
    stated = text if path.suffix == ".pmk" else "\n".join(re.findall(r"/\*@(.*?)\*/", text, re.DOTALL))
    names = [f"{name}.pmk" for name in re.findall(r"^\s*(?:import|implements) (\w+)", stated, re.MULTILINE)]
    others = [(path.parent / name).resolve() for name in names + re.findall(r'\.include "(.*)"', text)]
    own = sum(bool(line.split("//")[0].strip()) for line in stated.splitlines())
    return own + sum(proof_lines(other, seen) for other in others)


def cache(scratch: Path) -> None:
    sources, folder, warm = scratch / "runtime", scratch / "cache", scratch / "warm"
    report, shared = scratch / "report.json", sources / "gc/marking.inc"
    shutil.copytree(ROOT / "runtime", sources)
    command: list[str | Path] = [PROOFMARK, "verify", sources / "gc/yuasa.s", "-j", "1", "--json"]
    subprocess.run([*command, "--cache", warm], check=True, stdout=subprocess.DEVNULL)
    text = shared.read_text()
    # The first function grows, so all the others move.
    edited = text.replace("    function gc_init\n", "    function gc_init\n    nop\n")
    assert edited != text
    output: list[str | Path] = ["-o", scratch / "certified.o"]
    cases: list[tuple[str, Path | None, str, list[str | Path]]] = [
        ("without the cache", None, text, ["--cache", "off"]),
        ("an empty cache", None, text, ["--cache", folder]),
        ("unchanged", warm, text, ["--cache", folder]),
        ("one more instruction in gc_init", warm, edited, ["--cache", folder]),
        ("unchanged, with -o", warm, text, ["--cache", folder, *output]),
        ("that edit, with -o", warm, edited, ["--cache", folder, *output]),
    ]
    rows = []
    for name, start, source, flags in cases:

        def prepare(start: Path | None = start) -> None:
            shutil.rmtree(folder, ignore_errors=True)
            if start:
                shutil.copytree(start, folder)

        shared.write_text(source)
        cost = measure([*command, *flags], report, prepare)
        functions = [result for result in json.loads(report.read_text())["results"] if result["kind"] == "function"]
        counts = [sum(result[field] for result in functions) for field in ("cached", "replayed")]
        times = [f"{seconds:.2f}" for seconds in (cost.seconds, cost.processor_seconds)]
        rows.append([name, *times, *map(str, counts), str(len(functions) - sum(counts))])
    table(["runtime/gc/yuasa.s", "Time, s", "Processor, s", "Functions cached", "Replayed", "Searched for"], rows)


def scaling(scratch: Path) -> None:
    rows = []
    for name, (generate, size) in SHAPES.items():
        results = []
        for count in (size, 10 * size):
            source = scratch / "generated.s"
            source.write_text(generate(count))
            results.append(certify(source, scratch))
        small, large = results
        rows.append(
            [
                f"{name}, {size} and {10 * size}",
                str(large.instructions),
                f"{large.prove.seconds:.2f}",
                f"{large.prove.seconds / small.prove.seconds:.1f}",
                f"{large.prove.megabytes:.0f}",
                f"{large.prove.megabytes / small.prove.megabytes:.1f}",
                f"{large.check.seconds / small.check.seconds:.1f}",
                f"{large.instructions / large.prove.seconds:.0f}",
                f"{large.instructions / large.check.seconds:.0f}",
                # The library is the same in both, so the difference leaves it out.
                f"{(large.size - small.size) / (large.instructions - small.instructions):.0f}",
            ]
        )
    header = ["Shape", "Instructions", "Prove, s", "Time ratio", "MB", "Memory ratio", "Check ratio"]
    table([*header, "Proved a second", "Checked a second", "Bytes an instruction"], rows)


def smt(_: Path) -> None:
    # It prints which aims it missed, and fails if there is one.
    subprocess.run([sys.executable, ROOT / "bench/smt.py"], check=False)


def main() -> None:
    parts: dict[str, Callable[[Path], None]] = {"examples": examples, "runtime": runtime, "cache": cache}
    parts |= {"control": control, "firmware": firmware, "libraries": libraries, "scaling": scaling, "smt": smt}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    subprocess.run([ROOT / "scripts/install-tools"], check=True)
    subprocess.run(["cargo", "build", "--quiet", "--release", "--workspace"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(PROOFMARK_CACHE="off", XDG_STATE_HOME=scratch)
        for part in chosen:
            parts[part](Path(scratch))


if __name__ == "__main__":
    main()
