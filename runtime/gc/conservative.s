# A conservative collector: it marks and sweeps, and takes any word for a pointer that is the address of a cell in use.
# For RV64 and RV32.
#
# The arena has a header, a stack with one word for each cell, and two bytes of which the first is its colour. The proof
# is that of marking.pmk, on the graph that is guessed when a collection starts.

    .include "../word.inc"

    .equ WHITE, 0; .equ GRAY, 1; .equ BLACK, 2; .equ FREE, 3

    .equ BASE, 0
    .equ SIZE, WORD
    .equ GRAYS, 2 * WORD
    .equ FREES, 3 * WORD
    .equ COLORS, 4 * WORD
    .equ STACK, 5 * WORD

/*@
import ambiguous
import marking

record books { base: int, s: state }

predicate collector(gc: ptr) -> books {
  owns base: ptr at gc + BASE
  owns size: usize at gc + SIZE
  owns gray: usize at gc + GRAYS
  owns free: usize at gc + FREES
  owns colors_at: ptr at gc + COLORS
  owns stack: usize[size] at gc + STACK
  ghost rest: int
  owns color: u8[rest] at colors_at
  ghost model: state
  let s = state(model.graph, size, 1, 0, model.phase, model.sweeper, gray, free, color, stack, model.snapshot)
  requires base != 0 && base + 2 * WORD * (size - 1) < 2 ** XLEN && rest >= 2 * size && sound(s)
  books(base, s)
}

def in_use(s: state, c: int) -> bool { is_cell(s, c) && s.color[c] != FREE }
def ledger_of(b: books) -> ledger { ledger(b.base, b.s.size - 1, in_use(b.s), b.s.free) }

predicate tracked(gc: ptr) -> ledger {
  owns b: collector(gc)
  requires b.s.phase == IDLE
  ledger_of(b)
}

implements ambiguous

// Between collections, any graph of the cells in use will do.
lemma guessing(s: state, g: graph)
  requires sound(s) && s.phase == IDLE && g.root_count >= 0
  requires forall i :: is_atom(g.roots[i]) || in_use(s, g.roots[i])
  requires forall slot :: is_atom(g.slots[slot]) || in_use(s, g.slots[slot])
  ensures sound(s with { graph: g })
{ reveal consistent, guarded }

lemma listed_colors(s: state)
  requires consistent(s)
  ensures s.gray > 0 ==> s.color[s.stack[s.gray - 1]] == GRAY
  ensures s.free > 0 ==> s.color[s.stack[s.size - s.free]] == FREE
{ reveal consistent }

// A free cell is not white, so shading needs no test for it.
def ignores_free(l: ledger, s: state) -> bool { forall c {s.color[c]} :: l.used(c) <==> in_use(s, c) }
*/

# Makes gray the white cell whose address the word is, if any. The cells are the t5 bytes at a3. It changes the word, t0
# and t1.
    .macro shade word
    /*@ shading(b.s, guess(l, \word)) */
    sub  \word, \word, a3
    bgeu \word, t5, 9f          # The range.
    andi t0, \word, 2 * WORD - 1
    bnez t0, 9f                 # The alignment.
    srli \word, \word, LOG_WORD
    addi \word, \word, 2
    load t0, COLORS(a0)
    add  t0, t0, \word
    lbu  t1, 0(t0)
    bnez t1, 9f
    li   t1, GRAY
    sb   t1, 0(t0)
    load t1, GRAYS(a0)
    slli t0, t1, LOG_WORD
    add  t0, a0, t0
    store \word, STACK(t0)
    addi t1, t1, 1
    store t1, GRAYS(a0)
9:
    .endm

    .text

    function conservative_init
    addi a3, a3, 1
    slli t2, a3, LOG_WORD
    add  t2, a0, t2
    addi t2, t2, STACK
    /*@ let size = a3  let rest = gc + bytes - t2  owns usize[size] at gc + STACK  owns u8[rest] at t2 */
    store a2, BASE(a0)
    store a3, SIZE(a0)
    store zero, GRAYS(a0)
    addi a3, a3, -1
    store a3, FREES(a0)
    store t2, COLORS(a0)
    li   t5, FREE
    /*@
    owns stack: usize[size] at gc + STACK
    owns color: u8[rest] at t2
    invariant a3 < size && forall i :: a3 < i < size ==> stack[i] == 2 * i
    invariant forall c :: in_range(size, c) && c > 2 * a3 ==> color[c] == FREE
    decreases a3
    */
1:  beqz a3, 2f
    slli t3, a3, 1
    slli t4, a3, LOG_WORD
    add  t4, a0, t4
    store t3, STACK(t4)
    add  t3, t2, t3
    sb   t5, 0(t3)
    addi a3, a3, -1
    j    1b
    /*@
    let none = graph(0, |i| NIL, |slot| NIL)
    let model = state(none, size, 1, 0, IDLE, 2 * size, 0, size - 1, color, stack, none)
    starting(model)
    */
2:  ret
    end conservative_init

/*@
fn conservative_alloc(gc: ptr) -> ptr
  writes b: collector(gc)
  requires b.s.phase == IDLE
  ensures if old(b).s.free == 0 { result == 0 && b == old(b) } else {
    let c = cell_at(ledger_of(b), result);
    result != 0 && is_address(ledger_of(b), result) && is_free(old(b).s, c)
    && b == books(old(b).base, taken(old(b).s, c))
  }
  ensures steps <= 18
*/
    function conservative_alloc
    load t2, FREES(a0)
    beqz t2, 1f
    load t1, SIZE(a0)
    sub  t1, t1, t2
    slli t1, t1, LOG_WORD
    add  t1, a0, t1
    load t3, STACK(t1)
    /*@ taking(b.s, t3)  listed_colors(b.s)  ghost model = taken(b.s, t3) */
    addi t2, t2, -1
    store t2, FREES(a0)
    load t0, COLORS(a0)
    add  t0, t0, t3
    sb   zero, 0(t0)
    load t2, BASE(a0)
    addi t3, t3, -2
    slli t3, t3, LOG_WORD
    add  t2, t2, t3
1:  mv   a0, t2
    ret
    end conservative_alloc

/*@
fn conservative_collect(gc: ptr, roots: ptr, count: usize, base: ptr)
  writes b: collector(gc)
  reads cells: usize[2 * (b.s.size - 1)] at base
  reads words: usize[count] at roots
  requires base == b.base && b.s.phase == IDLE
  ensures b.base == old(b).base && b.s.size == old(b).s.size && b.s.phase == IDLE && b.s.free >= old(b).s.free
  ensures forall c :: in_use(b.s, c) <==> is_kept(guessed(ledger_of(old(b)), cells, words, count), c)
  ensures forall kept: list<int> :: covers(kept, guessed(ledger_of(old(b)), cells, words, count))
    ==> b.s.free >= b.s.size - 1 - length(kept)
*/
    function conservative_collect
    load a4, SIZE(a0)
    addi t5, a4, -1
    slli t5, t5, LOG_WORD + 1
    /*@
    let l = ledger_of(b)
    let g = guessed(l, cells, words, count)
    let start = begun(b.s with { graph: g })
    assert g == graph(count, |i| guess(l, words[i]), |slot| guess(l, cells[slot - 2])) by { reveal guessed }
    guessing(b.s, g)  beginning(b.s with { graph: g })
    ghost model = start
    */
    li   a5, 0
    /*@
    invariant in_bounds(b.s) && consistent(b.s) && guarded(b.s, a5) && unnoticed(start, b.s) && ignores_free(l, b.s)
    invariant a5 <= count
    decreases count - a5
    */
1:  beq  a5, a2, 2f
    slli t0, a5, LOG_WORD
    add  t0, a1, t0
    load t2, 0(t0)
    /*@ shading_root(b.s, a5) */
    shade t2
    addi a5, a5, 1
    j    1b

    /*@
    owns now: collector(gc)
    invariant now.base == l.base && sound(now.s) && unnoticed(start, now.s) && ignores_free(l, now.s)
    invariant now.s.phase == MARKING
    decreases work(now.s)
    */
2:  load t1, GRAYS(a0)
    beqz t1, 3f
    addi t1, t1, -1
    slli t0, t1, LOG_WORD
    add  t0, a0, t0
    load t2, STACK(t0)
    /*@ scanning(b.s, t2)  listed_colors(b.s) */
    store t1, GRAYS(a0)
    load t0, COLORS(a0)
    add  t0, t0, t2
    li   t1, BLACK
    sb   t1, 0(t0)
    slli t0, t2, LOG_WORD
    add  t0, a3, t0
    load t2, -2 * WORD(t0)
    load t3, -WORD(t0)
    shade t2
    shade t3
    /*@ work_is_bounded(b.s) */
    j    2b

    /*@ marking_ends(b.s)  ghost model = b.s with { phase: SWEEPING } */
3:  li   t2, 2
    slli t3, a4, 1
    li   t4, FREE
    /*@
    owns now: collector(gc)
    invariant now.base == l.base && sound(now.s) && unnoticed(start, now.s)
    invariant now.s.phase == SWEEPING && now.s.sweeper == t2
    decreases t3 - t2
    */
4:  beq  t2, t3, 7f
    load t0, COLORS(a0)
    /*@ sweeping(b.s)  ghost model = swept(b.s) */
    add  t0, t0, t2
    lbu  t1, 0(t0)
    beq  t1, t4, 6f
    beqz t1, 5f
    sb   zero, 0(t0)
    j    6f
5:  sb   t4, 0(t0)
    load t1, FREES(a0)
    addi t1, t1, 1
    store t1, FREES(a0)
    sub  t1, a4, t1
    slli t1, t1, LOG_WORD
    add  t1, a0, t1
    store t2, STACK(t1)
6:  addi t2, t2, 2
    j    4b
    /*@
    unfold collector(gc)  sweeping_ends(b.s)  ghost model = b.s with { phase: IDLE }
    collection_ends(b.s)  reachable_lives(b.s)
    */
7:  ret
    end conservative_collect
