# Exceptions, in two private calling conventions. Halving raises one for an odd number.

    .include "word.inc"

/*@
import linux

// By unwinding. Each call passes a second return address in t6, and each caller passes an exception on.

fn halve(x: usize)
  jumps
  requires is_code(ra) && is_code(t6)
  ensures sp == old(sp) && if x % 2 == 0 { pc == old(ra) && a0 == x / 2 } else { pc == old(t6) }

fn quarter(x: usize)
  jumps
  requires is_code(ra) && is_code(t6)
  ensures sp == old(sp) && if x % 4 == 0 { pc == old(ra) && a0 == x / 4 } else { pc == old(t6) }
*/
halve:
    andi t0, a0, 1
    bnez t0, 1f
    srli a0, a0, 1
    ret
1:  jr   t6

quarter:
    addi sp, sp, -16
    store ra, 0(sp)
    store t6, WORD(sp)
    lla  t6, 1f
    call halve
    lla  t6, 1f
    call halve
    load ra, 0(sp)
    addi sp, sp, 16
    ret
1:  load t6, WORD(sp)
    addi sp, sp, 16
    jr   t6

/*@
// By cutting the stack. The handler is in s10 and its sp in s11, so a raise skips all frames in between.

fn halve_or_cut(x: usize)
  jumps
  requires is_code(s10)
  ensures if x % 2 == 0 { returns && a0 == x / 2 } else { pc == old(s10) && sp == old(s11) }

fn quarter_or_cut(x: usize)
  jumps
  requires is_code(s10)
  ensures if x % 4 == 0 { returns && a0 == x / 4 } else { pc == old(s10) && sp == old(s11) }
*/
halve_or_cut:
    andi t0, a0, 1
    bnez t0, 1f
    srli a0, a0, 1
    ret
1:  mv   sp, s11
    jr   s10

quarter_or_cut:
    addi sp, sp, -16
    store ra, 0(sp)
    call halve_or_cut
    call halve_or_cut
    load ra, 0(sp)
    addi sp, sp, 16
    ret

/*@
// It divides 28 by 4 twice in each way. The second time raises, and the last handler exits with the first quotient.
fn _start()
  jumps
  noreturn
  writes trace: system_calls()
  takes u8[64] at stack_area
  requires stack_area % 16 == 0
  exits status == 7
*/
    function _start
    lla  sp, stack_area + 48
    li   a0, 28
    lla  t6, 1f
    call quarter
    lla  t6, 1f
    call quarter
    ebreak
1:  lla  s10, 2f
    mv   s11, sp
    li   a0, 28
    call quarter_or_cut
    store a0, 0(sp)
    call quarter_or_cut
    ebreak
2:  load a0, 0(sp)
    li   a7, 93
    ecall

    .bss
    .balign 16
stack_area:
    .zero 64
