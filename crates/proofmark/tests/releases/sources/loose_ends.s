# Beside a proved program, all that a linker may treat otherwise than the image says, on RV64. No proof rests on it.

/*@
import linux

fn _start()
  writes system_calls()
  exits status == 7
  noreturn

// No other file can call it, so no digest has what it assumes.
fn notify()

fn hook()
  stack 0
*/
    .section .debug_rom, "ax"
    .balign 4
    .globl _start
_start:
    la   t0, far + 0x50000000
    li   a0, 7
    li   a7, 93
    ecall

    .text
    .weak hook, optional
notify:
    tail hook

unclaimed:
    call optional
    la   a0, _end
    la   a0, far - 0x50000000
    la   a0, constructors
    ret

    .data
far:
    .word far + 0x50000000

    .section .ctors, "aw"
constructors:

    .bss
    .globl _end
_end:
    .zero 8
