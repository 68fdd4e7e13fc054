# A client of examples/heap/copy.s, which is a client of an allocator. It has its own copy of that file's predicate,
# and allows more stack than is needed.

    .include "word.inc"

/*@
import allocator
import chain
import linux

predicate allocated(p: ptr) -> list<int> {
  if p == 0 { [] }
  else {
    owns block(p, sizeof(node))
    owns n: node at p
    owns rest: allocated(n.next)
    Cons(n.item, rest)
  }
}

fn list_extend(item: usize, p: ptr) -> ptr
  takes items: allocated(p)
  writes heap()
  gives after: allocated(if result != 0 { result } else { p })
  ensures result != 0 ==> after == Cons(item, items)
  stack 128

fn list_free(p: ptr)
  writes heap()
  takes allocated(p)
  stack 128

fn _start()
  writes trace: system_calls()
  takes ptr at allocator_state
  takes u8[256] at arena
  requires arena != 0 && arena % 16 == 0
  exits status == 7 || status == 1
  noreturn
*/
    .globl _start, allocator_state
_start:
    la   a0, arena
    li   a1, 256
    call heap_init
    li   s0, 1
    li   a0, 7
    li   a1, 0
    call list_extend
    beqz a0, 1f
    load s0, 0(a0)
    call list_free
1:  mv   a0, s0
    li   a7, 93
    ecall

    .bss
    .balign 16
arena:
    .zero 256
