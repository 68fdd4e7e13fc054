# Dining philosophers, who take the lower of their two forks first. A fork is 0, or the thread that holds it.
# Whoever holds the highest fork holds two and can eat, so there is no circle of waiting threads.

    .include "buffers.inc"

    .equ SEATS, 5
    .equ MEALS, 2
# A seat has a thread's block, and at its end the stack.
    .equ SEAT, 512
    .equ STACK, 64

/*@
import linux
import threads

predicate table(p: ptr) -> array {
  owns v: usize[SEATS] at p
  requires v[SEATS - 1] == 0 || v[SEATS - 1] == v[SEATS - 2] || v[SEATS - 1] == v[0]
  v
}

def same_forks(id: int, u: array, v: array) -> bool { id != 0 ==> forall k :: 0 <= k < SEATS ==> (u[k] == id <==> v[k] == id) }

def only_own(id: int, u: array, v: array) -> bool {
  forall k :: 0 <= k < SEATS && u[k] != v[k] ==> (u[k] == 0 || u[k] == id) && (v[k] == 0 || v[k] == id)
}

def manners(main: int) -> rules { rules(same_forks, only_own, main) }

lemma manners_agree(main: int) ensures lawful(manners(main)) { reveal lawful }

fn take(k: usize, self: ptr)
  switches
  partial
  always table(forks)
  writes began: scheduler(thread_state, table(forks), manners(seats), self)
  writes v: table(forks)
  requires k < SEATS && self != 0 && only_own(self, began.value, v) && (k == SEATS - 1 ==> v[0] == self || v[k - 1] == self)
  ensures only_own(self, began.value, v) && forall j :: 0 <= j < SEATS ==> (v[j] == self <==> j == k || old(v)[j] == self)
*/
take:
    addi sp, sp, -32
    store ra, 0(sp)
    lla  t0, forks
    slli a0, a0, LOG_WORD
    add  a0, a0, t0
    store a0, WORD(sp)
    store a1, 2 * WORD(sp)
    /*@ invariant only_own(self, began.value, v) && same_forks(self, old(v), v) */
1:  call thread_yield
    load a0, WORD(sp)
    load t0, 0(a0)
    bnez t0, 1b
    load t0, 2 * WORD(sp)
    store t0, 0(a0)
    load ra, 0(sp)
    addi sp, sp, 32
    ret

/*@
def is_seat(seats: int, id: int) -> bool { seats != 0 && 0 <= id - seats < SEATS * SEAT && (id - seats) % SEAT == 0 }
def empty_handed(id: int, v: array) -> bool { forall k :: 0 <= k < SEATS ==> v[k] != id }

// Returns how many of its two forks it held at the end of the meal.
fn dine(self: ptr) -> usize
  switches
  partial
  always table(forks)
  writes began: scheduler(thread_state, table(forks), manners(seats), self)
  writes v: table(forks)
  requires is_seat(seats, self) && self != 0 && only_own(self, began.value, v) && empty_handed(self, v)
  ensures result == 2 && only_own(self, began.value, v) && empty_handed(self, v)
*/
dine:
    addi sp, sp, -32
    store ra, 0(sp)
    store s0, WORD(sp)
    store s1, 2 * WORD(sp)
    store s2, 3 * WORD(sp)
    mv   s2, a0
    lla  t0, seats
    sub  s1, a0, t0
    srli s1, s1, 9
    addi s0, s1, -1
    bnez s1, 1f
    li   s0, 0
    li   s1, SEATS - 1
1:  .irp fork, s0, s1
    mv   a0, \fork
    mv   a1, s2
    call take
    .endr
    call thread_yield
    lla  t0, forks
    li   a0, 0
    .irp fork, s1, s0
    slli t1, \fork, LOG_WORD
    add  t1, t1, t0
    load t2, 0(t1)
    xor  t2, t2, s2
    seqz t2, t2
    add  a0, a0, t2
    store zero, 0(t1)
    .endr
    load ra, 0(sp)
    load s0, WORD(sp)
    load s1, 2 * WORD(sp)
    load s2, 3 * WORD(sp)
    addi sp, sp, 32
    ret

/*@
predicate seated(seats: int, id: int) { requires is_seat(seats, id) && id != 0 && id != seats }

fn philosopher: thread(thread_state, table(forks), manners(seats), me, seated(seats, me), empty_handed(me), STACK)
  ghost me: int

fn _start()
  jumps
  noreturn
  partial
  writes trace: system_calls()
  takes u8[SEATS * SEAT] at seats
  takes usize[3] at thread_state
  takes v: usize[SEATS] at forks
  requires seats % 16 == 0 && seats != 0 && forall k :: 0 <= k < SEATS ==> v[k] == 0
  exits status == 2
*/
philosopher:
    /*@ unfold seated(seats, me) */
    mv   s0, a0
    .rept MEALS
    mv   a0, s0
    call dine
    .endr
    tail thread_exit

    .globl thread_state
    function _start
    lla  s0, seats
    addi sp, s0, SEAT
    mv   a0, s0
    /*@ manners_agree(seats)  ghost shared = table(forks), r = manners(seats) */
    call threads_init
    .rept SEATS - 1
    addi s0, s0, SEAT
    mv   a0, s0
    addi a1, s0, SEAT - STACK
    li   a2, STACK
    lla  a3, philosopher
    /*@ ghost own = seated(seats, s0), starts = empty_handed(s0) */
    call thread_spawn
    .endr
    .rept MEALS
    lla  a0, seats
    call dine
    .endr
    li   a7, 93
    ecall

    .bss
    .balign 16
seats:
    .zero SEATS * SEAT
forks:
    .zero SEATS * WORD
