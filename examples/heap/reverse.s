# Reverses a linked list in place.
# proofmark verify examples/heap/reverse.s

    .include "word.inc"

/*@
import chain

fn reverse_in_place(p: ptr) -> ptr
  takes items: chain(p)
  gives reversed: chain(result)
  ensures reversed == reverse(items)
  uses append_nil, append_associates
*/
    .globl reverse_in_place
reverse_in_place:
    mv   t0, a0
    li   a0, 0
    /*@
    owns done: chain(a0)
    owns rest: chain(t0)
    invariant reverse(items) == append(reverse(rest), done)
    decreases rest
    */
1:  beqz t0, 2f
    load t1, WORD(t0)
    store a0, WORD(t0)
    mv   a0, t0
    mv   t0, t1
    j    1b
2:  ret
