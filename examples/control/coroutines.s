# Two coroutines that switch inside calls. One counts down from 10, and the other adds up what it gets.

    .include "buffers.inc"

/*@
import context
import linux

// At `p` lie the consumer's context, the producer's, and a box for one number.
predicate box(p: ptr) { owns usize at p + 2 * CONTEXT }
predicate box_of(p: ptr, n: int) { owns x: usize at p + 2 * CONTEXT  requires x == n }
predicate no_way() { requires false }

// What the producer expects when it has `n` numbers left, and what the consumer then expects back.
def request(p: ptr, n: int) -> predicate()
  decreases n
{ if n <= 0 { no_way() } else { handed(box(p), p, handed(box_of(p, n), p + CONTEXT, request(p, n - 1))) } }

def reply(p: ptr, n: int) -> predicate() { handed(box_of(p, n), p + CONTEXT, request(p, n - 1)) }

fn emit(p: ptr, n: usize)
  switches
  requires n > 0
  writes usize[CONTEXT_WORDS] at p + CONTEXT
  takes request(p, n)
  gives request(p, n - 1)
*/
emit:
    addi sp, sp, -16
    store ra, 0(sp)
    /*@ unfold request(p, n) */
    store a1, 2 * CONTEXT(a0)
    mv   a1, a0
    addi a0, a0, CONTEXT
    /*@ ghost sent = box_of(p, n)  ghost back = request(p, n - 1) */
    call context_swap
    load ra, 0(sp)
    addi sp, sp, 16
    ret

/*@
predicate nothing_own() { }

fn producer: coroutine(pair + CONTEXT, nothing_own(), request(pair, 10), 64)
*/
producer:
    /*@ unfold nothing_own() */
    li   s0, 10
    /*@
    owns request(pair, s0)
    invariant s0 <= 10
    decreases s0
    */
1:  /*@ if s0 == 0 { unfold request(pair, s0)  unfold no_way() } */
    lla  a0, pair
    mv   a1, s0
    call emit
    addi s0, s0, -1
    j    1b

/*@
fn next(p: ptr) -> usize
  ghost n: int
  switches
  requires n > 0
  writes usize[CONTEXT_WORDS] at p
  writes box(p)
  takes context(p + CONTEXT, request(p, n))
  gives context(p + CONTEXT, request(p, n - 1))
  ensures result == n
*/
next:
    addi sp, sp, -16
    store ra, 0(sp)
    store a0, WORD(sp)
    addi a1, a0, CONTEXT
    /*@ ghost sent = box(p)  ghost back = reply(p, n) */
    call context_swap
    /*@ unfold reply(p, n)  unfold handed(box_of(p, n), p + CONTEXT, request(p, n - 1)) */
    load a0, WORD(sp)
    load a0, 2 * CONTEXT(a0)
    load ra, 0(sp)
    addi sp, sp, 16
    ret

/*@
fn _start()
  jumps
  noreturn
  writes trace: system_calls()
  takes usize[2 * CONTEXT_WORDS + 1] at pair
  takes u8[128] at stacks
  requires stacks % 16 == 0
  exits status == 55
*/
    function _start
    lla  sp, stacks + 128
    lla  a0, pair + CONTEXT
    lla  a1, stacks
    li   a2, 64
    lla  a3, producer
    /*@ ghost own = nothing_own()  ghost payload = request(pair, 10) */
    call context_make
    li   s0, 0
    li   s1, 10
    /*@
    owns context(pair + CONTEXT, request(pair, s1))
    owns box(pair)
    owns usize[CONTEXT_WORDS] at pair
    invariant 0 < s1 <= 10 && 2 * s0 + s1 * (s1 + 1) == 110
    decreases s1
    */
1:  lla  a0, pair
    /*@ ghost n = s1 */
    call next
    add  s0, s0, a0
    addi s1, s1, -1
    bnez s1, 1b
    mv   a0, s0
    li   a7, 93
    ecall

    .bss
    .balign 16
stacks:
    .zero 128
pair:
    .zero 2 * CONTEXT + WORD
