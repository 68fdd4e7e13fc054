"""Generates programs of any size, to measure how the verifier scales. Each shape has a contract that needs all of it."""

import random
from collections.abc import Callable

TEMPORARIES = ["t0", "t1", "t2", "t3", "t4", "t5", "t6", "a2", "a3", "a4", "a5"]


def function(name: str, signature: str, clauses: list[str], body: list[str]) -> str:
    contract = "\n  ".join([f"fn {name}{signature}", *clauses])
    return f"/*@\n{contract}\n*/\n    .globl {name}\n{name}:\n" + "".join(f"    {line}\n" for line in [*body, "ret"])


def update(choose: random.Random, words: int) -> list[str]:
    """Five instructions that compute a word of the table at a0, other than its last, from it and that at a1."""
    first, second = choose.sample(TEMPORARIES, 2)
    return [
        f"ld {first}, {8 * choose.randrange(words)}(a0)",
        f"ld {second}, {8 * choose.randrange(words)}(a1)",
        f"{choose.choice(['add', 'sub', 'xor'])} {first}, {first}, {second}",
        f"addi {first}, {first}, {choose.randrange(-2048, 2048)}",
        f"sd {first}, {8 * choose.randrange(words - 1)}(a0)",
    ]


def long_function(instructions: int) -> str:
    """One function of loads, arithmetic and stores over a table of 64 words, which leaves the last word alone."""
    choose = random.Random(1)
    body: list[str] = []
    while len(body) < instructions - 1:
        body += update(choose, 64)
    clauses = ["writes a: u64[64] at p", "reads b: u64[64] at q", "ensures a[63] == old(a)[63]"]
    return function("long", "(p: ptr, q: ptr)", clauses, body[: instructions - 1])


def small_functions(instructions: int) -> str:
    """Functions of ten instructions, each with a branch, a load and a store."""
    parts = []
    for index in range(instructions // 10):
        step = index % 2000 + 1
        body = ["ld t0, 0(a0)", "bgeu t0, a1, 1f", "mv t0, a1", f"1: addi t1, t0, {step}", "sd t1, 0(a0)"]
        body += ["sub t2, t1, t0", "slli t2, t2, 1", "addi t2, t2, 1", "mv a0, t2"]
        clauses = [
            "writes x: u64 at p",
            f"ensures x == wrap((if old(x) < least {{ least }} else {{ old(x) }}) + {step})",
            f"ensures result == {2 * step + 1}",
        ]
        parts.append(function(f"small{index}", "(p: ptr, least: u64) -> u64", clauses, body))
    return "\n".join(parts)


def distinct_functions(instructions: int) -> str:
    """Functions of 25 instructions that all differ: random registers, constants, loads, stores and a branch."""
    choose, parts = random.Random(1), []
    for index in range(instructions // 25):
        body = [line for _ in range(4) for line in update(choose, 16)]
        first, second = choose.sample(TEMPORARIES, 2)
        body += [f"ld {first}, {8 * choose.randrange(16)}(a1)", f"bltu {first}, a0, 1f"]
        body += [f"li {second}, {choose.randrange(2048)}", f"sd {second}, {8 * choose.randrange(15)}(a0)", "1:"]
        clauses = ["writes a: u64[16] at p", "reads b: u64[16] at q", "ensures a[15] == old(a)[15]"]
        parts.append(function(f"distinct{index}", "(p: ptr, q: ptr)", clauses, body))
    return "\n".join(parts)


def diamonds(count: int) -> str:
    """A row of if-else diamonds, each of which adds 1 or 2."""
    body = ["li t0, 0"]
    for index in range(count):
        body += [f"lbu t1, {index % 2000}(a0)", "bltu t1, a1, 1f", "addi t0, t0, 1", "j 2f", "1: addi t0, t0, 2", "2:"]
    clauses = [f"reads a: u8[{min(count, 2000)}] at p", f"ensures {count} <= result <= {2 * count}"]
    return function("diamonds", "(p: ptr, key: u8) -> u64", clauses, [*body, "mv a0, t0"])


def regions(count: int) -> str:
    """One word in each of many regions, which are each incremented."""
    body: list[str] = []
    for index in range(count):
        body += [f"li t0, {16 * index}", "add t0, a0, t0", "ld t1, 0(t0)", "addi t1, t1, 1", "sd t1, 0(t0)"]
    clauses = [f"writes x{index}: u64 at p + {16 * index}" for index in range(count)]
    clauses += [f"ensures x{index} == wrap(old(x{index}) + 1)" for index in range(count)]
    return function("regions", "(p: ptr)", clauses, body)


# Each shape, with its smaller size. The larger is ten times that.
SHAPES: dict[str, tuple[Callable[[int], str], int]] = {
    "one long function": (long_function, 1000),
    "many small functions": (small_functions, 1000),
    "if-else diamonds": (diamonds, 30),
    "regions": (regions, 40),
}
