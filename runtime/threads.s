# Spawn, yield and exit for cooperative threads, on RV64 and RV32. The contracts are in threads.pmk.
#
# There are two lists of blocks: the rest of this round, and the next round. No contract speaks of that order.

    .include "buffers.inc"

    .equ CURRENT, 0
    .equ NOW, WORD
    .equ LATER, 2 * WORD
    .equ LINK, CONTEXT

/*@
import threads

def can_wake(state: ptr, shared: predicate() -> array, r: rules, w: waiter, j: int) -> bool {
  wakeup(w.buffer[0], w.buffer, w.private, turn(state, r, w.id, all_ready(state, shared, r, j), j), shared,
         r.rely(w.id, w.seen), j)
}

lemma readiness(state: int, shared: predicate() -> array, r: rules, left: int, l: lineup)
  ensures all_ready(state, shared, r, left, l) <==> forall w: waiter, j {can_wake(state, shared, r, w, j)} ::
    waits(l, w) && 0 <= j < left ==> can_wake(state, shared, r, w, j)
{
  let by_name = |w: waiter, j: int| wakeup(w.buffer[0], w.buffer, w.private,
    turn(state, r, w.id, |m| all_ready(state, shared, r, j, m), j), shared, r.rely(w.id, w.seen), j)
  forall w: waiter, j :: can_wake(state, shared, r, w, j) <==> by_name(w, j) by {
    extensionality(|m| all_ready(state, shared, r, j, m), all_ready(state, shared, r, j))
  }
  reveal all_ready
}

// The running thread `id` passes the shared value on, and `m` has the threads of `l` and perhaps the new one.
lemma passing_on(state: int, shared: predicate() -> array, r: rules, id: int, left: int, l: lineup, less: int,
                 m: lineup, new: waiter)
  requires fair(r, l) && all_ready(state, shared, r, left, l) && less <= left && r.guarantee(id, l.began, m.began)
  requires forall w: waiter :: waits(l, w) ==> w.id != id
  requires m.now == l.now && (m.later == l.later || m.later == Cons(new, l.later) && new.seen == m.began
    && forall j :: 0 <= j < less ==> can_wake(state, shared, r, new, j))
  ensures fair(r, m) && all_ready(state, shared, r, less, m)
{ readiness(state, shared, r, left, l); readiness(state, shared, r, less, m); hide can_wake; reveal lawful }

lemma waking(state: int, shared: predicate() -> array, r: rules, left: int, l: lineup, w: waiter, m: lineup)
  requires fair(r, l) && all_ready(state, shared, r, left, l) && left > 0 && m.began == l.began
  requires l.now == Cons(w, m.now) && l.later == m.later || l.now == [] && l.later == Cons(w, m.now) && m.later == []
  ensures fair(r, m) && all_ready(state, shared, r, left - 1, m) && r.rely(w.id, w.seen, l.began)
  ensures can_wake(state, shared, r, w, left - 1)
{
  readiness(state, shared, r, left, l); readiness(state, shared, r, left - 1, m)
  hide can_wake
  assert waits(l, w) && forall u: waiter :: waits(m, u) ==> waits(l, u)
}

lemma not_queued(p: int, block: int)
  reads l: queue(p)
  reads ptr at block + CONTEXT
  ensures forall w: waiter :: contains(l, w) ==> w.id != block
  decreases l
{
  if p != 0 {
    unfold queue(p)
    owns next: ptr at p + CONTEXT
    not_queued(next, block)
  }
}

// A thread that counts on these values of gp and tp.
signature heir_thread(state: ptr, shared: predicate() -> array, r: rules, id: int, own: predicate(), starts: set<array>,
                      size: int, globals: int, locals: int) = fn(self: ptr)
  switches
  noreturn
  partial
  always shared()
  takes began: scheduler(state, shared, r, id)
  takes v: shared()
  takes own()
  requires self == id && began.value == v && starts(v) && gp == globals && tp == locals
  stack size

// A new thread starts with its maker's gp and tp. This is a second name for thread_spawn, and so a second claim.
fn thread_spawn_heir(block: ptr, stack: ptr, size: usize, entry: ptr)
  ghost shared: predicate() -> array, r: rules, id: int, own: predicate(), starts: set<array>
  switches
  partial
  always shared()
  writes began: scheduler(thread_state, shared, r, id)
  reads v: shared()
  takes usize[CONTEXT_WORDS + 1] at block
  takes u8[size] at stack
  takes own()
  requires heir_thread(entry, thread_state, shared, r, block, own, starts, size, gp, tp)
  requires block != 0 && fits_floats(block) && (stack + size) % 16 == 0
  requires r.guarantee(id, began.value, v) && forall u: array :: r.rely(block, v, u) ==> starts(u)
  ensures began.value == v && thread_spawn_heir == thread_spawn
  stack 0

// A new thread has its function in s0, and its block in s1.
predicate unstarted(state: ptr, common: predicate() -> array, r: rules, id: int, x: array, own: predicate(),
                    starts: set<array>, size: int, first: array, globals: int, locals: int) {
  requires x[2] == id && x[13] % 16 == 0 && x[JUMP_WORDS] == globals && x[JUMP_WORDS + 1] == locals
  requires thread(x[1], state, common, r, id, own, starts, size)
    || heir_thread(x[1], state, common, r, id, own, starts, size, globals, locals)
  requires forall u: array :: r.rely(id, first, u) ==> starts(u)
  owns u8[size] at x[13] - size
  owns own()
}

fn thread_start: wakeup(x, unstarted(thread_state, common, r, id, x, own, starts, size, first, globals, locals),
                        turn(thread_state, r, id, all_ready(thread_state, common, r, j), j), common,
                        r.rely(id, first), j)
  ghost common: predicate() -> array, r: rules, id: int, x: array, own: predicate(), starts: set<array>, size: int
  ghost first: array, globals: int, locals: int, j: int
*/
thread_start:
    /*@
    unfold unstarted(thread_state, common, r, id, x, own, starts, size, first, globals, locals)
    if thread(x[1], thread_state, common, r, id, own, starts, size) { } else {
      assert heir_thread(x[1], thread_state, common, r, id, own, starts, size, globals, locals)
    }
    */
    mv   a0, s1
    jr   s0
    end thread_start

    function threads_init
    /*@
    let began = v
    let left = steps_left
    readiness(thread_state, shared, r, left, lineup(v, [], []))
    */
    lla  t0, thread_state
    store a0, CURRENT(t0)
    store zero, NOW(t0)
    store zero, LATER(t0)
    ret
    end threads_init

# Leaves the state's address in t0, and names the lineup `l`.
    .macro open_scheduler
    lla  t0, thread_state
    /*@
    unfold scheduler(thread_state, shared, r, id)
    unfold turn(thread_state, r, id, all_ready(thread_state, shared, r, left), left)
    owns first: ptr at t0 + NOW
    owns second: ptr at t0 + LATER
    not_queued(first, id)
    not_queued(second, id)
    owns now: queue(first)
    owns later: queue(second)
    let l = lineup(began, now, later)
    */
    .endm

# Puts a block in the next round.
    .macro enqueue block
    load t2, LATER(t0)
    store t2, LINK(\block)
    store \block, LATER(t0)
    .endm

    function thread_spawn
thread_spawn_heir:
    open_scheduler
    lla  t1, thread_start
    store t1, 0(a0)
    store a3, WORD(a0)
    store a0, 2 * WORD(a0)
    add  a1, a1, a2
    store a1, 13 * WORD(a0)
    inherit a0
    enqueue a0
    /*@
    owns x: usize[CONTEXT_WORDS] at block
    let private = unstarted(thread_state, shared, r, block, x, own, starts, size, v, old(gp), old(tp))
    let seen = v
    let new = waiter(block, x, private, v)
    passing_on(thread_state, shared, r, id, left, l, left, lineup(v, now, Cons(new, later)), new)
    ghost began = v
    */
    ret
    end thread_spawn

    function thread_yield
    open_scheduler
    load t1, CURRENT(t0)
    each_of_context store, t1
    enqueue t1
    /*@
    owns x: usize[CONTEXT_WORDS] at id
    let private = caller
    let seen = v
    let new = waiter(id, x, caller, v)
    let earlier = left
    suspend forall left :: 0 <= left < steps_left ==> wakeup(x[0], x, caller,
      turn(thread_state, r, id, all_ready(thread_state, shared, r, left), left), shared, r.rely(id, v), left)
    passing_on(thread_state, shared, r, id, earlier, l, steps_left, lineup(v, now, Cons(new, later)), new)
    ghost left = steps_left
    */
    j    dispatch
    end thread_yield

    function thread_exit
    open_scheduler
    /*@ passing_on(thread_state, shared, r, id, left, l, left, lineup(v, now, later), now.head) */
    j    dispatch
    end thread_exit

/*@
// Wakes the next thread.
fn dispatch()
  ghost shared: predicate() -> array, r: rules, left: int
  jumps
  noreturn
  partial
  always shared()
  takes v: shared()
  takes ptr at thread_state + CURRENT
  takes first: ptr at thread_state + NOW
  takes second: ptr at thread_state + LATER
  takes now: queue(first)
  takes later: queue(second)
  requires fair(r, lineup(v, now, later)) && all_ready(thread_state, shared, r, left, lineup(v, now, later))
  requires (has(now, r.main) || has(later, r.main)) && steps_left <= left
*/
dispatch:
    lla  t0, thread_state
    load t1, NOW(t0)
    bnez t1, 1f
    load t1, LATER(t0)
    store zero, LATER(t0)
1:  load t2, LINK(t1)
    store t2, NOW(t0)
    store t1, CURRENT(t0)
    /*@
    owns x: usize[CONTEXT_WORDS] at t1
    owns rest: queue(t2)
    let others = if first == 0 { [] } else { later }
    let w = waiter(t1, x, private, seen)
    let began = v
    waking(thread_state, shared, r, left, lineup(v, now, later), w, lineup(v, rest, others))
    assert wakeup(x[0], x, private, turn(thread_state, r, t1, all_ready(thread_state, shared, r, left - 1), left - 1),
                  shared, r.rely(t1, seen), left - 1)
    */
    each_of_context load, t1
    ret
    end dispatch

    .bss
    .balign WORD
    .globl thread_state
thread_state:
    .zero 3 * WORD
