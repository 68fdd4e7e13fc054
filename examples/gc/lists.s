# Mutators that are proved once, against the interface, and link to any collector.
# proofmark verify examples/gc/lists.s

    .include "word.inc"

/*@ import cells */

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
    ret
    .endm

# Calls an operation of the collector in s0.
    .macro ask operation
    mv   a0, s0
    call \operation
    .endm

    function list_sum
    /*@ let rest = items */
    enter
    li   a1, 0
    ask  gc_root
    mv   s1, a0
    li   s2, 0
    /*@
    invariant h.graph == old(h).graph && denotes(h, s1, value(h, s1)) && spells(h.graph.slots, value(h, s1), rest)
    invariant wrap(s2 + total(rest)) == wrap(total(items))
    decreases rest
    */
1:  andi t0, s1, 1
    bnez t0, 2f
    mv   a1, s1
    li   a2, 0
    ask  gc_read
    srli a0, a0, 1
    add  s2, s2, a0
    mv   a1, s1
    li   a2, 1
    ask  gc_read
    mv   s1, a0
    /*@ ghost rest = rest.tail */
    j    1b
2:  mv   a0, s2
    leave
    end list_sum

    function list_push
    enter
    mv   s2, a1
    ask  gc_alloc
    bnez a0, 1f
    ask  gc_collect
    ask  gc_alloc
    beqz a0, 2f
1:  mv   s1, a0
    /*@ let new = value(h, s1) */
    mv   a1, s1
    li   a2, 0
    mv   a3, s2
    ask  gc_write
    li   a1, 1
    ask  gc_root
    mv   a3, a0
    mv   a1, s1
    li   a2, 1
    ask  gc_write
    li   a1, 1
    mv   a2, s1
    ask  gc_set_root
    /*@
    let g = old(h).graph
    reachable.root(g, 0)  list_is_kept(g, new, h.graph.slots, g.roots[0], items)
    reachable.root(g, 1)  list_is_kept(g, new, h.graph.slots, g.roots[1], done)
    */
    li   a0, 1
2:  leave
    end list_push

    function list_reverse
    /*@ let items = whole  let done: list<int> = []  uses append_nil, append_associates, length_nonnegative */
    enter
    li   a1, 1
    li   a2, 1
    ask  gc_set_root
    /*@
    invariant h.graph.root_count == 2 && root_spells(h, 0, items) && root_spells(h, 1, done)
    invariant reverse(whole) == append(reverse(items), done)
    invariant old(h).room >= length(whole) ==> h.room >= length(items)
    decreases items
    */
1:  li   a1, 0
    ask  gc_root
    mv   a1, a0
    andi a0, a0, 1
    bnez a0, 2f
    li   a2, 0
    ask  gc_read
    mv   a1, a0
    ask  list_push
    beqz a0, 2f
    li   a1, 0                  # The push took back all words, so get this one again.
    ask  gc_root
    mv   a1, a0
    li   a2, 1
    ask  gc_read
    mv   a2, a0
    li   a1, 0
    ask  gc_set_root
    /*@ ghost done = Cons(items.head, done)  ghost items = items.tail */
    j    1b
2:  leave
    end list_reverse
