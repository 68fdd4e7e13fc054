# A collector that stops the world: when no cell is free, it marks and sweeps the whole heap. For RV64 and RV32.

    .include "marking.inc"

/*@
predicate managed(gc: ptr) -> view {
  owns s: collector(gc)
  requires s.phase == IDLE
  view_of(s)
}

implements collector

fn gc_alloc(gc: ptr) -> usize
  writes s: collector(gc)
  requires s.phase == IDLE
  ensures s.phase == IDLE && same_setup(old(s), s) && s.free >= old(s).free - 1
  ensures result != 0 ==> is_cell(s, result) && live(s, result) && !reachable(old(s).graph, result)
  ensures result != 0 ==> s.graph == with_cell(old(s).graph, result)
  ensures result == 0 ==> s.graph == old(s).graph && old(s).free == 0
  ensures result == 0 ==> forall c :: is_cell(s, c) ==> reachable(s.graph, c)
  ensures old(s).free > 0 ==> steps <= 29
  ensures old(s).free == 0 ==> forall c :: is_cell(s, c) && c != result ==> (live(s, c) <==> reachable(old(s).graph, c))
*/
    function gc_alloc
    load t0, FREES(a0)
    bnez t0, 1f
    addi sp, sp, -16
    store ra, 0(sp)
    store a0, WORD(sp)
    call gc_collect
    load a0, WORD(sp)
    load ra, 0(sp)
    addi sp, sp, 16
1:  j    take_cell
    end gc_alloc

/*@
fn gc_write(gc: ptr, cell: usize, field: usize, word: usize)
  writes s: collector(gc)
  requires s.phase == IDLE && !is_atom(cell) && live(s, cell) && field < 2 && live(s, word)
  ensures changed(old(s), s, with_slot(old(s).graph, cell + field, word))
*/
    function gc_write
    add  a1, a1, a2
    element t0, SLOTS(a0), a1
    /*@ writing(s, cell + field, word) */
    store a3, 0(t0)
    ret
    end gc_write
