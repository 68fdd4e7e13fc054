# Makes, swaps and loads contexts, for RV64 and RV32. The contracts are in context.pmk.

    .include "buffers.inc"

/*@
import context

// A coroutine that counts on these values of gp and tp.
signature heir(c: ptr, own: predicate(), payload: predicate(), size: int, globals: int, locals: int) = fn(self: ptr)
  switches
  noreturn
  requires self == c && gp == globals && tp == locals
  takes usize[CONTEXT_WORDS] at c
  takes own()
  takes payload()
  stack size

// A new context starts with its maker's gp and tp. This is a second name for context_make, and so a second claim.
fn context_make_heir(c: ptr, stack: ptr, size: usize, entry: ptr)
  ghost own: predicate(), payload: predicate()
  switches
  requires heir(entry, c, own, payload, size, gp, tp) && (stack + size) % 16 == 0 && fits_floats(c)
  takes usize[CONTEXT_WORDS] at c
  takes u8[size] at stack
  takes own()
  gives context(c, payload)
  ensures context_make_heir == context_make
  stack 0

// A new context has its function in s0, and its own address in s1.
predicate unstarted(x: array, c: ptr, own: predicate(), first: predicate(), size: int, globals: int, locals: int) {
  requires x[2] == c && x[13] % 16 == 0 && x[JUMP_WORDS] == globals && x[JUMP_WORDS + 1] == locals
  requires coroutine(x[1], c, own, first, size) || heir(x[1], c, own, first, size, globals, locals)
  owns u8[size] at x[13] - size
  owns own()
}

fn context_start: resumption(x, unstarted(x, c, own, first, size, globals, locals), with_buffer(c, first))
  ghost x: array, c: int, own: predicate(), first: predicate(), size: int, globals: int, locals: int
*/
context_start:
    /*@
    unfold unstarted(x, c, own, first, size, globals, locals)
    unfold with_buffer(c, first)
    if coroutine(x[1], c, own, first, size) { } else { assert heir(x[1], c, own, first, size, globals, locals) }
    */
    mv   a0, s1
    jr   s0
    end context_start

    function context_make
context_make_heir:
    lla  t0, context_start
    store t0, 0(a0)
    store a3, WORD(a0)
    store a0, 2 * WORD(a0)
    add  a1, a1, a2
    store a1, 13 * WORD(a0)
    inherit a0
    /*@
    owns x: usize[CONTEXT_WORDS] at c
    let private = unstarted(x, c, own, payload, size, old(gp), old(tp))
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
