# Copies standard input to standard output. The input may never end, so the contract is `partial`.

    .include "io.inc"
    .equ SIZE, 4096

/*@
fn _start()
  writes trace: system_calls()
  takes u8[SIZE] at buffer
  requires trace == []
  exits status == 0 ==> end_of_input(trace, 0) && sent(trace, 1) == received(trace, 0)
  exits status != 0 ==> last_call_failed(trace)
  noreturn
  partial
  uses append_nil
*/
    .globl _start
_start:
    /*@ invariant sent(trace, 1) == received(trace, 0) */
1:  li   a0, 0
    la   a1, buffer
    li   a2, SIZE
    li   a7, 63
    ecall
    blez a0, 2f
    mv   s0, a0
    mv   a2, a0
    li   a0, 1
    call write_all
    beq  a0, s0, 1b
    li   a0, -1
2:  snez a0, a0
    call exit

    .bss
buffer:
    .zero SIZE
