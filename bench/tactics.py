#!/usr/bin/env python3
"""Times the library's congruence tactic on 100 and 1,000 equations, and the examples with binders.

Each figure is for a whole run of `proofmark verify`.

Run `cargo build --release` first.
"""

import os
import random
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROOFMARK = ROOT / "target/release/proofmark"


def chain(count: int) -> tuple[list[str], str]:
    """A row of equal constants."""
    return [f"c({index}) == c({index + 1})" for index in range(count)], f"f(c(0), c(1)) == f(c({count}), c(0))"


def ladder(count: int) -> tuple[list[str], str]:
    """Two towers of calls on equal bases, so that each level takes a congruence."""
    levels = count // 2
    steps = [f"{x}({level + 1}) == f({x}({level}), {x}(0))" for level in range(levels) for x in "cd"]
    return [*steps, "c(0) == d(0)"], f"c({levels}) == d({levels})"


def lemma(shape: Callable[[int], tuple[list[str], str]], count: int) -> str:
    """The goal needs every equation. They come in no order."""
    equations, goal = shape(count)
    random.Random(1).shuffle(equations)
    clauses = [f"  requires {' && '.join(equations[start : start + 10])}\n" for start in range(0, len(equations), 10)]
    header = "lemma equal<T>(f: fn(T, T) -> T, c: fn(int) -> T, d: fn(int) -> T)\n"
    return f"import tactics.congruence\n{header}{''.join(clauses)}  ensures {goal}\n{{ apply congruence }}\n"


def seconds(file: Path) -> float:
    """Processor time, with the replay in a fresh kernel."""
    child = subprocess.Popen([PROOFMARK, "verify", file, "--cache", "off"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit(f"{file.name} is not proved")
    return usage.ru_utime + usage.ru_stime


def median(file: Path) -> str:
    return f"{sorted(seconds(file) for _ in range(3))[1]:.2f}"


def main() -> None:
    print("| Shape | Equations | Seconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for shape in [chain, ladder]:
            for count in [100, 1000]:
                file = Path(folder, f"{shape.__name__}.pmk")
                file.write_text(lemma(shape, count))
                print(f"| {shape.__name__} | {count:,} | {median(file)} |", flush=True)
    print("\n| Example | Lines | Seconds |\n|---|---|---|")
    for file in sorted((ROOT / "examples/binders").glob("*.pmk")):
        print(f"| {file.name} | {len(file.read_text().splitlines())} | {median(file)} |", flush=True)


if __name__ == "__main__":
    main()
