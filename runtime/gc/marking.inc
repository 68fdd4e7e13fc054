# What the collectors that do not move cells share: the memory, marking, sweeping, and all but two of the operations.
#
# The arena has a header, two words for each cell, a stack with one word for each, and two bytes of which the first is
# its colour. A cell's word is the index of its first field, so it is even, and it indexes the colours too.

    .include "../word.inc"

    .equ WHITE, 0; .equ GRAY, 1; .equ BLACK, 2; .equ FREE, 3
    .equ IDLE, 0; .equ MARKING, 1; .equ SWEEPING, 2
    .equ NIL, 1

    .equ SIZE, 0
    .equ QUANTUM, WORD
    .equ TRIGGER, 2 * WORD
    .equ PHASE, 3 * WORD
    .equ SWEEPER, 4 * WORD
    .equ GRAYS, 5 * WORD
    .equ FREES, 6 * WORD
    .equ ROOT_COUNT, 7 * WORD
    .equ ROOTS, 8 * WORD
    .equ SLOTS, 9 * WORD
    .equ STACK, 10 * WORD
    .equ COLORS, 11 * WORD
    .equ HEADER, 12 * WORD

/*@
import collector
import marking

predicate collector(gc: ptr) -> state {
  owns size: usize at gc + SIZE
  owns quantum: usize at gc + QUANTUM
  owns trigger: usize at gc + TRIGGER
  owns phase: usize at gc + PHASE
  owns sweeper: usize at gc + SWEEPER
  owns gray: usize at gc + GRAYS
  owns free: usize at gc + FREES
  owns count: usize at gc + ROOT_COUNT
  owns roots_at: ptr at gc + ROOTS
  owns slots_at: ptr at gc + SLOTS
  owns stack_at: ptr at gc + STACK
  owns colors_at: ptr at gc + COLORS
  ghost rest: int
  owns roots: usize[count] at roots_at
  owns slots: usize[2 * size] at slots_at
  owns stack: usize[size] at stack_at
  owns color: u8[rest] at colors_at
  ghost snapshot: graph
  let s = state(graph(count, roots, slots), size, quantum, trigger, phase, sweeper, gray, free, color, stack, snapshot)
  requires rest >= 2 * size && sound(s)
  s
}

def view_of(s: state) -> view { view(s.graph, live(s), |word| word, s.free, s.size - 1) }
*/

# Makes a white cell gray. It changes t0 and t1.
    .macro shade value
    /*@ shading(s, \value) */
    andi t0, \value, 1
    bnez t0, 9f
    load t0, COLORS(a0)
    add  t0, t0, \value
    lbu  t1, 0(t0)
    bnez t1, 9f
    li   t1, GRAY
    sb   t1, 0(t0)
    load t1, GRAYS(a0)
    element t0, STACK(a0), t1
    store \value, 0(t0)
    addi t1, t1, 1
    store t1, GRAYS(a0)
9:
    .endm

    .text

/*@
fn gc_init(gc: ptr, bytes: usize, roots: ptr, count: usize, quantum: usize, trigger: usize)
  takes u8[bytes] at gc
  takes usize[count] at roots
  requires gc % WORD == 0 && bytes >= 16 * WORD && quantum >= 1
  gives s: collector(gc)
  ensures s.size == (bytes - HEADER) / (3 * WORD + 2) && s.free == s.size - 1
  ensures s.quantum == quantum && s.trigger == trigger && s.phase == IDLE
  ensures s.graph.root_count == count && forall i :: 0 <= i < count ==> s.graph.roots[i] == NIL
*/
    function gc_init
    addi a1, a1, -HEADER
    li   t0, 3 * WORD + 2
    divu a1, a1, t0
    addi t0, a0, HEADER
    slli t1, a1, LOG_WORD + 1
    add  t1, t0, t1
    slli t2, a1, LOG_WORD
    add  t2, t1, t2
    /*@ let size = a1  let rest = gc + bytes - t2 */
    /*@ owns slots: usize[2 * size] at t0  owns usize[size] at t1  owns u8[rest] at t2 */
    store a1, SIZE(a0)
    store a4, QUANTUM(a0)
    store a5, TRIGGER(a0)
    store zero, PHASE(a0)
    slli t3, a1, 1
    store t3, SWEEPER(a0)
    store zero, GRAYS(a0)
    addi a1, a1, -1
    store a1, FREES(a0)
    store a3, ROOT_COUNT(a0)
    store a2, ROOTS(a0)
    store t0, SLOTS(a0)
    store t1, STACK(a0)
    store t2, COLORS(a0)
    li   t5, FREE
    /*@
    owns stack: usize[size] at t1
    owns color: u8[rest] at t2
    invariant a1 < size && forall i :: a1 < i < size ==> stack[i] == 2 * i
    invariant forall c :: in_range(size, c) && c > 2 * a1 ==> color[c] == FREE
    decreases a1
    */
1:  beqz a1, 2f
    slli t3, a1, 1
    slli t4, a1, LOG_WORD
    add  t4, t1, t4
    store t3, 0(t4)
    add  t3, t2, t3
    sb   t5, 0(t3)
    addi a1, a1, -1
    j    1b
2:  li   t5, NIL
    /*@
    owns values: usize[count] at roots
    invariant a3 <= count && forall i :: a3 <= i < count ==> values[i] == NIL
    decreases a3
    */
3:  beqz a3, 4f
    addi a3, a3, -1
    slli t3, a3, LOG_WORD
    add  t3, a2, t3
    store t5, 0(t3)
    j    3b
    /*@
    let snapshot = graph(count, values, slots)
    starting(state(snapshot, size, quantum, trigger, IDLE, 2 * size, 0, size - 1, color, stack, snapshot))
    */
4:  ret
    end gc_init

/*@
// Starts a cycle, which will keep just the cells that can be reached now.
fn begin_cycle(gc: ptr)
  writes s: collector(gc)
  requires s.phase == IDLE
  ensures s.phase == MARKING && same_setup(old(s), s) && s.graph == old(s).graph && s.free == old(s).free
  ensures forall c :: is_cell(s, c) ==> (live(s, c) <==> reachable(s.graph, c))
  ensures steps <= 8 + 22 * s.graph.root_count
*/
begin_cycle:
    /*@ beginning(s) */
    li   t0, MARKING
    store t0, PHASE(a0)
    li   t0, 2
    store t0, SWEEPER(a0)
    /*@ ghost snapshot = s.graph */
    li   t2, 0
    load t3, ROOT_COUNT(a0)
    /*@
    invariant in_bounds(s) && consistent(s) && guarded(s, t2) && unnoticed(begun(old(s)), s)
    invariant t2 <= t3 && steps <= 6 + 22 * t2
    decreases t3 - t2
    */
1:  beq  t2, t3, 2f
    /*@ shading_root(s, t2) */
    element t0, ROOTS(a0), t2
    load t4, 0(t0)
    shade t4
    addi t2, t2, 1
    j    1b
2:  ret
    end begin_cycle

/*@
// Does `budget` steps of the cycle, or all that are left. A step scans one cell or sweeps one.
fn advance(gc: ptr, budget: usize)
  writes s: collector(gc)
  ensures unnoticed(old(s), s) && (s.phase == IDLE || 0 < work(s) <= work(old(s)) - budget)
  ensures steps <= 16 + 50 * budget
*/
advance:
    load t0, PHASE(a0)
    beqz t0, 7f
    addi t0, t0, -MARKING
    bnez t0, 3f
    /*@
    invariant further(old(s), s, budget - a1) && a1 <= budget && steps <= 4 + 50 * (budget - a1)
    decreases a1
    */
1:  load t1, GRAYS(a0)
    beqz t1, 2f
    /*@ tallies_fit(s.color, WHITE, GRAY, s.size, 0) */
    beqz a1, 7f
    addi t1, t1, -1
    element t0, STACK(a0), t1
    load t2, 0(t0)
    /*@ scanning(s, t2) */
    store t1, GRAYS(a0)
    load t0, COLORS(a0)
    add  t0, t0, t2
    li   t1, BLACK
    sb   t1, 0(t0)
    element t0, SLOTS(a0), t2
    load t2, 0(t0)
    load t3, WORD(t0)
    shade t2
    shade t3
    addi a1, a1, -1
    j    1b
    /*@ marking_ends(s) */
2:  li   t0, SWEEPING
    store t0, PHASE(a0)
3:  load t2, SIZE(a0)
    slli t3, t2, 1
    li   t4, FREE
    /*@
    invariant further(old(s), s, budget - a1) && a1 <= budget && steps <= 11 + 50 * (budget - a1)
    decreases a1
    */
4:  load t5, SWEEPER(a0)
    beq  t5, t3, 6f
    beqz a1, 7f
    /*@ sweeping(s) */
    addi t0, t5, 2
    store t0, SWEEPER(a0)
    addi a1, a1, -1
    load t0, COLORS(a0)
    add  t0, t0, t5
    lbu  t1, 0(t0)
    beq  t1, t4, 4b
    beqz t1, 5f
    sb   zero, 0(t0)
    j    4b
5:  sb   t4, 0(t0)
    load t1, FREES(a0)
    addi t1, t1, 1
    store t1, FREES(a0)
    sub  t1, t2, t1
    element t0, STACK(a0), t1
    store t5, 0(t0)
    j    4b
    /*@ sweeping_ends(s) */
6:  store zero, PHASE(a0)
7:  ret
    end advance

/*@
fn take_cell(gc: ptr) -> usize
  writes s: collector(gc)
  ensures if old(s).free == 0 { result == 0 && s == old(s) } else { grown(old(s), s, result) }
  ensures steps <= 26
*/
take_cell:
    load t2, FREES(a0)
    beqz t2, 1f
    load t1, SIZE(a0)
    sub  t1, t1, t2
    element t0, STACK(a0), t1
    load t3, 0(t0)
    /*@ taking(s, t3) */
    addi t2, t2, -1
    store t2, FREES(a0)
    element t0, SLOTS(a0), t3
    li   t1, NIL
    store t1, 0(t0)
    store t1, WORD(t0)
    load t1, SWEEPER(a0)
    sltu t1, t3, t1
    xori t1, t1, 1
    slli t1, t1, 1              # BLACK, or WHITE if the sweeper has passed.
    load t0, COLORS(a0)
    add  t0, t0, t3
    sb   t1, 0(t0)
    mv   t2, t3
1:  mv   a0, t2
    ret
    end take_cell

/*@
// Ends any cycle, and runs a whole one.
fn gc_collect(gc: ptr)
  writes s: collector(gc)
  ensures s.graph == old(s).graph && same_setup(old(s), s) && s.phase == IDLE && s.free >= old(s).free
  ensures collected(s)
*/
    function gc_collect
    addi sp, sp, -16
    store ra, 0(sp)
    store a0, WORD(sp)
    load a1, SIZE(a0)
    slli a1, a1, 1
    /*@ work_is_bounded(s) */
    call advance
    load a0, WORD(sp)
    call begin_cycle
    load a0, WORD(sp)
    load a1, SIZE(a0)
    slli a1, a1, 1
    /*@ work_is_bounded(s) */
    call advance
    /*@ unfold collector(gc)  collection_ends(s) */
    load ra, 0(sp)
    addi sp, sp, 16
    ret
    end gc_collect

/*@
fn gc_read(gc: ptr, cell: usize, field: usize) -> usize
  reads s: collector(gc)
  requires !is_atom(cell) && live(s, cell) && field < 2
  ensures result == s.graph.slots[cell + field] && live(s, result) && steps <= 6
*/
    function gc_read
    add  a1, a1, a2
    element t0, SLOTS(a0), a1
    /*@ reachable_lives(s) */
    load a0, 0(t0)
    ret
    end gc_read

/*@
fn gc_root(gc: ptr, i: usize) -> usize
  reads s: collector(gc)
  requires i < s.graph.root_count
  ensures result == s.graph.roots[i] && live(s, result) && steps <= 5
*/
    function gc_root
    element t0, ROOTS(a0), a1
    /*@ reachable_lives(s) */
    load a0, 0(t0)
    ret
    end gc_root

/*@
fn gc_set_root(gc: ptr, i: usize, word: usize)
  writes s: collector(gc)
  requires i < s.graph.root_count && live(s, word)
  ensures changed(old(s), s, with_root(old(s).graph, i, word)) && steps <= 5
*/
    function gc_set_root
    element t0, ROOTS(a0), a1
    /*@ setting_root(s, i, word) */
    store a2, 0(t0)
    ret
    end gc_set_root

    function gc_equal
    sub  a0, a1, a2
    seqz a0, a0
    ret
    end gc_equal
