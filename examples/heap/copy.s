# Lists whose nodes come from any allocator: extend, free, reverse into new nodes, and copy.
# proofmark verify examples/heap/copy.s

    .include "word.inc"

/*@
import allocator
import chain

// A chain, with the right to free its nodes.
predicate allocated(p: ptr) -> list<int> {
  if p == 0 { [] }
  else {
    owns block(p, sizeof(node))
    owns n: node at p
    owns rest: allocated(n.next)
    Cons(n.item, rest)
  }
}

// Puts an item before a list. If there is no memory, it returns 0 and the list stays the caller's.
fn list_extend(item: usize, p: ptr) -> ptr
  writes heap()
  takes items: allocated(p)
  gives after: allocated(if result != 0 { result } else { p })
  ensures after == if result != 0 { Cons(item, items) } else { items }
*/
    .globl list_extend
list_extend:
    addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    store a1, 2 * WORD(sp)
    li   a0, 2 * WORD
    call malloc
    beqz a0, 1f
    load t0, WORD(sp)
    load t1, 2 * WORD(sp)
    store t0, 0(a0)
    store t1, WORD(a0)
1:  load ra, 0(sp)
    addi sp, sp, 32
    ret

/*@
fn list_free(p: ptr)
  writes heap()
  takes allocated(p)
*/
    .globl list_free
list_free:
    addi sp, sp, -16
    store ra, 0(sp)
    store s0, WORD(sp)
    /*@
    owns rest: allocated(a0)
    decreases rest
    */
1:  beqz a0, 2f
    load s0, WORD(a0)
    call free
    mv   a0, s0
    j    1b
2:  load ra, 0(sp)
    load s0, WORD(sp)
    addi sp, sp, 16
    ret

/*@
// Puts new nodes for the items of a list before another, in reverse. If memory runs out, it frees that other too.
fn list_reverse_onto(p: ptr, onto: ptr) -> ptr
  writes heap()
  reads items: chain(p)
  takes done: allocated(onto)
  gives reversed: allocated(result)
  ensures result != 0 || p == 0 ==> reversed == append(reverse(items), done)
  decreases items
  stack 96
  uses append_associates
*/
    .globl list_reverse_onto
list_reverse_onto:
    bnez a0, 1f
    mv   a0, a1
    ret
1:  addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    store a1, 2 * WORD(sp)
    load a0, 0(a0)
    call list_extend
    beqz a0, 2f
    mv   a1, a0
    load t0, WORD(sp)
    load a0, WORD(t0)
    load ra, 0(sp)
    addi sp, sp, 32
    j    list_reverse_onto
2:  load a0, 2 * WORD(sp)
    call list_free
    li   a0, 0
    load ra, 0(sp)
    addi sp, sp, 32
    ret

/*@
// Copies a list. If memory runs out, it returns 0 and has freed all that it had allocated.
fn list_copy(p: ptr) -> ptr
  writes heap()
  reads items: chain(p)
  gives copy: allocated(result)
  ensures result != 0 || p == 0 ==> copy == items
  decreases items
  stack 64 + 32 * length(items)
  uses length_nonnegative
*/
    .globl list_copy
list_copy:
    bnez a0, 1f
    ret
1:  addi sp, sp, -32
    store ra, 0(sp)
    store a0, WORD(sp)
    load a0, WORD(a0)
    call list_copy
    load t0, WORD(sp)
    load t1, WORD(t0)
    bnez a0, 2f
    bnez t1, 3f                 # The rest is not empty, but its copy is.
2:  store a0, 2 * WORD(sp)
    mv   a1, a0
    load a0, 0(t0)
    call list_extend
    bnez a0, 3f
    load a0, 2 * WORD(sp)
    call list_free
    li   a0, 0
3:  load ra, 0(sp)
    addi sp, sp, 32
    ret
