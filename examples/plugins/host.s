# The host: passes on the packets that a filter keeps. As on a tunnel device, each `read` gets one packet.
# It is proved once, for every filter.

    .equ SIZE, 1500

/*@
import linux
import filter

fn _start()
  writes trace: system_calls()
  takes u8[SIZE] at buffer
  exits status == 0
  noreturn
  partial
*/
    .globl _start
_start:
1:  li   a0, 0
    la   a1, buffer
    li   a2, SIZE
    li   a7, 63
    ecall
    blez a0, 2f
    mv   s0, a0
    la   a0, buffer
    mv   a1, s0
    call filter
    beqz a0, 1b
    li   a0, 1
    la   a1, buffer
    mv   a2, s0
    li   a7, 64
    ecall
    j    1b
2:  li   a0, 0
    li   a7, 93
    ecall

    .bss
buffer:
    .zero SIZE
