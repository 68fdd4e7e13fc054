# A whole program for Cheney's collector. It keeps a string in a vector while both move, and exits with a byte of it.

    .include "word.inc"
    .equ BYTES, 1024

# Calls an operation of the collector in s0.
    .macro ask operation
    mv   a0, s0
    call \operation
    .endm

/*@
import linux
import vectors

fn _start()
  writes trace: system_calls()
  takes u8[BYTES] at arena
  takes usize[1] at roots
  exits status == 'x'
  noreturn
*/
    function _start
    lla  s0, arena
    li   a1, BYTES
    lla  a2, roots
    li   a3, 1
    li   a4, 1
    li   a5, 0
    ask  gc_init
    li   a1, 5
    li   a2, 0
    ask  gc_new                 # The vector.
    mv   a2, a0
    li   a1, 0
    ask  gc_set_root
    /*@ owns h: housed(s0)  reaches.root(h.heap, 0) */
    li   a1, 0
    li   a2, 20
    ask  gc_new                 # The string.
    mv   s1, a0
    mv   a1, s1
    li   a2, 13
    li   a3, 'x'
    ask  gc_write_byte
    li   a1, 0
    ask  gc_root
    mv   a1, a0
    li   a2, 4
    mv   a3, s1
    ask  gc_write
    ask  gc_collect
    li   a1, 0
    ask  gc_root
    mv   a1, a0
    li   a2, 4
    ask  gc_read
    mv   a1, a0
    li   a2, 13
    ask  gc_read_byte
    li   a7, 93
    ecall
    end _start

    .bss
    .balign 16
arena:
    .zero BYTES
roots:
    .zero WORD
