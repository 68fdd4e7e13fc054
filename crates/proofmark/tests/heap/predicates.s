# Each kind of predicate and of ghost code, on a function that needs it.

    .include "word.inc"

/*@
import lists

// A list of anything, given the predicate for one item.
predicate list_of<T>(item: predicate(ptr) -> T, p: ptr) -> list<T> {
  if p == 0 { [] }
  else {
    owns first: ptr at p
    owns x: item(first)
    owns next: ptr at p + WORD
    owns rest: list_of(item, next)
    Cons(x, rest)
  }
}

predicate flag(p: ptr) -> bool {
  owns byte: u8 at p
  byte != 0
}

fn count_flags(p: ptr) -> usize
  reads flags: list_of(flag, p)
  ensures result == wrap(length(flags))
  decreases flags
  stack 16 * length(flags)
  uses length_nonnegative
*/
    .globl count_flags
count_flags:
    beqz a0, 1f
    addi sp, sp, -16
    store ra, 0(sp)
    load a0, WORD(a0)
    call count_flags
    addi a0, a0, 1
    load ra, 0(sp)
    addi sp, sp, 16
1:  ret

/*@
fn first_flag(p: ptr) -> bool
  reads flags: list_of(flag, p)
  requires p != 0
  ensures result == flags.head
*/
    .globl first_flag
first_flag:
    load a0, 0(a0)
    lbu  a0, 0(a0)
    snez a0, a0
    ret

/*@
predicate even_chain(p: ptr) { if p != 0 { owns next: ptr at p  owns odd_chain(next) } }
predicate odd_chain(p: ptr) { requires p != 0  owns next: ptr at p  owns even_chain(next) }

// The second node of an even chain needs no test.
fn second_next(p: ptr) -> ptr
  reads even_chain(p)
  requires p != 0
*/
    .globl second_next
second_next:
    load a0, 0(a0)
    load a0, 0(a0)
    ret

/*@
struct entry { key: u32, kind: u8, name: u8[3], count: usize }

// One struct for each index of a range.
fn bump(table: ptr, n: usize, k: usize)
  writes entries: entry at table + sizeof(entry) * i for i where 0 <= i < n
  requires k < n && table + sizeof(entry) * n < 2 ** XLEN
  ensures entries(k).count == wrap(old(entries)(k).count + 1) && entries(k).key == old(entries)(k).key
  ensures forall j :: j != k ==> entries(j) == old(entries)(j)
*/
    .globl bump
bump:
    li   t0, 8 + WORD
    mul  a2, a2, t0
    add  a0, a0, a2
    load t0, 8(a0)
    addi t0, t0, 1
    store t0, 8(a0)
    ret

/*@
// One word for each member of a set, wherever it lies. The two may be the same.
fn copy_word(to: ptr, from: ptr)
  ghost cells: set<int>
  writes words: usize at c for c where cells(c)
  requires cells(to) && cells(from)
  ensures forall c :: cells(c) ==> words[c] == old(words)[if c == to { from } else { c }]
*/
    .globl copy_word
copy_word:
    load t0, 0(a1)
    store t0, 0(a0)
    ret

/*@
// A loop over lists that an array points to.
fn count_empty(heads: ptr, n: usize) -> usize
  reads pointers: ptr[n] at heads
  reads lists: list_of(flag, pointers[i]) for i where 0 <= i < n
  ensures result == 0 ==> forall i :: 0 <= i < n ==> pointers[i] != 0
*/
    .globl count_empty
count_empty:
    mv   t0, a0
    li   t1, 0
    li   a0, 0
    /*@
    invariant t1 <= n && a0 <= t1 && t0 == heads + WORD * t1
    invariant a0 == 0 ==> forall i :: 0 <= i < t1 ==> pointers[i] != 0
    decreases n - t1
    */
1:  beq  t1, a1, 2f
    load t2, 0(t0)
    seqz t2, t2
    add  a0, a0, t2
    addi t0, t0, WORD
    addi t1, t1, 1
    j    1b
2:  ret

/*@
// Only who reveals it can look inside.
opaque predicate counter(p: ptr) -> int {
  owns n: u32 at p
  n
}

fn tick()
  writes n: counter(ticks)
  requires n < 1000
  ensures n == old(n) + 1
  uses counter

fn tick_twice()
  ghost calls: int = 0
  writes n: counter(ticks)
  requires n < 10
  ensures n == old(n) + calls && calls == 2
*/
    .globl tick, tick_twice
tick:
    lla  t0, ticks
    lw   t1, 0(t0)
    addi t1, t1, 1
    sw   t1, 0(t0)
    ret

tick_twice:
    addi sp, sp, -16
    store ra, 0(sp)
    call tick
    /*@ ghost calls = calls + 1 */
    call tick
    /*@ ghost calls = calls + 1 */
    load ra, 0(sp)
    addi sp, sp, 16
    ret

    .data
    .balign 4
ticks:
    .word 0

/*@
predicate links(p: ptr) -> list<int> {
  if p == 0 { [] }
  else {
    owns next: ptr at p
    owns rest: links(next)
    Cons(p, rest)
  }
}

// Its address is no argument, and a length is never negative.
predicate bucket(table: ptr, i: int) -> list<int> {
  owns first: ptr at table + XLEN / 8 * i
  owns all: links(first)
  all
}

fn add_to_bucket(table: ptr, node: ptr, hash: usize)
  writes buckets: bucket(table, i) for i where 0 <= i < 16
  takes next: ptr at node
  requires node != 0
  ensures buckets(hash % 16) == Cons(node, old(buckets)(hash % 16)) && length(buckets(hash % 16)) > 0
*/
    .text
    .globl add_to_bucket
add_to_bucket:
    andi a2, a2, 15
    slli a2, a2, XLEN / 32 + 1
    add  a0, a0, a2
    load t0, 0(a0)
    store t0, 0(a1)
    store a1, 0(a0)
    ret
