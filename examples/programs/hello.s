# Writes a greeting to standard output.

    .include "io.inc"

/*@
fn _start()
  writes trace: system_calls()
  requires trace == []
  exits status == 0 ==> sent(trace, 1) == characters("Hello, world\n")
  exits status != 0 ==> last_call_failed(trace)
  noreturn
*/
    .globl _start
_start:
    li   a0, 1
    la   a1, greeting
    li   a2, 13
    call write_all
    sltiu a0, a0, 13
    call exit

    .section .rodata
greeting:
    .ascii "Hello, world\n"
