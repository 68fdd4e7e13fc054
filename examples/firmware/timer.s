# A timer handler for RV32 that sets the next alarm, and that the code which it interrupts cannot notice.
# Point mtvec at `timer_trap`, and mscratch at 128 bytes that are 16-aligned.
# It takes every trap for the timer's.

    .equ MTIMECMP, 0x2004000
    .equ PERIOD, 10000

    .include "wrapper.inc"

    .globl timer_trap
    .balign 4
timer_trap:
    trap_wrapper

/*@
import handlers

// The alarm was read, and written back one period later.
opaque def rearmed(before: list<transfer>, after: list<transfer>) -> bool {
  exists low, high :: after ==
    Cons(Stored(MTIMECMP, 4, (low + PERIOD) % 2 ** 32),
      Cons(Stored(MTIMECMP + 4, 4, (high + (low + PERIOD) / 2 ** 32) % 2 ** 32),
        Cons(Loaded(MTIMECMP + 4, 4, high), Cons(Loaded(MTIMECMP, 4, low), before))))
}

fn rearm()
  reads device(MTIMECMP, 8)
  writes bus: device_accesses()
  ensures rearmed(old(bus), bus)
  uses rearmed
*/
rearm:
    li   t0, MTIMECMP
    lw   t1, 0(t0)
    lw   t2, 4(t0)
    li   t3, PERIOD
    add  t1, t1, t3
    sltu t3, t1, t3
    add  t2, t2, t3
    sw   t2, 4(t0)
    sw   t1, 0(t0)
    ret

/*@
def has_timer(s: state) -> bool {
  forall a :: MTIMECMP <= a < MTIMECMP + 8 ==> s.allows(Device, a) && !s.allows(Read, a) && !s.allows(Write, a)
}

def may_interrupt(p: program, frame: int, s: state) -> bool {
  is_installed(p, address_of(p, "timer_trap"), frame, 0, s) && has_timer(s) && interruptible(s)
  && 0 <= s.pc < 2 ** 32 && s.pc % instruction_alignment(p.machine.isa) == 0
}

// All is as it was, but for the trap registers, the frame and the alarm.
def is_unnoticed(p: program, frame: int, s: state, t: state) -> bool {
  is_installed(p, address_of(p, "timer_trap"), frame, 0, t) && is_undisturbed(frame, 0, s, t) && t.pc == s.pc
  && rearmed(s.bus.transfers, t.bus.transfers) && forall i :: 0 < i < 32 ==> registers(32, t)[i] == registers(32, s)[i]
}

lemma serves_alarm(p: program, frame: int, s: state)
  requires certified(p) && has_wrapper("timer_trap", "rearm", p.image) && !p.machine.linux && may_interrupt(p, frame, s)
  ensures exists t: state :: glides(p.machine, tick(p.machine, s, true), t) && is_unnoticed(p, frame, s, t)
{
  hide address_of, links, meets, is_unlocked, is_unmodified, bits, trap_status, return_status, registers, step, load
  hide both, device, device_accesses, instruction_alignment, interruptible
  let entry = address_of(p, "timer_trap")
  let trapped = trap(s, 2 ** (p.machine.isa.xlen - 1) + 7, 0).next
  wrapper_is_loaded(p, "timer_trap", "rearm")
  takes_trap(p, entry, frame, 0, s, 2 ** (p.machine.isa.xlen - 1) + 7, 0, trapped)
  assert tick(p.machine, s, true) == trapped
  enters_body(p, entry, frame, 0, trapped)
  obtain u: state :: glides(p.machine, trapped, u) && is_handling(p, entry, frame, 0, u) && is_like(frame, trapped, u)
    && u.pc == entry + 272 && registers(32, u)[1] == entry + 144 && registers(32, u)[2] == frame
    && forall i :: 0 <= i < 32 ==> words_at(u.memory, frame)[i] == registers(32, trapped)[i]

  let k = contract_of_rearm(p, u.bus.transfers, registers(32, u))
  let alarm = |a: int| device_at(MTIMECMP + 8) < a <= device_at(MTIMECMP)
  let owned = |a: int| alarm(a) || a == bus_at
  assert meets(p, "rearm", registers(32, u), k) by { hide contract_of_rearm }
  spans_device(u, MTIMECMP, 8)
  spans_transfers(u)
  spans_both(u, alarm, device(MTIMECMP, 8), |a| a == bus_at, device_accesses(u.bus.transfers), owned)
  runs_body(p, entry, frame, 0, u, "rearm", k, owned)
  obtain v: state, g: heap :: glides(p.machine, u, v) && is_handling(p, entry, frame, 0, v)
    && v.pc == entry + 144 && registers(32, v)[2] == frame && is_served(frame, 0, owned, u, v)
    && k.postcondition(registers(32, v), v.steps - u.steps, g) && forall h: assertion :: h(g) ==> has_part(v, h)
  assert rearmed(s.bus.transfers, v.bus.transfers) by { uses has_both, has_transfers }
  assert v.csr[MEPC] == s.pc && 0 <= frame by { reveal has_room }
  forall i :: 0 <= i < 32 ==> words_at(v.memory, frame)[i] == words_at(u.memory, frame)[i] by {
    load_agrees(v.memory, frame + 4 * i, u.memory, frame + 4 * i, 4)
  }

  hide words_at
  returns_to(p, frame, 0, s, trapped, u, owned, v)
  obtain t: state :: glides(p.machine, v, t) && is_installed(p, entry, frame, 0, t) && is_undisturbed(frame, 0, s, t)
    && t.pc == s.pc && t.bus == v.bus && forall i :: 0 < i < 32 ==> registers(32, t)[i] == words_at(v.memory, frame)[i]
  glides_on(p.machine, trapped, u, v)
  glides_on(p.machine, trapped, v, t)
  witness t
}

// Wherever the interrupt is taken, the handler runs to its end, which no second interrupt can delay.
lemma timer_is_invisible(p: program)
  requires certified(p) && has_wrapper("timer_trap", "rearm", p.image)
  requires !p.machine.linux
  ensures forall frame, s: state :: may_interrupt(p, frame, s) ==>
    exists t: state :: glides(p.machine, tick(p.machine, s, true), t) && is_unnoticed(p, frame, s, t)
{
  hide certified, may_interrupt, is_unnoticed, tick
  forall frame, s: state :: may_interrupt(p, frame, s) ==>
    exists t: state :: glides(p.machine, tick(p.machine, s, true), t) && is_unnoticed(p, frame, s, t) by {
    serves_alarm(p, frame, s)
  }
}
*/
