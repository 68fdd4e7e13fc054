# System calls in functions that return, and calls of functions that do not.

    .include "../../../../runtime/word.inc"

/*@
import linux

// Every register but a0 outlasts the call, and the buffer may be on the stack.
fn next_byte() -> isize
  writes trace: system_calls()
  ensures result >= 0 ==> received(trace, 0) == append(received(old(trace), 0), [result])
  ensures -1 <= result < 256
*/
next_byte:
    addi sp, sp, -16
    li   t0, 1
    li   a0, 0
    addi a1, sp, 3
    li   a2, 1
    li   a7, 63
    ecall
    bne  a0, t0, 1f
    lbu  a0, 3(sp)
    j    2f
1:  li   a0, -1
2:  addi sp, sp, 16
    ret

/*@
fn fill_tail(p: ptr, n: usize, used: usize) -> isize
  writes b: u8[n] at p
  writes trace: system_calls()
  requires used <= n
  ensures result <= n - used && forall i :: 0 <= i < used ==> b[i] == old(b)[i]
*/
fill_tail:
    mv   t0, a2
    sub  a2, a1, t0
    add  a1, a0, t0
    li   a0, 0
    li   a7, 63
    ecall
    /*@ assert used > 0 ==> b[0] == old(b)[0] */
    ret

/*@
fn read_or_write(p: ptr, writing: bool)
  writes words: u32[4] at p
  writes trace: system_calls()
  ensures writing ==> trace.head is Output && words[3] == old(words)[3]
*/
read_or_write:
    addi a7, a1, 63
    mv   a1, a0
    li   a0, 5
    li   a2, 16
    ecall
    ret

/*@
fn check(good: bool)
  writes trace: system_calls()
  ensures good && trace == old(trace)
  exits !good && status == 3
*/
check:
    beqz a0, 1f
    ret
1:  li   a0, 259
    li   a7, 93
    ecall

/*@
fn halve(n: usize) -> usize
  writes trace: system_calls()
  ensures 2 * result == n
  exits n % 2 == 1 && status != 0
*/
halve:
    addi sp, sp, -16
    store ra, 0(sp)
    store a0, 8(sp)
    andi a0, a0, 1
    seqz a0, a0
    call check
    load a0, 8(sp)
    srli a0, a0, 1
    load ra, 0(sp)
    addi sp, sp, 16
    ret

/*@
// No exit is possible here, so none need be allowed.
fn four() -> usize
  writes system_calls()
  ensures result == 4
*/
four:
    li   a0, 8
    j    halve

/*@
fn spin() noreturn partial
fn abort() writes system_calls() exits status == 134 noreturn stack 0
fn give_up(hang: bool) writes system_calls() exits status == 134 noreturn partial
*/
spin:
    j    spin
give_up:
    bnez a0, spin
    call abort
