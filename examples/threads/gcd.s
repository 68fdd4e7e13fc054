# Two threads find a greatest common divisor without a lock. Each lowers its own number while that is the greater.
# proofmark verify examples/threads/gcd.s -o gcd.o && proofmark link gcd.o threads.o -o gcd

    .include "buffers.inc"

/*@
import linux
import threads

def gcd(a: int, b: int) -> int
  decreases a + b
{ if a <= 0 || b <= 0 || a == b { a } else if a > b { gcd(a - b, b) } else { gcd(a, b - a) } }

predicate numbers(p: ptr) -> array {
  owns v: usize[2] at p
  requires v[0] > 0 && v[1] > 0 && gcd(v[0], v[1]) == 6
  v
}

// What side `i` needs of the other.
def respects(i: int, u: array, v: array) -> bool { v[i] == u[i] && (u[i] >= u[1 - i] ==> v[1 - i] == u[1 - i]) }

def sides(main: int) -> rules {
  rules(|id: int, u: array, v: array| forall i :: 0 <= i < 2 && id == main + i * BLOCK ==> respects(i, u, v),
        |id: int, u: array, v: array| (id == main || respects(0, u, v)) && (id == main + BLOCK || respects(1, u, v)), main)
}

lemma sides_agree(main: int) ensures lawful(sides(main)) { reveal lawful }

fn reduce(i: usize) -> usize
  switches
  partial
  always numbers(pair)
  writes began: scheduler(thread_state, numbers(pair), sides(blocks), blocks + i * BLOCK)
  writes v: numbers(pair)
  requires i < 2 && began.value == v
  ensures result == 6 && began.value == v
*/
reduce:
    addi sp, sp, -32
    store ra, 0(sp)
    slli a0, a0, LOG_WORD
    store a0, WORD(sp)
    /*@ invariant sides(blocks).guarantee(blocks + i * BLOCK, began.value, v) */
1:  call thread_yield
    lla  t0, pair
    load t1, WORD(sp)
    add  t2, t0, t1
    xori t1, t1, WORD
    add  t3, t0, t1
    load a0, 0(t2)
    load a1, 0(t3)
    beq  a0, a1, 2f
    bltu a0, a1, 1b
    sub  a0, a0, a1
    store a0, 2 * WORD(sp)
    store t2, 3 * WORD(sp)
    call thread_yield
    load a0, 2 * WORD(sp)
    load t2, 3 * WORD(sp)
    store a0, 0(t2)
    j    1b
2:  load ra, 0(sp)
    addi sp, sp, 32
    ret

/*@
fn partner: thread(thread_state, numbers(pair), sides(blocks), blocks + BLOCK, nothing, |v: array| true, 32)

fn _start()
  jumps
  noreturn
  partial
  writes trace: system_calls()
  takes u8[96] at stacks
  takes usize[2 * CONTEXT_WORDS + 2] at blocks
  takes usize[3] at thread_state
  takes v: usize[2] at pair
  requires stacks % 16 == 0 && blocks != 0 && v[0] == 54 && v[1] == 24
  exits status == 6
*/
partner:
    li   a0, 1
    call reduce
    tail thread_exit

    .globl thread_state
    function _start
    lla  sp, stacks + 96
    lla  a0, blocks
    /*@ sides_agree(blocks)  ghost shared = numbers(pair), r = sides(blocks) */
    call threads_init
    lla  a0, blocks + CONTEXT + WORD
    lla  a1, stacks
    li   a2, 32
    lla  a3, partner
    /*@ ghost own = nothing, starts = |v: array| true */
    call thread_spawn
    li   a0, 0
    call reduce
    li   a7, 93
    ecall

    .data
    .balign WORD
pair:
    words 54, 24

    .bss
    .balign 16
stacks:
    .zero 96
blocks:
    .zero 2 * (CONTEXT + WORD)
