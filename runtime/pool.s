# The simplest allocator that reuses memory: a list of slots of 32 bytes. A larger request fails. For RV64 and RV32.

    .include "word.inc"
    .include "withheld.inc"

/*@
predicate slots(p: ptr) {
  if p != 0 {
    requires p % 16 == 0
    owns next: ptr at p
    owns u8[32 - WORD] at p + WORD
    owns slots(next)
  }
}

// Its value is the first free slot, or 0.
predicate pool(state: ptr) -> int {
  owns first: ptr at state
  owns slots(first)
  first
}

predicate any_pool(state: ptr) { owns pool(state) }

// What a client has not asked for of its slot.
predicate slack(p: ptr, size: usize) {
  requires size <= 32 && p % 16 == 0
  owns u8[32 - size] at p + size
}

implements allocator with heap = any_pool(allocator_state), block = slack
*/

    .bss
    .balign WORD
    .globl allocator_state
allocator_state:
    .zero WORD

    .text

    .globl heap_init
    .type heap_init, @function
heap_init:
    add  a1, a0, a1
    li   t0, 0
    /*@
    owns u8[a1 - arena] at arena
    owns slots(t0)
    invariant arena < a1 <= arena + size && (a1 - arena) % 32 == 0
    decreases a1
    */
1:  addi a1, a1, -32
    store t0, 0(a1)
    mv   t0, a1
    bne  a1, a0, 1b
    lla  t1, allocator_state
    store t0, 0(t1)
    ret
    .size heap_init, . - heap_init

/*@
fn malloc(size: usize) -> ptr
  writes first: pool(allocator_state)
  gives u8[size] at result when result != 0
  gives slack(result, size) when result != 0
  ensures result % 16 == 0
  ensures result == if size <= 32 { old(first) } else { 0 }
*/
    .globl malloc
    .type malloc, @function
malloc:
    sltiu t0, a0, 33
    li   a0, 0
    beqz t0, 1f
    lla  t1, allocator_state
    load a0, 0(t1)
    beqz a0, 1f
    load t0, 0(a0)
    store t0, 0(t1)
1:  ret
    .size malloc, . - malloc

    .globl free
    .type free, @function
free:
    beqz a0, 1f
    lla  t1, allocator_state
    load t0, 0(t1)
    store t0, 0(a0)
    store a0, 0(t1)
1:  ret
    .size free, . - free
