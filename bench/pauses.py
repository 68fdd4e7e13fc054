#!/usr/bin/env python3
"""Counts the instructions of each allocation under QEMU, for each collector, and draws docs/pauses.svg."""

import math
import re
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COLLECTORS = ROOT / "runtime/gc"
SIZES = [64, 256, 1024, 4096]
QUANTUM, ROOTS = 8, 4
COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"]
LEFT, RIGHT, TOP, BOTTOM = 70, 470, 20, 300
DECADES = range(2, 7)


def allocations(collector: Path, cells: int, program: Path) -> list[int]:
    """The instructions that each call of gc_alloc runs."""
    flags = ["-march=rv64im", "-mabi=lp64", "-O2", "-ffreestanding", "-nostdlib", "-static", "-mno-relax"]
    flags += [f"-Wa,--defsym,XLEN=64,-I,{COLLECTORS}", f"-I{COLLECTORS}", f"-DCELLS={cells}", f"-DQUANTUM={QUANTUM}"]
    # A cycle must start early enough to end in time, and one that does not sweep is shorter.
    flags.append(f"-DTRIGGER={cells // 8 if collector.stem == 'baker' else cells // 2}")
    source = "pauses_conservative.c" if collector.stem == "conservative" else "pauses.c"
    subprocess.run(["riscv64-unknown-elf-gcc", *flags, ROOT / "bench" / source, collector, "-o", program], check=True)
    command: list[str | Path] = ["qemu-riscv64", "-singlestep", "-d", "exec,nochain", program]
    counts: list[int] = []
    is_inside = False
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        for line in process.stderr or []:
            if line.endswith(b"_start\n"):
                is_inside = False
            elif is_inside:
                counts[-1] += 1
            elif line.endswith(b"gc_alloc\n"):
                is_inside = True
                counts.append(1)
    if process.returncode != 0:
        raise SystemExit(f"{collector.name} failed with {cells} cells")
    return counts


def proved_bound(collector: Path) -> int | None:
    """The bound on steps in the contract of gc_alloc, if it has one."""
    contract = collector.read_text().split("fn gc_alloc")[-1].split("*/")[0]
    found = re.search(r"steps <= (\d+) \+ (\d+) \* \S*root_count \+ (\d+) \* \S*quantum", contract)
    return int(found[1]) + int(found[2]) * ROOTS + int(found[3]) * QUANTUM if found else None


def x_of(cells: int) -> float:
    return LEFT + (RIGHT - LEFT) * math.log(cells / SIZES[0]) / math.log(SIZES[-1] / SIZES[0])


def y_of(steps: int) -> float:
    return BOTTOM - (BOTTOM - TOP) * (math.log10(steps) - DECADES[0]) / (len(DECADES) - 1)


def text(x: float, y: float, words: str, anchor: str = "middle", color: str = "#222") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{color}">{words}</text>'


def line(values: list[int], color: str, style: str = "") -> str:
    points = " ".join(f"{x_of(cells):.0f},{y_of(value):.0f}" for cells, value in zip(SIZES, values, strict=True))
    return f'<polyline points="{points}" fill="none" stroke="{color}" {style}/>'


def draw(pauses: dict[Path, list[int]]) -> str:
    parts = ['<rect width="640" height="345" fill="white"/>', text((LEFT + RIGHT) / 2, 338, "heap size, cells")]
    parts.append(f'<g transform="rotate(-90)">{text(-(TOP + BOTTOM) / 2, 14, "longest allocation, instructions")}</g>')
    for steps in (10**decade for decade in DECADES):
        parts += [line([steps] * len(SIZES), "#ddd"), text(LEFT - 6, y_of(steps) + 4, f"{steps:,}", "end")]
    parts += [text(x_of(cells), BOTTOM + 18, f"{cells:,}") for cells in SIZES]
    labels = []
    for (collector, values), color in zip(pauses.items(), COLORS, strict=True):
        parts.append(line(values, color, 'stroke-width="2"'))
        labels.append((y_of(values[-1]), collector.name, color))
        if bound := proved_bound(collector):
            parts.append(line([bound] * len(SIZES), color, 'stroke-dasharray="5 4"'))
            labels.append((y_of(bound), f"{collector.name}, proved bound", color))
    lowest = float(BOTTOM + 14)
    for y, words, color in sorted(labels, reverse=True):
        lowest = min(y + 4, lowest - 14)
        parts.append(text(RIGHT + 8, lowest, words, "start", color))
    head = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 345" font-family="sans-serif" font-size="12">'
    return "\n".join([head, *parts, "</svg>\n"])


def main() -> None:
    subprocess.run([ROOT / "scripts/install-tools"], check=True)
    pauses = {}
    print(f"| Collector | Mean allocation | {' | '.join(f'Longest, {cells:,} cells' for cells in SIZES)} | Proved bound |")
    with tempfile.TemporaryDirectory() as scratch:
        for collector in sorted(COLLECTORS.glob("*.s")):
            runs = [allocations(collector, cells, Path(scratch) / "program") for cells in SIZES]
            pauses[collector] = [max(counts) for counts in runs]
            row = [round(sum(runs[-1]) / len(runs[-1])), *pauses[collector], proved_bound(collector) or "none"]
            print(f"| `{collector.name}` | {' | '.join(map(str, row))} |", flush=True)
    (ROOT / "docs/pauses.svg").write_text(draw(pauses))


if __name__ == "__main__":
    main()
