#!/usr/bin/env python3
"""Measures this checkout beside release 1, which it builds from its commit, and prints a table in Markdown.

    bench/release.py [--large]

--large adds 100,000 instructions, which takes minutes and gigabytes. Release 1 is not run on those.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

from programs import distinct_functions
from run import CHECKER, PROOFMARK, ROOT, Cost, measure, table

RELEASE_1 = "e85fbbc"
# So many copies of a thin file are checked against one pack, so that loading the pack can be told apart.
COPIES = 200


def certify(folder: Path, source: Path, output: Path) -> tuple[Cost, Cost]:
    """What proving and checking a file costs with the programs in a folder, on one thread."""
    one_thread = ["-j", "1"]
    prove = measure([folder / "proofmark", "verify", source, *one_thread, "-o", output])
    # Release 1's checker has one thread, and no flag for that.
    return prove, measure([folder / "proofmark-check", output, *(one_thread if folder == CHECKER.parent else [])])


def compared(name: str, old: float, new: float, digits: int) -> list[str]:
    return [name, f"{old:,.{digits}f}", f"{new:,.{digits}f}", f"{old / new:.2f}"]


def functions(release: Path, scratch: Path) -> list[list[str]]:
    source, old, new = scratch / "functions.s", scratch / "old.o", scratch / "new.o"
    source.write_text(distinct_functions(10_000))
    (old_prove, old_check), (prove, check) = certify(release / "bin", source, old), certify(CHECKER.parent, source, new)
    return [
        compared("10,000 instructions in 400 functions: prove, s", old_prove.seconds, prove.seconds, 2),
        compared("check, s", old_check.seconds, check.seconds, 2),
        compared("prove, MB", old_prove.megabytes, prove.megabytes, 0),
        compared("check, MB", old_check.megabytes, check.megabytes, 0),
        compared("bytes an instruction", old.stat().st_size / 10_000, new.stat().st_size / 10_000, 0),
    ]


def collectors(release: Path, scratch: Path) -> list[list[str]]:
    rows = []
    for name in ["cheney.s", "baker.s"]:
        old, _ = certify(release / "bin", release / "runtime/gc" / name, scratch / "old.o")
        new, _ = certify(CHECKER.parent, ROOT / "runtime/gc" / name, scratch / "new.o")
        rows.append(compared(f"`{name}`: prove, s", old.seconds, new.seconds, 2))
    return rows


def thin(release: Path, scratch: Path) -> list[list[str]]:
    source, old, new, pack = ROOT / "examples/memcpy.s", scratch / "old.o", scratch / "new.o", scratch / "library.pack"
    _, old_check = certify(release / "bin", source, old)
    subprocess.run([PROOFMARK, "pack", "-o", pack], check=True)
    subprocess.run([PROOFMARK, "verify", source, "--thin", "-o", new], check=True, stdout=subprocess.DEVNULL)
    one, many = (measure([CHECKER, "--pack", pack, *[new] * count]) for count in (1, 1 + COPIES))
    print(f"The pack has {pack.stat().st_size / 1e6:.1f} MB, and takes {one.seconds:.2f} s and {one.megabytes:.0f} MB.\n")
    each = (many.seconds - one.seconds) / COPIES
    return [
        compared("`memcpy.s`, thin: kB", old.stat().st_size / 1000, new.stat().st_size / 1000, 0),
        compared("check once the pack is loaded, ms", 1000 * old_check.seconds, 1000 * each, 1),
    ]


def large(scratch: Path) -> None:
    source, output = scratch / "large.s", scratch / "large.o"
    source.write_text(distinct_functions(100_000))
    (prove, check), both = certify(CHECKER.parent, source, output), measure([CHECKER, output, "-j", "2"])
    costs = [("prove", prove), ("check", check), ("check, two threads", both)]
    table(["100,000 instructions", "s", "MB"], [[name, f"{it.seconds:.1f}", f"{it.megabytes:.0f}"] for name, it in costs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--large", action="store_true")
    arguments = parser.parse_args()
    subprocess.run(["cargo", "build", "--quiet", "--release", "--workspace"], cwd=ROOT, check=True)
    release = Path(subprocess.check_output([ROOT / "scripts/build-release", RELEASE_1], text=True).strip())
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(PROOFMARK_CACHE="off", XDG_STATE_HOME=folder)
        rows = [row for part in (functions, collectors, thin) for row in part(release, Path(folder))]
        table(["Work", "Release 1", "Now", "Ratio"], rows)
        if arguments.large:
            large(Path(folder))


if __name__ == "__main__":
    main()
