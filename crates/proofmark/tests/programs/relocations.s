# Code that the linker finishes: other sections, tables of addresses, and a function of another file.
    .text
/*@ fn square(i: u64) -> u16  requires i < 6  ensures result == i * i */
square:
    lla  t0, squares
    slli a0, a0, 1
    add  t0, t0, a0
    lhu  a0, 0(t0)
    ret

/*@ fn nine() -> u16  ensures result == 9 */
nine:
    lui  t0, %hi(squares + 6)
    lhu  a0, %lo(squares + 6)(t0)
    ret

/*@ fn by_address(i: u64) -> u64  ensures result == if i < 3 { 10 * (i + 1) } else { 0 } */
by_address:
    li   t0, 3
    bgeu a0, t0, .Lother
    lla  t0, addresses
    slli a0, a0, 3
    add  t0, t0, a0
    ld   t0, 0(t0)
    jr   t0
.Lten:
    li   a0, 10
    ret
.Ltwenty:
    li   a0, 20
    ret
.Lthirty:
    li   a0, 30
    ret
.Lother:
    li   a0, 0
    ret

/*@ fn by_distance(i: bool) -> u64  ensures result == if i { 30 } else { 10 } */
by_distance:
    lla  t0, distances
    slli a0, a0, 2
    add  t1, t0, a0
    lw   t1, 0(t1)
    add  t0, t0, t1
    jr   t0

/*@ fn elsewhere(x: u64) -> u64  stack 32  ensures result >= x */

/*@ fn at_least(x: u64) -> u64  ensures result >= x */
    .section .text.other, "ax"
at_least:
    tail elsewhere

/*@ fn far(i: u64) -> u64  ensures result <= 30 */
far:
    beqz a0, nine
    j    by_address

    .section .rodata
    .balign 8
addresses:
    .dword .Lten, .Ltwenty, .Lthirty
distances:
    .word .Lten - distances, .Lthirty - distances
squares:
    .half 0, 1, 4, 9, 16, 25
