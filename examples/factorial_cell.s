# Two factorials, for RV64 and RV32. The first is recursive. The second is tail-recursive, and gathers its product in
# a cell of its caller's stack frame.

    .include "../runtime/word.inc"

    .text
/*@
def fact(n: int) -> int
  decreases n
{ if n <= 0 { 1 } else { n * fact(n - 1) } }

fn factorial(n: usize) -> usize
  stack 16 * n
  decreases n
  ensures result == wrap(fact(n))
*/
    .globl factorial
factorial:
    bnez a0, 1f
    li   a0, 1
    ret
1:  addi sp, sp, -16
    store ra, WORD(sp)
    store a0, 0(sp)
    addi a0, a0, -1
    call factorial
    load t0, 0(sp)
    mul  a0, a0, t0
    load ra, WORD(sp)
    addi sp, sp, 16
    ret

/*@
// The cell may be anywhere that the caller owns. As the call is a jump, no stack is needed.
fn multiply_by_factorial(r: ptr, n: usize)
  writes product: usize at r
  stack 0
  decreases n
  ensures product == wrap(old(product) * fact(n))
*/
    .globl multiply_by_factorial
multiply_by_factorial:
    beqz a1, 1f
    load t0, 0(a0)
    mul  t0, t0, a1
    store t0, 0(a0)
    addi a1, a1, -1
    j    multiply_by_factorial
1:  ret

/*@
fn factorial_in_cell(n: usize) -> usize
  stack 16
  ensures result == wrap(fact(n))
*/
    .globl factorial_in_cell
factorial_in_cell:
    addi sp, sp, -16
    store ra, WORD(sp)
    li   t0, 1
    store t0, 0(sp)
    mv   a1, a0
    mv   a0, sp
    call multiply_by_factorial
    load a0, 0(sp)
    load ra, WORD(sp)
    addi sp, sp, 16
    ret
