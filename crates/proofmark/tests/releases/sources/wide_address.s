# An address in 64 bits on RV32, whose upper half GNU ld and lld fill in different ways. No proof rests on it.

/*@
import linux

fn _start()
  writes system_calls()
  exits status == 7
  noreturn
*/
    .globl _start
_start:
    li   a0, 7
    li   a7, 93
    ecall

    .section .rodata
    .dword _start

    .data
    .dword _start
