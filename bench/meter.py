#!/usr/bin/env python3
"""Shows that the checker's time and memory follow its metered work, on programs of two sizes, ten times apart.

Run `cargo build --release --bins --examples` first.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import programs

BUILT = Path(__file__).resolve().parent.parent / "target/release"


def check(file: Path) -> tuple[float, int, int]:
    """Processor seconds, peak bytes and units of work."""
    child = subprocess.Popen([BUILT / "examples/inspect", file], stdout=subprocess.PIPE, text=True)
    assert child.stdout
    work = int(child.stdout.read().split()[1])
    usage = os.wait4(child.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, work


def main() -> None:
    print("| Shape | Instructions | Work, millions | For each byte | Check, s | Peak MB | ns a unit | Bytes a unit |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        source, file = Path(folder, "code.s"), Path(folder, "code.o")
        for shape in [programs.long_function, programs.small_functions]:
            for size in [1000, 10_000]:
                source.write_text(shape(size))
                command: list[str | Path] = [BUILT / "proofmark", "verify", source, "--cache", "off", "-o", file]
                subprocess.run(command, check=True, capture_output=True)
                seconds, peak, work = sorted(check(file) for _ in range(3))[1]
                cells = [shape.__name__, f"{size:,}", f"{work / 1e6:.0f}", f"{work / file.stat().st_size:.0f}"]
                cells += [f"{seconds:.2f}", f"{peak / 1e6:.0f}", f"{seconds / work * 1e9:.0f}", f"{peak / work:.1f}"]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
