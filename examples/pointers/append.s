# Destructive append in continuation style. Each continuation is a closure on the heap, whose environment is hidden.
# proofmark verify examples/pointers/append.s -I examples/heap

    .include "word.inc"

/*@
import allocator
import chain
import linux

// The code of a closure. It gets the closure and a list with these items, and ends the process with `outcome`.
signature continuation(environment: predicate(ptr), items: list<int>, outcome: int) = fn(self: ptr, p: ptr)
  takes system_calls()
  takes heap()
  takes environment(self)
  takes found: chain(p)
  requires found == items
  exits status == outcome || status == 255
  noreturn
  stack 64

// A closure starts with its code. What follows is its own business.
predicate closure(k: ptr, items: list<int>, outcome: int) {
  owns code: ptr at k
  ghost rest: predicate(ptr)
  requires continuation(code, opened(rest), items, outcome)
  owns rest(k)
}

predicate opened(rest: predicate(ptr), k: ptr) { owns ptr at k  owns rest(k) }

// The environment of a closure that puts a node before the list, frees itself, and goes on to another closure.
predicate pending(item: int, items: list<int>, outcome: int, k: ptr) {
  owns block(k, 3 * WORD)
  owns first: ptr at k + WORD
  owns n: node at first
  requires first != 0 && n.item == item && k != 0
  owns next: ptr at k + 2 * WORD
  owns closure(next, Cons(item, items), outcome)
}

fn relink: continuation(opened(pending(item, others, ending)), others, ending)
  ghost item: int, others: list<int>, ending: int

// Passes the two lists, joined, to the closure `k`. Without memory for a closure, it exits with 255.
fn append_then(p: ptr, q: ptr, k: ptr)
  ghost outcome: int
  takes system_calls()
  takes heap()
  takes front: chain(p)
  takes back: chain(q)
  takes closure(k, append(front, back), outcome)
  exits status == outcome || status == 255
  noreturn
  decreases front
  stack 64
*/
    function append_then
    bnez a0, 1f
    mv   a0, a2
    load t0, 0(a0)
    jr   t0
1:  addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    store a1, 2 * WORD(sp)
    store a2, 3 * WORD(sp)
    li   a0, 3 * WORD
    call malloc
    beqz a0, 2f
    mv   a2, a0
    lla  t0, relink
    store t0, 0(a2)
    load t1, WORD(sp)
    store t1, WORD(a2)
    load t0, 3 * WORD(sp)
    store t0, 2 * WORD(a2)
    load a0, WORD(t1)
    load a1, 2 * WORD(sp)
    load ra, 0(sp)
    addi sp, sp, 32
    /*@ let rest = pending(front.head, append(front.tail, back), outcome) */
    j    append_then
2:  li   a0, 255
    li   a7, 93
    ecall

relink:
    addi sp, sp, -32
    store ra, 0(sp)
    load t0, WORD(a0)
    store a1, WORD(t0)
    store t0, WORD(sp)
    load t0, 2 * WORD(a0)
    store t0, 2 * WORD(sp)
    /*@ ghost size = 3 * WORD */
    call free
    load a1, WORD(sp)
    load a0, 2 * WORD(sp)
    load ra, 0(sp)
    addi sp, sp, 32
    load t0, 0(a0)
    jr   t0

/*@
// The last continuation exits with the second item.
predicate no_more(k: ptr) { }

fn finish: continuation(opened(no_more), [4, 2], 2)

fn _start()
  writes trace: system_calls()
  takes ptr at allocator_state
  takes u8[256] at arena
  takes usize[5] at cells
  requires arena % 16 == 0 && arena != 0 && cells != 0
  exits status == 2 || status == 255
  noreturn
*/
finish:
    load a0, WORD(a1)
    load a0, 0(a0)
    li   a7, 93
    ecall

    .globl allocator_state
    function _start
    lla  a0, arena
    li   a1, 256
    call heap_init
    lla  a0, cells
    addi a1, a0, 2 * WORD
    addi a2, a0, 4 * WORD
    li   t0, 4
    store t0, 0(a0)
    store zero, WORD(a0)
    li   t0, 2
    store t0, 0(a1)
    store zero, WORD(a1)
    lla  t0, finish
    store t0, 0(a2)
    /*@ let rest = no_more  ghost outcome = 2 */
    call append_then

    .bss
    .balign 16
arena:
    .zero 256
cells:
    .zero 5 * WORD
