# A whole program for Cheney's collector. It keeps a string in a pair, and exits with the string's length.

    .include "word.inc"
    .equ BYTES, 1024

/*@
import linux
import mixed

fn _start()
  writes trace: system_calls()
  takes u8[BYTES] at arena
  takes usize[1] at roots
  exits status == 16
  noreturn
*/
    function _start
    lla  s0, arena
    mv   a0, s0
    li   a1, BYTES
    lla  a2, roots
    li   a3, 1
    li   a4, 1
    li   a5, 0
    call gc_init
    mv   a0, s0
    li   a1, 0
    li   a2, 16
    call gc_new                 # The string.
    mv   a2, a0
    mv   a0, s0
    li   a1, 0
    call gc_set_root
    /*@ owns h: housed(s0)  reaches.root(h.heap, 0) */
    mv   a0, s0
    call gc_alloc               # The pair.
    mv   s1, a0
    mv   a0, s0
    li   a1, 0
    call gc_root
    mv   a3, a0
    mv   a0, s0
    mv   a1, s1
    li   a2, 1
    call gc_write
    mv   a0, s0
    mv   a1, s1
    li   a2, 1
    call gc_read
    mv   a1, a0
    mv   a0, s0
    call gc_byte_count
    li   a7, 93
    ecall
    end _start

    .bss
    .balign 16
arena:
    .zero BYTES
roots:
    .zero WORD
