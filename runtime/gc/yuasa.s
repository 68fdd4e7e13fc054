# Yuasa's real-time collector: it marks a snapshot of the graph and sweeps, a little at each allocation.
# A write barrier marks each value that is overwritten. For RV64 and RV32.

    .include "marking.inc"

/*@
predicate managed(gc: ptr) -> view { owns s: collector(gc)  view_of(s) }

implements collector

fn gc_alloc(gc: ptr) -> usize
  writes s: collector(gc)
  ensures same_setup(old(s), s)

  // Safety. `collector(gc)` has the invariant.
  ensures result != 0 ==> is_cell(s, result) && live(s, result) && !reachable(old(s).graph, result)
  ensures result != 0 ==> s.graph == with_cell(old(s).graph, result)

  // Real time.
  ensures steps <= 70 + 22 * s.graph.root_count + 50 * s.quantum

  // No cycle starts before its trigger.
  ensures old(s).phase == IDLE && old(s).free > s.trigger ==> s.phase == IDLE && steps <= 32

  // Completeness. A cycle gives up what is unreachable when it starts, and that stays given up until it is allocated
  // again. It is free once the phase is idle, which takes at most 2 * size / quantum allocations, rounded up.
  ensures old(s).phase == IDLE && old(s).free <= s.trigger ==>
    forall c :: is_cell(s, c) && !reachable(old(s).graph, c) && c != result ==> !live(s, c)
  ensures forall c :: is_cell(s, c) && !live(old(s), c) && c != result ==> !live(s, c)
  ensures s.phase == IDLE ==> forall c :: is_cell(s, c) && !live(s, c) ==> is_free(s, c)
  ensures s.phase != IDLE ==> 0 < work(s) <= (if old(s).phase == IDLE { 2 * s.size } else { work(old(s)) }) - s.quantum

  // Exhaustion.
  ensures result == 0 ==> s.graph == old(s).graph && old(s).free == 0 && s.free == 0
  ensures s.free >= old(s).free - 1
*/
    function gc_alloc
    load t0, PHASE(a0)
    bnez t0, 1f
    load t1, FREES(a0)
    load t2, TRIGGER(a0)
    bltu t2, t1, 3f
1:  addi sp, sp, -16
    store ra, 0(sp)
    store a0, WORD(sp)
    bnez t0, 2f
    /*@ reachable_lives(s) */
    call begin_cycle
    load a0, WORD(sp)
2:  load a1, QUANTUM(a0)
    /*@ work_is_bounded(s) */
    call advance
    load a0, WORD(sp)
    load ra, 0(sp)
    addi sp, sp, 16
3:  j    take_cell
    end gc_alloc

/*@
fn gc_write(gc: ptr, cell: usize, field: usize, word: usize)
  writes s: collector(gc)
  requires !is_atom(cell) && live(s, cell) && field < 2 && live(s, word)
  ensures changed(old(s), s, with_slot(old(s).graph, cell + field, word))
  ensures steps <= 25
*/
    function gc_write
    add  a1, a1, a2
    element t2, SLOTS(a0), a1
    load t0, PHASE(a0)
    addi t0, t0, -MARKING
    bnez t0, 1f
    load t3, 0(t2)
    /*@ reachable_lives(s)  shading_guards(s, t3) */
    shade t3
    /*@ writing(s, cell + field, word) */
1:  store a3, 0(t2)
    ret
    end gc_write
