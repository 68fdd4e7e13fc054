# Makes, swaps and loads contexts, for RV64 and RV32. The contracts are in context.pmk.

    .include "buffers.inc"

/*@
import context

// A new context has its function in s0, and its own address in s1.
predicate unstarted(x: array, c: ptr, own: predicate(), first: predicate(), size: int) {
  requires coroutine(x[1], c, own, first, size) && x[2] == c && x[13] % 16 == 0
  owns u8[size] at x[13] - size
  owns own()
}

fn context_start: resumption(x, unstarted(x, c, own, first, size), with_buffer(c, first))
  ghost x: array, c: int, own: predicate(), first: predicate(), size: int
*/
context_start:
    /*@ unfold unstarted(x, c, own, first, size)  unfold with_buffer(c, first) */
    mv   a0, s1
    jr   s0
    end context_start

    function context_make
    lla  t0, context_start
    store t0, 0(a0)
    store a3, WORD(a0)
    store a0, 2 * WORD(a0)
    add  a1, a1, a2
    store a1, 13 * WORD(a0)
    inherit a0
    /*@
    owns x: usize[CONTEXT_WORDS] at c
    let private = unstarted(x, c, own, payload, size)
    */
    ret
    end context_make

    function context_swap
    each_of_context store, a0
    /*@
    owns x: usize[CONTEXT_WORDS] at from
    suspend resumption(x[0], x, caller, with_buffer(from, back))
    let private = caller
    owns context(from, back)
    */
    each_of_context load, a1
    ret
    end context_swap

    function context_load
    each_of_context load, a0
    ret
    end context_load
