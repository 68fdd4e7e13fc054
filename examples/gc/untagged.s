# A whole program for the conservative collector. It stores a number in a cell that a root holds, collects, overwrites
# a new cell, and exits with the number.

    .include "word.inc"
    .equ BYTES, 128
    .equ CAPACITY, 2

/*@
import ambiguous
import linux

fn _start()
  writes trace: system_calls()
  takes u8[BYTES] at arena
  writes usize[2 * CAPACITY] at cells
  writes usize[1] at roots
  exits status == 42
  noreturn
  uses guessed
*/
    function _start
    lla  s0, arena
    mv   a0, s0
    li   a1, BYTES
    lla  a2, cells
    li   a3, CAPACITY
    call conservative_init
    mv   a0, s0
    call conservative_alloc
    mv   s1, a0
    li   t0, 42
    store t0, 0(s1)
    lla  a1, roots
    store s1, 0(a1)
    /*@
    owns l: tracked(s0)
    owns contents: usize[2 * CAPACITY] at cells
    owns words: usize[1] at roots
    reachable.root(guessed(l, contents, words, 1), 0)
    */
    mv   a0, s0
    li   a2, 1
    lla  a3, cells
    call conservative_collect
    mv   a0, s0
    call conservative_alloc
    store zero, 0(a0)
    load a0, 0(s1)
    li   a7, 93
    ecall
    end _start

    .bss
    .balign 16
arena:
    .zero BYTES
cells:
    .zero 2 * WORD * CAPACITY
roots:
    .zero WORD
