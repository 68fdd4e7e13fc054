# Baker's real-time collector: it copies a little at each allocation. A read barrier copies what the mutator is about
# to see, so that all its words are for the new space. All objects are pairs. For RV64 and RV32.

    .include "copying.inc"

/*@
predicate collector(gc: ptr) -> state {
  owns s: spaces(gc)
  requires pairs(s.heap) && rooted(s, s.heap.root_count) && (s.scan == s.free ==> s.pending == 0)
  s
}

implements collector

fn gc_alloc(gc: ptr) -> usize
  writes s: collector(gc)

  // Safety, and exhaustion. `collector(gc)` has the invariant.
  ensures pair_allocated(old(s), s, result)

  // Real time.
  ensures steps <= 320 + 64 * s.heap.root_count + 170 * s.quantum

  // A cycle starts, and the spaces change places, just when none is running and the trigger is reached.
  ensures s.low ==
    if old(s).scan == old(s).free && room(old(s)) / 4 <= s.trigger { old_low(old(s)) } else { old(s).low }

  // Progress: a cycle takes at most half / (4 * quantum) allocations, rounded up.
  ensures s.scan < s.free
    ==> work(s) <= (if old(s).scan == old(s).free { s.half } else { work(old(s)) }) - 4 * s.quantum
*/
    function gc_alloc
    enter
    load t0, SCAN(s0)
    load t1, FREE(s0)
    bne  t0, t1, 1f
    room t0, s0
    srli t0, t0, 2
    load t1, TRIGGER(s0)
    bltu t1, t0, 2f
    call flip
1:  load a1, QUANTUM(s0)
    sltiu t0, a1, -1            # One more, since the new cell will be scanned too.
    add  a1, a1, t0
    mv   a0, s0
    call advance
2:  mv   a0, s0
    li   a1, 2
    li   a2, 2
    call take_object
    /*@ if a0 != 0 { pair_added(old(s).heap, s.name[a0]) }  pairs_reach(old(s).heap) */
    leave
    ret
    end gc_alloc

/*@
fn gc_read(gc: ptr, cell: usize, field: usize) -> usize
  writes s: collector(gc)
  requires is_object(s, cell) && field < 2
  ensures changed(old(s), s, old(s).heap) && names(s, result, object_of(s, cell).content[field])
  ensures steps <= 80
*/
    function gc_read
    open
    /*@ word_at(s, cell, field)  let v = object_of(s, cell).content[field] */
    add  t0, a1, a2
    locate t0, a0, t0
    load t1, SCAN(a0)
    bgeu a1, t1, 1f
    load a0, CONTENT(t0)        # A cell that is scanned needs no barrier.
    ret
1:  enter
    mv   s1, t0
    load a1, CONTENT(s1)
    call forward
    /*@ writing(s, cell, field, a0, v, s.heap) */
    store a0, CONTENT(s1)
    leave
    ret
    end gc_read
