# Cheney's collector: when there is no room, it stops the world and copies what can be reached to the other space.
# Objects have any size, with fields and then raw bytes. For RV64 and RV32.

    .include "copying.inc"

/*@
import mixed

predicate collector(gc: ptr) -> state {
  owns s: spaces(gc)
  requires s.scan == s.free && s.pending == 0 && rooted(s, s.heap.root_count)
  s
}

predicate housed(gc: ptr) -> scene { owns s: collector(gc)  scene(s.heap, is_object(s), s.name, room(s), s.half) }

implements collector
implements vectors

// Returns a blank object. It collects, which changes `low`, only if there is no room, and fails only if the object does
// not fit beside those that can be reached.
fn gc_new(gc: ptr, fields: usize, bytes: usize) -> usize
  writes s: collector(gc)
  ensures result != 0 ==> added(old(s), s, result, blank(fields, words_for(fields, bytes)))
  ensures result != 0 ==> room(s) >= room(old(s)) - 2 - words_for(fields, bytes)
  ensures result == 0 ==> s.heap == old(s).heap && same_setup(old(s), s)
  ensures result == 0 ==> room(old(s)) <= room(s) < 2 + words_for(fields, bytes)
  ensures result == 0 ==> words_for(fields, bytes) > s.half || collected(s)
  ensures room(old(s)) >= 2 + words_for(fields, bytes) ==> s.low == old(s).low
*/
    function gc_new
    load t0, HALF(a0)
    bltu t0, a1, 2f             # So the sum does not wrap.
    enter
    mv   s1, a1
    andi t0, a2, WORD - 1
    snez t0, t0
    srli s2, a2, LOG_WORD
    add  s2, s2, t0
    add  s2, s2, s1
    addi s2, s2, 1
    andi s2, s2, -2
    /*@ assert s2 == words_for(fields, bytes) */
    room t0, s0
    bltu s2, t0, 1f
    call gc_collect
1:  mv   a0, s0
    mv   a1, s1
    mv   a2, s2
    leave
    j    take_object
2:  li   a0, 0
    ret
    end gc_new

/*@
fn gc_alloc(gc: ptr) -> usize
  writes s: collector(gc)
  ensures result != 0 ==> added(old(s), s, result, blank(2, 2)) && room(s) >= room(old(s)) - 4
  ensures result == 0 ==> s.heap == old(s).heap && same_setup(old(s), s) && room(old(s)) <= room(s) < 4 && collected(s)
  ensures pairs(old(s).heap) ==> pair_allocated(old(s), s, result)
  ensures room(old(s)) >= 4 ==> s.low == old(s).low
*/
    function gc_alloc
    enter
    room t0, s0
    sltiu t0, t0, 4
    beqz t0, 1f
    call gc_collect
1:  mv   a0, s0
    li   a1, 2
    li   a2, 2
    call take_object
    /*@ if a0 != 0 { pair_added(old(s).heap, s.name[a0]) }  if pairs(old(s).heap) { pairs_reach(old(s).heap) } */
    leave
    ret
    end gc_alloc

/*@
fn gc_read(gc: ptr, cell: usize, field: usize) -> usize
  reads s: collector(gc)
  requires is_object(s, cell) && field < object_of(s, cell).fields
  ensures names(s, result, object_of(s, cell).content[field]) && steps <= 5
*/
    function gc_read
    open
    add  a1, a1, a2
    locate t0, a0, a1
    /*@ object_at(s, cell)  word_at(s, cell, field) */
    load a0, CONTENT(t0)
    ret
    end gc_read

/*@
fn gc_field_count(gc: ptr, cell: usize) -> usize
  reads s: collector(gc)
  requires is_object(s, cell)
  ensures result == object_of(s, cell).fields
*/
    function gc_field_count
    open
    locate t0, a0, a1
    /*@ object_at(s, cell) */
    load a0, FIELDS(t0)
    ret
    end gc_field_count

/*@
fn gc_byte_count(gc: ptr, cell: usize) -> usize
  reads s: collector(gc)
  requires is_object(s, cell)
  ensures result == byte_count(object_of(s, cell))
*/
    function gc_byte_count
    open
    locate t0, a0, a1
    /*@ object_at(s, cell) */
    load t1, SIZE(t0)
    load t2, FIELDS(t0)
    sub  t1, t1, t2
    addi t1, t1, -2
    slli a0, t1, LOG_WORD
    ret
    end gc_byte_count

/*@
fn gc_read_byte(gc: ptr, cell: usize, i: usize) -> u8
  reads s: collector(gc)
  requires is_object(s, cell) && i < byte_count(object_of(s, cell))
  ensures result == byte(object_of(s, cell), i)
  uses byte_of
*/
    function gc_read_byte
    open
    locate t0, a0, a1
    /*@ object_at(s, cell)  word_at(s, cell, object_of(s, cell).fields + i / WORD) */
    load t1, FIELDS(t0)
    locate t1, t0, t1
    add  t1, t1, a2
    lbu  a0, CONTENT(t1)
    ret
    end gc_read_byte

/*@
fn gc_write_byte(gc: ptr, cell: usize, i: usize, b: u8)
  writes s: collector(gc)
  requires is_object(s, cell) && i < byte_count(object_of(s, cell))
  ensures let o = object_of(s, cell); let k = o.fields + i / WORD;
    changed(old(s), s, with_word(old(s).heap, s.name[cell], k, o.content[k]))
  ensures forall j :: byte(object_of(s, cell), j) == if j == i { b } else { byte(object_of(old(s), cell), j) }
*/
    function gc_write_byte
    open
    locate t0, a0, a1
    /*@ let k = object_of(s, cell).fields + i / WORD  object_at(s, cell)  word_at(s, cell, k) */
    load t1, FIELDS(t0)
    locate t1, t0, t1
    andi t2, a2, -WORD
    add  t1, t1, t2
    load t2, CONTENT(t1)
    /*@ let found = with_byte(t2, i % WORD, b)  byte_replaced(t2, i % WORD, b) */
    andi a2, a2, WORD - 1
    slli a2, a2, 3
    srl  t3, t2, a2
    andi t3, t3, 255
    sll  t3, t3, a2
    sll  a3, a3, a2
    sub  t2, t2, t3
    add  t2, t2, a3
    /*@
    assert t2 == found by { reveal byte_of, with_byte; assert contains([0, 1, 2, 3, 4, 5, 6, 7], i % WORD) }
    let h = with_word(s.heap, s.name[cell], k, t2)
    writing(s, cell, k, t2, t2, h)
    ghost model = s with { heap: h }
    */
    store t2, CONTENT(t1)
    ret
    end gc_write_byte
