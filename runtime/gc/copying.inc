# What the collectors that move objects share: the memory, copying, scanning, and most of the operations.
#
# The arena has a header and one array of words, which holds both spaces. An object's word is its index there, which is
# even and not 0. The file that includes this one defines `collector(gc)`, as `spaces(gc)` and what holds between calls.

    .include "../word.inc"

    .equ NIL, 1

    .equ HALF, 0
    .equ LOW, WORD
    .equ SCAN, 2 * WORD
    .equ FREE, 3 * WORD
    .equ PENDING, 4 * WORD
    .equ QUANTUM, 5 * WORD
    .equ TRIGGER, 6 * WORD
    .equ ROOT_COUNT, 7 * WORD
    .equ ROOTS, 8 * WORD
    .equ MEMORY, 9 * WORD

    # The parts of an object, from the address that `locate` gives.
    .equ SIZE, MEMORY
    .equ FIELDS, MEMORY + WORD
    .equ CONTENT, MEMORY + 2 * WORD

/*@
import collector
import copying

predicate spaces(gc: ptr) -> state {
  owns half: usize at gc + HALF
  owns low: usize at gc + LOW
  owns scan: usize at gc + SCAN
  owns free: usize at gc + FREE
  owns pending: usize at gc + PENDING
  owns quantum: usize at gc + QUANTUM
  owns trigger: usize at gc + TRIGGER
  owns count: usize at gc + ROOT_COUNT
  owns roots_at: ptr at gc + ROOTS
  owns roots: usize[count] at roots_at
  owns memory: usize[2 + 2 * half] at gc + MEMORY
  ghost spare: int
  owns u8[spare] at gc + MEMORY + WORD * (2 + 2 * half)
  ghost model: state
  let s = state(half, low, scan, free, pending, quantum, trigger, roots, memory,
    model.heap, model.next, model.new, model.place, model.name, model.former, model.origin, model.waiting)
  requires count == s.heap.root_count && sound(s)
  s
}

predicate managed(gc: ptr) -> view {
  owns s: collector(gc)
  requires pairs(s.heap)
  view(graph_of(s.heap), is_object(s), s.name, room(s) / 4, s.half / 4)
}
*/

    .macro locate register, gc, index
    slli \register, \index, LOG_WORD
    add  \register, \register, \gc
    .endm

# The words that are free and not kept for copies. It changes t6.
    .macro room register, gc
    load \register, LOW(\gc)
    load t6, HALF(\gc)
    add  \register, \register, t6
    load t6, FREE(\gc)
    sub  \register, \register, t6
    load t6, PENDING(\gc)
    sub  \register, \register, t6
    .endm

# Makes the invariant known where nothing has been loaded yet.
    .macro open
    /*@ unfold collector(gc)  unfold spaces(gc) */
    .endm

# A frame that saves s0 to s2, and puts the collector in s0.
    .macro enter
    addi sp, sp, -32
    store ra, 0(sp)
    store s0, WORD(sp)
    store s1, 2 * WORD(sp)
    store s2, 3 * WORD(sp)
    mv   s0, a0
    .endm

    .macro leave
    load ra, 0(sp)
    load s0, WORD(sp)
    load s1, 2 * WORD(sp)
    load s2, 3 * WORD(sp)
    addi sp, sp, 32
    .endm

    .text

/*@
fn gc_init(gc: ptr, bytes: usize, roots: ptr, count: usize, quantum: usize, trigger: usize)
  takes u8[bytes] at gc
  takes usize[count] at roots
  requires gc % WORD == 0 && bytes >= 16 * WORD && quantum >= 1
  gives s: collector(gc)
  ensures room(s) == s.half == (bytes / WORD - 11) / 4 * 2 && s.quantum == quantum && s.trigger == trigger
  ensures pairs(s.heap) && s.heap.root_count == count && forall i :: s.heap.roots[i] == NIL
*/
    function gc_init
    srli a1, a1, LOG_WORD
    addi a1, a1, -11
    srli a1, a1, 2
    slli a1, a1, 1
    /*@
    let half = a1
    let spare = bytes - MEMORY - WORD * (2 + 2 * half)
    owns memory: usize[2 + 2 * half] at gc + MEMORY
    owns u8[spare] at gc + MEMORY + WORD * (2 + 2 * half)
    */
    store a1, HALF(a0)
    li   t0, 2
    store t0, LOW(a0)
    store t0, SCAN(a0)
    store t0, FREE(a0)
    store zero, PENDING(a0)
    store a4, QUANTUM(a0)
    store a5, TRIGGER(a0)
    store a3, ROOT_COUNT(a0)
    store a2, ROOTS(a0)
    li   t1, NIL
    /*@
    owns values: usize[count] at roots
    invariant a3 <= count && forall i :: a3 <= i < count ==> values[i] == NIL
    decreases a3
    */
1:  beqz a3, 2f
    addi a3, a3, -1
    locate t0, a2, a3
    store t1, 0(t0)
    j    1b
    /*@
    starting(half, quantum, trigger, count, values, memory)
    let model = initial(half, quantum, trigger, count, values, memory)
    */
2:  ret
    end gc_init

/*@
// Returns the word for `v` in the new space, and copies the object there unless that is done.
fn forward(gc: ptr, word: usize) -> usize
  ghost v: int
  writes s: spaces(gc)
  requires stands(s, word, v)
  ensures names(s, result, v) && unnoticed(old(s), s) && s.scan == old(s).scan && s.roots == old(s).roots
  ensures forall p {s.memory[p]} :: s.low <= p < old(s).free ==> s.memory[p] == old(s).memory[p]
  ensures forall c {s.new[c]} :: is_new(s, c) ==> is_new(old(s), c) || c == v
  ensures pairs(s.heap) ==> steps <= 50
*/
forward:
    /*@ following(s, word, v) */
    andi t0, a1, 1
    bnez t0, 3f
    load t0, LOW(a0)
    load t1, HALF(a0)
    sub  t0, a1, t0
    bltu t0, t1, 3f
    locate t0, a0, a1
    load t1, SIZE(t0)
    bnez t1, 1f
    load a0, FIELDS(t0)         # The forwarding pointer.
    ret
1:  load a1, FREE(a0)
    locate t2, a0, a1
    locate t3, t2, t1
    /*@ let done = 0 */
    mv   t4, t0
    /*@
    owns copy: usize[2 + 2 * old(s).half] at gc + MEMORY
    invariant 0 <= done < t1 && t2 == gc + WORD * (a1 + done) && t4 == t0 + WORD * done && steps <= 20 + 5 * done
    invariant has_copy(old(s).memory, copy, word, a1, done)
    decreases t1 - done
    */
2:  load t5, MEMORY(t4)
    store t5, MEMORY(t2)
    addi t2, t2, WORD
    addi t4, t4, WORD
    /*@ ghost done = done + 1 */
    bne  t2, t3, 2b
    /*@ let before = s.memory */
    store zero, SIZE(t0)
    store a1, FIELDS(t0)
    /*@ copying(old(s), v, before)  ghost model = copied(old(s), v, before) */
    add  t0, a1, t1
    store t0, FREE(a0)
    load t0, PENDING(a0)
    sub  t0, t0, t1
    store t0, PENDING(a0)
3:  mv   a0, a1
    ret
    end forward

/*@
// Starts a cycle: the spaces change places, and what the roots name is copied.
fn flip(gc: ptr)
  writes s: spaces(gc)
  requires s.scan == s.free && rooted(s, s.heap.root_count)
  ensures unnoticed(flipped(old(s)), s) && s.scan == s.low && rooted(s, s.heap.root_count) && frugal(s)
  ensures pairs(s.heap) ==> steps <= 30 + 64 * s.heap.root_count
*/
flip:
    enter
    load t0, LOW(s0)
    /*@ flipping(s)  ghost model = flipped(s) */
    load t1, FREE(s0)
    sub  t1, t1, t0
    store t1, PENDING(s0)
    load t1, HALF(s0)
    addi t1, t1, 4
    sub  t0, t1, t0
    store t0, LOW(s0)
    store t0, SCAN(s0)
    store t0, FREE(s0)
    li   s1, 0
    load s2, ROOT_COUNT(s0)
    /*@
    owns t: spaces(gc)
    invariant unnoticed(flipped(old(s)), t) && t.scan == t.low && rooted(t, s1) && frugal(t)
    invariant s1 <= s2 && (pairs(t.heap) ==> steps <= 20 + 64 * s1)
    decreases s2 - s1
    */
1:  beq  s1, s2, 2f
    /*@ root_at(s, s1)  reaches.root(s.heap, s1)  ghost v = s.heap.roots[s1] */
    element t0, ROOTS(s0), s1
    load a1, 0(t0)
    mv   a0, s0
    call forward
    element t0, ROOTS(s0), s1
    /*@ setting_root(s, s1, a0, s.heap.roots) */
    store a0, 0(t0)
    addi s1, s1, 1
    j    1b
2:  leave
    ret
    end flip

/*@
// Forwards the fields of the first object that is not scanned, and passes over its raw bytes.
fn scan_object(gc: ptr)
  writes s: spaces(gc)
  requires s.scan < s.free
  ensures unnoticed(old(s), s) && s.roots == old(s).roots && (frugal(old(s)) ==> frugal(s))
  ensures s.scan >= old(s).scan + 2 && (pairs(s.heap) ==> s.scan == old(s).scan + 4 && steps <= 160)
*/
scan_object:
    enter
    load s1, SCAN(s0)
    /*@ next_to_scan(s)  object_at(s, s.scan)  let c = s.name[s.scan]  let o = s.heap.objects[c] */
    locate t0, s0, s1
    load s2, FIELDS(t0)
    add  s2, s1, s2
    /*@
    owns t: spaces(gc)
    invariant unnoticed(old(s), t) && t.roots == old(s).roots && (frugal(old(s)) ==> frugal(t))
    invariant t.scan == old(s).scan && t.scan <= s1 <= s2 && (pairs(t.heap) ==> steps <= 11 + 63 * (s1 - t.scan))
    invariant forall p {t.memory[p]} :: t.scan + 2 <= p < s1 + 2 ==> is_settled(t, t.memory[p])
    decreases s2 - s1
    */
1:  beq  s1, s2, 2f
    /*@
    let k = s1 - s.scan
    word_at(s, s.scan, k)
    if reaches(s.heap, c) { reaches.field(s.heap, c, k) }
    ghost v = o.content[k]
    */
    locate t0, s0, s1
    load a1, CONTENT(t0)
    mv   a0, s0
    call forward
    locate t0, s0, s1
    /*@ writing(s, s.scan, k, a0, o.content[k], s.heap) */
    store a0, CONTENT(t0)
    addi s1, s1, 1
    j    1b
    /*@ object_at(s, s.scan)  scanning(s) */
2:  load t1, SCAN(s0)
    locate t0, s0, t1
    load t0, SIZE(t0)
    add  t1, t1, t0
    store t1, SCAN(s0)
    leave
    ret
    end scan_object

/*@
// Scans `budget` objects, or all that are left, which ends the cycle.
fn advance(gc: ptr, budget: usize)
  writes s: spaces(gc)
  requires rooted(s, s.heap.root_count)
  ensures s.roots == old(s).roots && (frugal(old(s)) ==> frugal(s))
  ensures if s.scan == s.free { s.pending == 0 }
    else { work(s) <= work(old(s)) - budget * if pairs(s.heap) { 4 } else { 2 } }
  ensures same_setup(old(s), s) && s.heap == old(s).heap && s.low == old(s).low && room(s) >= room(old(s))
  ensures pairs(s.heap) ==> steps <= 20 + 170 * budget
*/
advance:
    enter
    mv   s1, a1
    /*@
    invariant same_setup(old(s), s) && s.heap == old(s).heap && s.low == old(s).low && room(s) == room(old(s))
    invariant s.roots == old(s).roots && (frugal(old(s)) ==> frugal(s))
    invariant s1 <= budget && s.scan >= old(s).scan + 2 * (budget - s1)
    invariant pairs(s.heap) ==> s.scan == old(s).scan + 4 * (budget - s1) && steps <= 7 + 170 * (budget - s1)
    decreases s1
    */
1:  load t0, SCAN(s0)
    load t1, FREE(s0)
    beq  t0, t1, 2f
    beqz s1, 3f
    mv   a0, s0
    call scan_object
    addi s1, s1, -1
    j    1b
    /*@ ending(s)  ghost model = ended(s) */
2:  store zero, PENDING(s0)
3:  leave
    ret
    end advance

/*@
// Makes a blank object if there is room, and otherwise returns 0.
fn take_object(gc: ptr, fields: usize, words: usize) -> usize
  writes s: spaces(gc)
  requires fields <= words && words % 2 == 0 && words + 2 < 2 ** XLEN
  ensures if room(old(s)) < 2 + words { result == 0 && s == old(s) } else {
    added(old(s), s, result, blank(fields, words)) && room(s) == room(old(s)) - 2 - words
    && s.roots == old(s).roots && s.low == old(s).low && s.pending == old(s).pending
    && if old(s).scan == old(s).free { s.scan == s.free } else { s.scan == old(s).scan }
  }
  ensures steps <= 26 + 6 * words
*/
take_object:
    room t0, a0
    addi t1, a2, 2
    bltu t0, t1, 4f
    load t2, FREE(a0)
    locate t0, a0, t2
    store t1, SIZE(t0)
    store a1, FIELDS(t0)
    li   t3, 0
    /*@
    owns filled: usize[2 + 2 * old(s).half] at gc + MEMORY
    invariant t3 <= words && t0 == gc + WORD * (t2 + t3) && steps <= 15 + 6 * t3
    invariant has_blank(old(s).memory, filled, t2, fields, words, t3)
    decreases words - t3
    */
1:  beq  t3, a2, 2f
    sltu t4, t3, a1             # NIL in a field, and 0 after them.
    store t4, CONTENT(t0)
    addi t0, t0, WORD
    addi t3, t3, 1
    j    1b
    /*@ allocating(old(s), fields, words, filled)  ghost model = allocated(old(s), fields, words, filled) */
2:  add  t1, t2, t1
    store t1, FREE(a0)
    load t0, SCAN(a0)
    bne  t0, t2, 3f
    store t1, SCAN(a0)
3:  mv   a0, t2
    ret
4:  li   a0, 0
    ret
    end take_object

/*@
// Ends any cycle, and runs a whole one.
fn gc_collect(gc: ptr)
  writes s: collector(gc)
  ensures s.heap == old(s).heap && same_setup(old(s), s) && room(s) >= room(old(s)) && collected(s)
*/
    function gc_collect
    enter
    load a1, HALF(s0)
    call advance
    mv   a0, s0
    call flip
    mv   a0, s0
    load a1, HALF(s0)
    call advance
    /*@ unfold spaces(gc)  collection_ends(s) */
    leave
    ret
    end gc_collect

/*@
// Sets a field. The word is in the new space, so no barrier is needed.
fn gc_write(gc: ptr, cell: usize, field: usize, word: usize)
  writes s: collector(gc)
  requires is_object(s, cell) && field < object_of(s, cell).fields && is_held(s, word)
  ensures changed(old(s), s, with_word(old(s).heap, s.name[cell], field, meaning(s, word))) && steps <= 5
  ensures field < 2 ==> graph_of(s.heap) == with_slot(graph_of(old(s).heap), s.name[cell] + field, meaning(s, word))
*/
    function gc_write
    open
    add  a1, a1, a2
    locate t0, a0, a1
    /*@
    let h = with_word(s.heap, s.name[cell], field, meaning(s, word))
    object_at(s, cell)  writing(s, cell, field, word, meaning(s, word), h)
    if field < 2 { pair_written(s.heap, s.name[cell], field, meaning(s, word)) }
    ghost model = s with { heap: h }
    */
    store a3, CONTENT(t0)
    ret
    end gc_write

/*@
fn gc_root(gc: ptr, i: usize) -> usize
  reads s: collector(gc)
  requires i < s.heap.root_count
  ensures names(s, result, s.heap.roots[i]) && steps <= 5
*/
    function gc_root
    element t0, ROOTS(a0), a1
    /*@ root_at(s, i) */
    load a0, 0(t0)
    ret
    end gc_root

/*@
fn gc_set_root(gc: ptr, i: usize, word: usize)
  writes s: collector(gc)
  requires i < s.heap.root_count && is_held(s, word)
  ensures changed(old(s), s, old(s).heap with { roots: old(s).heap.roots[i := meaning(s, word)] }) && steps <= 5
*/
    function gc_set_root
    element t0, ROOTS(a0), a1
    /*@
    let values = s.heap.roots[i := meaning(s, word)]
    setting_root(s, i, word, values)
    ghost model = s with { heap: s.heap with { roots: values } }
    */
    store a2, 0(t0)
    ret
    end gc_set_root

/*@
fn gc_equal(gc: ptr, first: usize, second: usize) -> bool
  ensures result <==> first == second
*/
    function gc_equal
    sub  a0, a1, a2
    seqz a0, a0
    ret
    end gc_equal
