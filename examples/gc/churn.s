# A whole program that allocates for ever, and prints a dot after each 4,096 cells. At most two are live, so it is proved
# never to run out of memory, on any collector.

    .include "word.inc"
    .equ BYTES, 1024

/*@
import collector
import linux

def second(g: graph) -> int { if is_atom(g.roots[0]) { NIL } else { g.slots[g.roots[0]] } }
def is_kept(g: graph, v: int) -> bool { is_atom(v) || v == g.roots[0] || v == second(g) }
def is_short(g: graph) -> bool { closed(g, is_kept(g)) && (is_atom(g.roots[0]) || g.slots[g.roots[0] + 1] == NIL) }

// Puts a new cell at root 0. It points to the one that was there, whose own link is cut.
fn renew(gc: ptr)
  writes h: managed(gc)
  requires h.graph.root_count == 1 && h.capacity >= 3 && is_short(h.graph)
  ensures h.graph.root_count == 1 && h.capacity >= 3 && is_short(h.graph)
*/
renew:
    addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    call gc_alloc
    bnez a0, 1f
    load a0, WORD(sp)
    call gc_collect
    /*@
    reachable_is_least(h.graph, is_kept(h.graph))
    assert covers([h.graph.roots[0], second(h.graph)], h.graph)
    */
    load a0, WORD(sp)
    call gc_alloc
1:  store a0, 2 * WORD(sp)
    /*@ reachable.root(old(h).graph, 0) */
    load a0, WORD(sp)
    li   a1, 0
    call gc_root
    store a0, 3 * WORD(sp)
    andi t0, a0, 1
    bnez t0, 2f
    mv   a1, a0
    load a0, WORD(sp)
    li   a2, 0
    li   a3, 1
    call gc_write
2:  load a0, WORD(sp)
    load a1, 2 * WORD(sp)
    li   a2, 0
    load a3, 3 * WORD(sp)
    call gc_write
    load a0, WORD(sp)
    li   a1, 0
    load a2, 2 * WORD(sp)
    call gc_set_root
    load ra, 0(sp)
    addi sp, sp, 32
    ret

/*@
fn _start()
  writes trace: system_calls()
  takes u8[BYTES] at arena
  takes usize[1] at roots
  noreturn
  partial
*/
    function _start
    lla  s0, arena
    mv   a0, s0
    li   a1, BYTES
    lla  a2, roots
    li   a3, 1
    li   a4, 2
    li   a5, 8
    call gc_init
    li   s1, 0
    /*@
    owns h: managed(s0)
    invariant h.graph.root_count == 1 && h.capacity >= 3 && is_short(h.graph)
    */
1:  mv   a0, s0
    call renew
    addi s1, s1, 1
    slli t0, s1, XLEN - 12
    bnez t0, 1b
    li   a0, 1
    lla  a1, dot
    li   a2, 1
    li   a7, 64
    ecall
    j    1b
    end _start

    .section .rodata
dot:
    .ascii "."

    .bss
    .balign 16
arena:
    .zero BYTES
roots:
    .zero WORD
