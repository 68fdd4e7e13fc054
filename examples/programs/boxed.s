# Passes its exit status through a block from any allocator.
# proofmark verify examples/programs/boxed.s -o boxed.o && proofmark link boxed.o malloc.o -o boxed

/*@
import allocator
import linux

fn _start()
  writes trace: system_calls()
  takes ptr at allocator_state
  takes u8[256] at arena
  requires arena != 0 && arena % 16 == 0
  exits status == 42 || status == 1
  noreturn
*/
    .globl _start, allocator_state
_start:
    la   a0, arena
    li   a1, 256
    call heap_init
    li   s0, 1
    li   a0, 1
    call malloc
    beqz a0, 1f
    li   t0, 42
    sb   t0, 0(a0)
    lbu  s0, 0(a0)
    call free
1:  mv   a0, s0
    li   a7, 93
    ecall

    .bss
    .balign 16
arena:
    .zero 256
