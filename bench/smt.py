#!/usr/bin/env python3
"""Compare Proofmark's solver with Z3 on a folder of SMT-LIB problems, and its circuits with CaDiCaL alone.

Times are the processor seconds of whole processes, run one after the other. Proofmark's include the kernel's check.
"""

import argparse
import re
import resource
import subprocess
import sys
import venv
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / "target" / "bench-venv"

LEAST_SHARE = 0.9
MOST_AGAINST_Z3 = 3.0
MOST_AGAINST_CADICAL = 2.0

# Equations between vectors `x`, `y` and `z` of some width, on which CaDiCaL takes long enough to be timed.
IDENTITIES = {
    "product-of-masks": (
        7,
        "(bvmul x y) (bvadd (bvmul (bvand x y) (bvor x y)) (bvmul (bvand x (bvnot y)) (bvand (bvnot x) y)))",
    ),
    "carry-save": (
        64,
        "(bvadd x y z) (bvadd (bvxor x y z) (bvshl (bvor (bvand x y) (bvand z (bvxor x y))) (_ bv1 64)))",
    ),
    "shifts-commute": (32, "(bvshl (bvshl (bvxor x z) y) z) (bvxor (bvshl (bvshl x z) y) (bvshl (bvshl z z) y))"),
    "shift-of-sum": (16, "(bvshl (bvadd x y) z) (bvadd (bvshl x z) (bvshl y z))"),
    "exact-quotient": (7, "(bvurem (bvsub x (bvurem x y)) y) (_ bv0 7)"),
}


@dataclass(frozen=True)
class Run:
    """What one process printed, and how long it took."""

    lines: list[str]
    seconds: float

    @property
    def answer(self) -> str:
        return next((line for line in self.lines if line in ("sat", "unsat", "unknown")), "none")

    def detail(self, key: str) -> float | None:
        return next((float(line.split()[1]) for line in self.lines if line.startswith(f"{key} ")), None)


@dataclass(frozen=True)
class Result:
    """One problem, its stated status, and both solvers' runs."""

    path: Path
    status: str
    ours: Run
    z3: Run

    @property
    def is_wrong(self) -> bool:
        expected = self.status if self.status != "unknown" else self.z3.answer
        return {self.ours.answer, expected} == {"sat", "unsat"}


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command: list[str | Path], limit: int) -> Run:
    """Run a command for at most `limit` processor seconds."""
    before = children_seconds()
    process = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
    )
    return Run(process.stdout.splitlines(), children_seconds() - before)


def build_solver() -> Path:
    command = ["cargo", "build", "--quiet", "--release", "--package", "proofmark-smtlib", "--example", "smt"]
    subprocess.run(command, cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "examples" / "smt"


def install_z3() -> Path:
    z3 = ENVIRONMENT / "bin" / "z3"
    if not z3.exists():
        venv.create(ENVIRONMENT, with_pip=True)
        subprocess.run([ENVIRONMENT / "bin" / "pip", "install", "--quiet", "z3-solver"], check=True)
    return z3


def measure(path: Path, solver: Path, z3: Path, limit: int) -> Result:
    stated = re.search(r":status\s+(\w+)", path.read_text(errors="replace"))
    result = Result(path, stated[1] if stated else "unknown", run([solver, path], limit), run([z3, path], limit))
    name, mark = f"{path.parent.name}/{path.stem}"[:64], "  WRONG" if result.is_wrong else ""
    runs = "".join(f"{each.answer:>9}{each.seconds:7.2f}" for each in (result.ours, result.z3))
    print(f"{name:64} {result.status:7}{runs}{mark}", flush=True)
    return result


def verdict(text: str, *, holds: bool) -> bool:
    print(f"{'met   ' if holds else 'MISSED'} {text}")
    return holds


def against_z3(results: list[Result]) -> bool:
    unsat = [result for result in results if result.status == "unsat"]
    sat = [result for result in results if result.status == "sat"]
    proved = [result for result in unsat if result.ours.answer == "unsat"]
    both = [result for result in proved if result.z3.answer == "unsat"]
    wrong = sum(result.is_wrong for result in results)
    ours, theirs = sum(result.ours.seconds for result in proved), sum(result.z3.seconds for result in proved)
    verdicts = [
        verdict(f"{wrong} wrong answers among {len(results)}", holds=wrong == 0),
        verdict(f"{len(proved)} of {len(unsat)} unsat problems proved", holds=len(proved) >= LEAST_SHARE * len(unsat)),
        verdict(f"on those, {ours:.2f} s against Z3's {theirs:.2f} s", holds=ours <= MOST_AGAINST_Z3 * theirs),
    ]
    ours, theirs = sum(result.ours.seconds for result in both), sum(result.z3.seconds for result in both)
    print(f"       on the {len(both)} that Z3 settles too, {ours:.2f} s against {theirs:.2f} s")
    print(f"       Z3 settles {sum(result.z3.answer == 'unsat' for result in unsat)} of the unsat problems")
    print(f"       {sum(result.ours.answer == 'sat' for result in sat)} of {len(sat)} sat problems confirmed")
    return all(verdicts)


def write_identities() -> list[Path]:
    folder = ROOT / "target" / "bench-smt"
    folder.mkdir(exist_ok=True)
    for name, (width, sides) in IDENTITIES.items():
        declarations = "".join(f"(declare-const {variable} (_ BitVec {width}))\n" for variable in "xyz")
        (folder / f"{name}.smt2").write_text(f"{declarations}(assert (distinct {sides}))\n(check-sat)\n")
    return [folder / f"{name}.smt2" for name in IDENTITIES]


def against_cadical(title: str, paths: list[Path], solver: Path, limit: int) -> bool:
    """Compare all the work on a problem with CaDiCaL's, without a proof, on the clauses that it led to."""
    ours = theirs = 0.0
    for path in paths:
        details = run([solver, path, "--details"], 2 * limit)
        whole, alone = details.detail("seconds"), details.detail("cadical")
        if details.answer == "unsat" and whole and alone:
            print(f"{path.stem[:64]:64} {whole:7.3f} s, CaDiCaL alone {alone:7.3f} s, {whole / alone:6.1f} times")
            ours, theirs = ours + whole, theirs + alone
    text = f"{title} take {ours:.2f} s against CaDiCaL's {theirs:.2f} s"
    return verdict(text, holds=ours <= MOST_AGAINST_CADICAL * theirs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT.parent / "shared" / "smt", help="the problems")
    parser.add_argument("--limit", type=int, default=10, help="seconds for each problem and solver (default: 10)")
    parser.add_argument("--only", default="", metavar="TEXT", help="run only the files whose path holds this text")
    arguments = parser.parse_args()
    paths = sorted(path for path in arguments.folder.rglob("*.smt2") if arguments.only in str(path))
    if not paths:
        parser.error(f"there is no matching .smt2 file under {arguments.folder}")
    solver, z3 = build_solver(), install_z3()
    print(run([z3, "--version"], arguments.limit).lines[0])
    print(f"{'problem':64} {'status':7}{'Proofmark':>16}{'Z3':>16}")
    results = [measure(path, solver, z3, arguments.limit) for path in paths]
    vectors = [result.path for result in results if result.ours.answer == "unsat" and "BV" in result.path.parent.name]
    verdicts = [
        against_cadical("the folder's circuits", vectors, solver, arguments.limit),
        against_cadical("hard circuits", write_identities(), solver, arguments.limit),
        against_z3(results),
    ]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
