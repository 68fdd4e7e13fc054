# A whole program, to link with lists.s and a collector. It builds a list of 1 to 10, reverses it, and exits with its sum.

    .include "word.inc"
    .equ BYTES, 2048

/*@
import cells
import linux

def counting(n: int) -> list<int> decreases n { if n <= 0 { [] } else { Cons(n, counting(n - 1)) } }

fn _start()
  writes trace: system_calls()
  takes u8[BYTES] at arena
  takes usize[2] at roots
  exits status == 55
  noreturn
*/
    function _start
    lla  s0, arena
    mv   a0, s0
    li   a1, BYTES
    lla  a2, roots
    li   a3, 2
    li   a4, 1
    li   a5, BYTES
    call gc_init
    li   s1, 0
    /*@
    owns h: managed(s0)
    invariant h.graph.root_count == 2 && root_spells(h, 0, []) && root_spells(h, 1, counting(s1))
    invariant s1 < 10 && h.room >= 20 - s1
    decreases 10 - s1
    */
1:  /*@ ghost items = []  ghost done = counting(s1) */
    addi s1, s1, 1
    slli a1, s1, 1
    addi a1, a1, 1
    mv   a0, s0
    call list_push
    li   t0, 10
    bne  s1, t0, 1b
    call shift
    /*@ ghost whole = counting(10) */
    mv   a0, s0
    call list_reverse
    call shift
    /*@ ghost items = reverse(counting(10)) */
    mv   a0, s0
    call list_sum
    li   a7, 93
    ecall
    end _start

# Moves root 1 to root 0.
shift:
    mv   s2, ra
    mv   a0, s0
    li   a1, 1
    call gc_root
    mv   a2, a0
    mv   a0, s0
    li   a1, 0
    mv   ra, s2
    tail gc_set_root

    .bss
    .balign 16
arena:
    .zero BYTES
roots:
    .zero 2 * WORD
