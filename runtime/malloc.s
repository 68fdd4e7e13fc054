# An allocator over one arena: first fit, splitting, and merging on both sides. For RV64 and RV32.
#
# Every block starts with a header of 16 bytes, whose first word is the block's whole size. In a free block the second
# word points to the next free block, in the order of their addresses.

    .include "word.inc"
    .include "withheld.inc"

/*@
record span { start: int, size: int }

def end(s: span) -> int { s.start + s.size }

// The size of the block that serves a request.
def need(size: int) -> int { (size + 15) / 16 * 16 + 16 }

// What the allocator does, as functions of its list of free blocks.

def some_fits(spans: list<span>, size: int) -> bool
  decreases spans
{ match spans { Nil => false, Cons(s, rest) => 16 + size <= s.size || some_fits(rest, size) } }

def first_fit(spans: list<span>, n: int) -> int
  decreases spans
{ match spans { Nil => 0, Cons(s, rest) => if s.size < n { first_fit(rest, n) } else { s.start + 16 } } }

def after_taking(spans: list<span>, n: int) -> list<span>
  decreases spans
{
  match spans {
    Nil => [],
    Cons(s, rest) =>
      if s.size < n { Cons(s, after_taking(rest, n)) }
      else if s.size == n { rest }
      else { Cons(span(s.start + n, s.size - n), rest) }
  }
}

def put_before(b: span, spans: list<span>) -> list<span> {
  if spans != [] && end(b) == spans.head.start { Cons(span(b.start, b.size + spans.head.size), spans.tail) }
  else { Cons(b, spans) }
}

def after_freeing(spans: list<span>, b: span) -> list<span>
  decreases spans
{
  match spans {
    Nil => [b],
    Cons(s, rest) =>
      if b.start < s.start { put_before(b, spans) }
      else if end(s) == b.start { put_before(span(s.start, s.size + b.size), rest) }
      else { Cons(s, after_freeing(rest, b)) }
  }
}

// The memory.

// A free block, but for its pointer to the next.
predicate free_block(p: ptr) -> usize {
  owns size: usize at p
  requires p != 0 && p % 16 == 0 && size % 16 == 0 && size >= 16
  owns u8[size - 2 * WORD] at p + 2 * WORD
  size
}

// Free blocks rise in address, and are never adjacent.
predicate free_blocks(p: ptr) -> list<span> {
  if p == 0 { [] }
  else {
    owns size: free_block(p)
    owns next: ptr at p + WORD
    requires next == 0 || p + size < next
    owns rest: free_blocks(next)
    Cons(span(p, size), rest)
  }
}

predicate free_list(state: ptr) -> list<span> {
  owns first: ptr at state
  owns spans: free_blocks(first)
  spans
}

// What lies around the `size` bytes at `p` that a client has: the header, and the slack up to a multiple of 16.
predicate wrapping(p: ptr, size: usize) {
  owns whole: usize at p - 16
  requires whole == need(size) && p > 16 && p % 16 == 0
  owns u8[16 - WORD] at p - 16 + WORD
  owns u8[whole - 16 - size] at p + size
}

predicate any_free_list(state: ptr) { owns free_list(state) }

implements allocator with heap = any_free_list(allocator_state), block = wrapping

// A search keeps the blocks that it has passed, the last first, and `link`, the word that points to the others.

def link_after(state: int, before: list<span>) -> int { if before == [] { state } else { before.head.start + WORD } }

def may_follow(before: list<span>, p: int) -> bool { before == [] || p == 0 || end(before.head) < p }

def rejoined(before: list<span>, spans: list<span>) -> list<span>
  decreases before
{ match before { Nil => spans, Cons(s, earlier) => rejoined(earlier, Cons(s, spans)) } }

predicate passed(state: ptr, before: list<span>) {
  match before {
    Nil => { }
    Cons(s, earlier) => {
      owns p: ptr at link_after(state, earlier)
      requires p == s.start && may_follow(earlier, p)
      owns size: free_block(p)
      requires size == s.size
      owns passed(state, earlier)
    }
  }
}

lemma rejoin(state: int, before: list<span>)
  takes passed(state, before)
  takes p: ptr at link_after(state, before)
  takes spans: free_blocks(p)
  requires may_follow(before, p)
  gives all: free_list(state)
  ensures all == rejoined(before, spans)
  decreases before
{
  if before != [] {
    unfold passed(state, before)
    rejoin(state, before.tail)
  }
}
*/

    .bss
    .balign WORD
    .globl allocator_state
allocator_state:
    .zero WORD

    .text

/*@
fn heap_init(arena: ptr, size: usize)
  takes ptr at allocator_state
  takes u8[size] at arena
  requires arena != 0 && size >= 32
  gives u8[-arena % 16] at arena
  gives spans: free_list(allocator_state)
  gives u8[(arena + size) % 16] at (arena + size) / 16 * 16
  ensures spans == [span(arena + -arena % 16, size - -arena % 16 - (arena + size) % 16)]
*/
    .globl heap_init
    .type heap_init, @function
heap_init:
    add  a1, a0, a1
    andi a1, a1, -16
    addi a0, a0, 15
    andi a0, a0, -16
    sub  a1, a1, a0
    store a1, 0(a0)
    store zero, WORD(a0)
    lla  t0, allocator_state
    store a0, 0(t0)
    ret
    .size heap_init, . - heap_init

/*@
fn malloc(size: usize) -> ptr
  ghost before: list<span> = []
  writes spans: free_list(allocator_state)
  gives u8[size] at result when result != 0
  gives wrapping(result, size) when result != 0
  ensures result % 16 == 0
  ensures result == 0 <==> !some_fits(old(spans), size)
  ensures result == 0 ==> spans == old(spans)
  ensures result == first_fit(old(spans), need(size)) && spans == after_taking(old(spans), need(size))
*/
    .globl malloc
    .type malloc, @function
malloc:
    addi t0, a0, 31
    sltu t1, t0, a0
    andi t0, t0, -16
    beqz t1, 1f
    li   t0, -1                 # The size would wrap, so ask for more than any block has.
1:  lla  t1, allocator_state
    /*@
    owns passed(allocator_state, before)
    owns p: ptr at t1
    owns after: free_blocks(p)
    invariant t1 == link_after(allocator_state, before) && may_follow(before, p)
    invariant old(spans) == rejoined(before, after) && some_fits(old(spans), size) == some_fits(after, size)
    invariant first_fit(old(spans), need(size)) == first_fit(after, need(size))
    invariant after_taking(old(spans), need(size)) == rejoined(before, after_taking(after, need(size)))
    decreases after
    */
2:  load a0, 0(t1)
    beqz a0, 5f
    load t2, 0(a0)
    bgeu t2, t0, 3f
    /*@ ghost before = Cons(span(a0, t2), before) */
    addi t1, a0, WORD
    j    2b
3:  load t3, WORD(a0)
    beq  t2, t0, 4f
    add  t4, a0, t0             # Split: what is left takes the block's place in the list.
    sub  t2, t2, t0
    store t2, 0(t4)
    store t3, WORD(t4)
    store t0, 0(a0)
    mv   t3, t4
4:  store t3, 0(t1)
    addi a0, a0, 16
    /*@ rejoin(allocator_state, before) */
5:  ret
    .size malloc, . - malloc

/*@
fn free(p: ptr)
  ghost size: usize, before: list<span> = []
  writes spans: free_list(allocator_state)
  takes wrapping(p, size) when p != 0
  takes u8[size] at p when p != 0
  ensures spans == if p == 0 { old(spans) } else { after_freeing(old(spans), span(p - 16, need(size))) }
*/
    .globl free
    .type free, @function
free:
    bnez a0, 1f
    ret
1:  addi a0, a0, -16
    load t0, 0(a0)
    lla  t1, allocator_state
    /*@
    owns passed(allocator_state, before)
    owns q: ptr at t1
    owns after: free_blocks(q)
    invariant t1 == link_after(allocator_state, before) && may_follow(before, q) && may_follow(before, a0)
    invariant after_freeing(old(spans), span(a0, t0)) == rejoined(before, after_freeing(after, span(a0, t0)))
    decreases after
    */
2:  load t2, 0(t1)
    beqz t2, 5f
    bltu a0, t2, 4f
    load t3, 0(t2)
    add  t4, t2, t3
    beq  t4, a0, 3f
    /*@ ghost before = Cons(span(t2, t3), before) */
    addi t1, t2, WORD
    j    2b
3:  add  t0, t0, t3             # Merge with the block below.
    mv   a0, t2
    load t2, WORD(t2)
    /*@ if t2 != 0 { owns usize at t2 } // The next block is apart from this one, so it starts at its end or later. */
4:  add  t4, a0, t0
    bne  t4, t2, 5f
    load t3, 0(t2)              # Merge with the block above.
    add  t0, t0, t3
    load t2, WORD(t2)
5:  store t0, 0(a0)
    store t2, WORD(a0)
    store a0, 0(t1)
    /*@ rejoin(allocator_state, before) */
    ret
    .size free, . - free
