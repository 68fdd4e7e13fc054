# Walks along a list and leaves it as it was. What lies behind the walk needs a predicate of its own.
# proofmark verify examples/heap/length.s

    .include "word.inc"

/*@
import chain

// The nodes from `first` up to `next`. `seen` has their items, the latest first.
predicate behind(first: ptr, next: ptr, seen: list<int>) {
  match seen {
    Nil => { requires next == first }
    Cons(item, earlier) => {
      ghost last: ptr
      owns n: node at last
      requires last != 0 && n.item == item && n.next == next
      owns behind(first, last, earlier)
    }
  }
}

lemma rejoin(first: ptr, next: ptr, seen: list<int>)
  takes behind(first, next, seen)
  takes rest: chain(next)
  gives all: chain(first)
  ensures all == append(reverse(seen), rest)
  uses append_associates
  decreases seen
{ if seen != [] { unfold behind(first, next, seen)  rejoin(first, last, seen.tail) } }

fn chain_length(p: ptr) -> usize
  ghost seen: list<int> = []
  reads items: chain(p)
  ensures result == wrap(length(items))
  uses append_associates
*/
    .globl chain_length
chain_length:
    li   t0, 0
    /*@
    owns behind(p, a0, seen)
    owns rest: chain(a0)
    invariant items == append(reverse(seen), rest) && wrap(t0 + length(rest)) == wrap(length(items))
    decreases rest
    */
1:  beqz a0, 2f
    /*@ let last = a0  ghost seen = Cons(rest.head, seen) */
    load a0, WORD(a0)
    addi t0, t0, 1
    j    1b
2:  /*@ rejoin(p, a0, seen) */
    mv   a0, t0
    ret
