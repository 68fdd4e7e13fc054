# Dekker's mutual exclusion. The main thread leaves 42 in a cell over several yields, while the other keeps writing 7.

    .include "buffers.inc"

# Where the shared words are. Each side has one that says that it wants in, and one that says that it is inside.
    .equ WANTS, 0
    .equ INSIDE, 2
    .equ TURN, 4
    .equ CELL, 5

/*@
import linux
import threads

predicate flags(p: ptr) -> array {
  owns v: usize[6] at p
  requires (v[INSIDE] == 0 || v[INSIDE + 1] == 0) && forall i :: 0 <= i < 2 && v[INSIDE + i] != 0 ==> v[WANTS + i] != 0
  v
}

def respects(i: int, u: array, v: array) -> bool {
  v[WANTS + i] == u[WANTS + i] && v[INSIDE + i] == u[INSIDE + i] && (u[INSIDE + i] != 0 ==> v[CELL] == u[CELL])
}

def sides(main: int) -> rules {
  rules(|id: int, u: array, v: array| (id == main ==> respects(0, u, v)) && (id == main + BLOCK ==> respects(1, u, v)),
        |id: int, u: array, v: array| (id == main || respects(0, u, v)) && (id == main + BLOCK || respects(1, u, v)), main)
}

lemma sides_agree(main: int) ensures lawful(sides(main)) { reveal lawful }

// Enters, keeps `x` in the cell for three yields, leaves, and returns what the cell then held.
fn visit(i: usize, x: usize) -> usize
  switches
  partial
  always flags(common)
  writes began: scheduler(thread_state, flags(common), sides(blocks), blocks + i * BLOCK)
  writes v: flags(common)
  requires i < 2 && began.value == v && v[INSIDE + i] == 0
  ensures result == x && began.value == v && v[INSIDE + i] == 0
*/
visit:
    addi sp, sp, -48
    store ra, 0(sp)
    store s0, WORD(sp)
    store s1, 2 * WORD(sp)
    store a1, 3 * WORD(sp)
    lla  t0, common
    slli s0, a0, LOG_WORD
    xori s1, s0, WORD
    add  s0, s0, t0
    add  s1, s1, t0
    /*@ invariant began.value == v && v[INSIDE + i] == 0 */
1:  li   t0, 1
    store t0, WANTS * WORD(s0)
    /*@ invariant sides(blocks).guarantee(blocks + i * BLOCK, began.value, v) && v[INSIDE + i] == 0 && v[WANTS + i] == 1 */
2:  call thread_yield
    load t0, WANTS * WORD(s1)
    beqz t0, 4f
    call thread_yield
    load t0, common + TURN * WORD
    bne  t0, s1, 2b
    store zero, WANTS * WORD(s0)
    /*@ invariant sides(blocks).guarantee(blocks + i * BLOCK, began.value, v) && v[INSIDE + i] == 0 */
3:  call thread_yield
    load t0, common + TURN * WORD
    beq  t0, s1, 3b
    j    1b
4:  li   t0, 1
    store t0, INSIDE * WORD(s0)
    call thread_yield
    load t0, 3 * WORD(sp)
    lla  t1, common
    store t0, CELL * WORD(t1)
    .rept 3
    call thread_yield
    .endr
    lla  t1, common
    load t0, CELL * WORD(t1)
    store t0, 3 * WORD(sp)
    store zero, INSIDE * WORD(s0)
    store s1, TURN * WORD(t1)
    call thread_yield
    store zero, WANTS * WORD(s0)
    call thread_yield
    load ra, 0(sp)
    load s0, WORD(sp)
    load s1, 2 * WORD(sp)
    load a0, 3 * WORD(sp)
    addi sp, sp, 48
    ret

/*@
def outside(v: array) -> bool { v[INSIDE + 1] == 0 }

fn rival: thread(thread_state, flags(common), sides(blocks), blocks + BLOCK, nothing, outside, 48)

fn _start()
  jumps
  noreturn
  partial
  writes trace: system_calls()
  takes u8[96] at stacks
  takes usize[2 * CONTEXT_WORDS + 2] at blocks
  takes usize[3] at thread_state
  takes v: usize[6] at common
  requires stacks % 16 == 0 && blocks != 0 && v[INSIDE] == 0 && v[INSIDE + 1] == 0
  exits status == 42
*/
rival:
    /*@ owns t: scheduler(thread_state, flags(common), sides(blocks), self)  owns u: flags(common)  invariant t.value == u && outside(u) */
1:  li   a0, 1
    li   a1, 7
    call visit
    j    1b

    .globl thread_state
    function _start
    lla  sp, stacks + 96
    lla  a0, blocks
    /*@ sides_agree(blocks)  ghost shared = flags(common), r = sides(blocks) */
    call threads_init
    lla  a0, blocks + CONTEXT + WORD
    lla  a1, stacks
    li   a2, 48
    lla  a3, rival
    /*@ ghost own = nothing, starts = outside */
    call thread_spawn
    .rept 3
    li   a0, 0
    li   a1, 42
    call visit
    .endr
    li   a7, 93
    ecall

    .bss
    .balign 16
stacks:
    .zero 96
blocks:
    .zero 2 * (CONTEXT + WORD)
common:
    .zero 6 * WORD
