# A client of setjmp. A callee two calls deep may jump back to it, which cuts the stack.

    .include "word.inc"

/*@
import linux
import setjmp

// Returns if `x` is odd, and otherwise jumps with the value 0.
fn check(env: ptr, x: usize)
  jumps
  reads buffer: usize[JUMP_WORDS] at env
  requires is_code(buffer[0]) && fits_floats(env)
  ensures if x % 2 == 1 { returns } else { thrown(buffer, old(registers), registers, f_registers) && a0 == 1 }
*/
check:
    andi t0, a1, 1
    beqz t0, 1f
    ret
1:  li   a1, 0
    tail longjmp

/*@
fn check_both(env: ptr, x: usize, y: usize)
  jumps
  reads buffer: usize[JUMP_WORDS] at env
  requires is_code(buffer[0]) && fits_floats(env)
  ensures if x % 2 == 1 && y % 2 == 1 { returns } else { thrown(buffer, old(registers), registers, f_registers) && a0 == 1 }
*/
check_both:
    addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    store a2, 2 * WORD(sp)
    call check
    load a0, WORD(sp)
    load a1, 2 * WORD(sp)
    call check
    load ra, 0(sp)
    addi sp, sp, 32
    ret

/*@
fn both_odd(x: usize, y: usize) -> bool
  switches
  ensures result <==> x % 2 == 1 && y % 2 == 1
*/
    function both_odd
    addi sp, sp, -20 * WORD
    store ra, 14 * WORD(sp)
    store a0, 15 * WORD(sp)
    store a1, 16 * WORD(sp)
    mv   a0, sp
    call setjmp
    bnez a0, 1f
    mv   a0, sp
    load a1, 15 * WORD(sp)
    load a2, 16 * WORD(sp)
    call check_both
    li   a0, 0
1:  seqz a0, a0
    load ra, 14 * WORD(sp)
    addi sp, sp, 20 * WORD
    ret

/*@
fn _start()
  jumps
  noreturn
  writes trace: system_calls()
  takes u8[512] at stack_area
  requires stack_area % 16 == 0
  exits status == 2
*/
    function _start
    lla  sp, stack_area + 512
    li   a0, 3
    li   a1, 5
    call both_odd
    slli s0, a0, 1
    li   a0, 3
    li   a1, 4
    call both_odd
    add  a0, a0, s0
    li   a7, 93
    ecall

    .bss
    .balign 16
stack_area:
    .zero 512
