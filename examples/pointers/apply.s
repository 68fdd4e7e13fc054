# Applies a function to two things. The callee is polymorphic in what a thing is, before and after.

    .include "word.inc"

/*@
signature action(before: predicate(ptr), after: predicate(ptr)) = fn(p: ptr)
  takes before(p)
  gives after(p)
  stack 16

fn apply_to_two(f: ptr, first: ptr, second: ptr)
  ghost before: predicate(ptr), after: predicate(ptr)
  requires action(f, before, after)
  takes before(first)
  takes before(second)
  gives after(first)
  gives after(second)
*/
    function apply_to_two
    addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    store a2, 2 * WORD(sp)
    mv   t0, a0
    mv   a0, a1
    jalr t0
    load t1, WORD(sp)
    load a0, 2 * WORD(sp)
    load ra, 0(sp)
    addi sp, sp, 32
    jr   t1

/*@
predicate byte(p: ptr) { owns u8 at p }
predicate byte_of(value: int, p: ptr) { owns b: u8 at p  requires b == value }

fn set_seven: action(byte, byte_of(7))

fn set_both(p: ptr)
  takes u8[2] at p
  gives x: u8 at p
  gives y: u8 at p + 1
  ensures x == 7 && y == 7
*/
set_seven:
    li   t0, 7
    sb   t0, 0(a0)
    ret

    function set_both
    mv   a1, a0
    addi a2, a0, 1
    lla  a0, set_seven
    /*@ ghost before = byte  ghost after = byte_of(7) */
    j    apply_to_two
