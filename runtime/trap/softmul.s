# Emulates mul, mulh, mulhsu and mulhu on an RV32I core. Point mtvec at `softmul_trap`, and mscratch at 128 bytes that
# are 16-aligned and have 16 more below them. Any other trap stops the core.

    .include "wrapper.inc"

    .globl softmul_trap, softmul_simulates
    .balign 4
softmul_simulates:                  # puts the theorem of this name into the file's digest
softmul_trap:
    trap_wrapper

/*@
import simulation

fn emulate()
  writes saved: u32[32] at sp
  reads mode: privilege_mode()
  reads cause: control_register(MCAUSE)
  writes epc: control_register(MEPC)
  reads word: u32 at epc
  requires mode == MACHINE_MODE && cause == ILLEGAL_INSTRUCTION && is_multiplication(word)
  ensures epc == old(epc) + 4
  ensures forall i :: 0 <= i < 32 ==>
    saved[i] == if i == field_rd(word) { product_for(word, old(saved)) } else { old(saved)[i] }
  stack 16

// The same code, at any other trap. It reads the instruction only if that is illegal.
fn decline()
  reads mode: privilege_mode()
  reads cause: control_register(MCAUSE)
  reads epc: control_register(MEPC)
  reads words: u32[suspects(cause)] at suspect(cause, epc)
  requires mode == MACHINE_MODE && (cause == ILLEGAL_INSTRUCTION ==> !is_multiplication(words[0]))
  noreturn
  partial
  stack 0
*/
emulate:
decline:
    csrr t0, mcause
    li   t1, 2
    bne  t0, t1, stop
    csrr t0, mepc
    lw   t1, 0(t0)                  # mtval need not have the instruction
    andi t2, t1, 0x7f
    li   t3, 0x33
    bne  t2, t3, stop
    srli t2, t1, 25
    li   t3, 1
    bne  t2, t3, stop
    srli a2, t1, 12
    andi a2, a2, 7
    li   t3, 4
    bgeu a2, t3, stop
    addi t0, t0, 4
    csrw mepc, t0

    .macro slot to, lowest          # the address of the register whose number starts at this bit
    srli \to, t1, \lowest
    andi \to, \to, 31
    slli \to, \to, 2
    add  \to, \to, sp
    .endm
    slot a0, 15
    lw   a0, 0(a0)
    slot a1, 20
    lw   a1, 0(a1)
    slot t2, 7
    addi sp, sp, -16
    sw   ra, 0(sp)
    sw   t2, 4(sp)
    call multiply
    lw   ra, 0(sp)
    lw   t2, 4(sp)
    addi sp, sp, 16
    sw   a0, 0(t2)                  # the wrapper never loads the slot of x0
    ret

stop:
    wfi
    j    stop

/*@
fn multiply(a: u32, b: u32, variant: u32) -> u32
  requires variant < 4
  ensures result == product(variant, a, b)
*/
multiply:
    /*@ corrections(a, b, variant) */
    li   a3, 0                      # a4 and a3 are the high and the low word
    li   a4, 0
    li   a5, 32
1:  /*@ invariant 0 < a5 <= 32 && 2 ** 32 * a4 + a3 == upper_product(a, b, a5)
        decreases a5
        next_bit(a, b, a5 - 1) */
    addi a5, a5, -1
    srli t0, a3, 31
    add  a3, a3, a3
    add  a4, a4, a4
    add  a4, a4, t0
    srl  t0, a1, a5
    andi t0, t0, 1
    beqz t0, 2f
    add  a3, a3, a0
    sltu t0, a3, a0
    add  a4, a4, t0
2:  bnez a5, 1b

    beqz a2, 5f                     # mul
    li   t0, 3
    beq  a2, t0, 4f                 # mulhu
    bgez a0, 3f
    sub  a4, a4, a1
3:  li   t0, 2
    beq  a2, t0, 4f                 # mulhsu
    bgez a1, 4f
    sub  a4, a4, a0
4:  mv   a3, a4
5:  mv   a0, a3
    ret

/*@
// The handler takes an illegal multiplication at `s` to the state that the instruction would have led to.
lemma emulates(p: program, frame: int, s: state, word: int)
  requires certified(p) && has_wrapper("softmul_trap", "emulate", p.image) && !p.machine.linux
  requires is_installed(p, address_of(p, "softmul_trap"), frame, 16, s) && is_fetched(frame, s, word)
  requires is_multiplication(word)
  ensures exists t: state :: glides(p.machine, refuse(p.machine, s, 2).next, t) && has_multiplied(p, frame, s, word, t)
{
  hide address_of, links, meets, is_unlocked, is_unmodified, bits, trap_status, return_status, load, registers
  hide is_multiplication, product_for, both, holds, control_register, privilege_mode, shows, has_multiplied
  let entry = address_of(p, "softmul_trap")
  let trapped = refuse(p.machine, s, 2).next
  wrapper_is_loaded(p, "softmul_trap", "emulate")
  takes_trap(p, entry, frame, 16, s, 2, p.machine.chooses(s, MTVAL, 0) % 2 ** p.machine.isa.xlen, trapped)
  enters_body(p, entry, frame, 16, trapped)
  apply obtained with u

  let saved = words_at(u.memory, frame)
  let k = contract_of_emulate(p, saved, word, MACHINE_MODE, 2, s.pc, registers(32, u))
  assert meets(p, "emulate", registers(32, u), k) by { hide contract_of_emulate }
  spans_trap(p, entry, frame, 16, u)
  shows_instruction(frame, s, word, u.memory)
  runs_body(p, entry, frame, 16, u, "emulate", k, trap_parts_at(frame))
  apply obtained with v
  obtain later: array :: has_part(v, trap_heap(frame, later, MACHINE_MODE, 2, s.pc + 4)) && forall i :: 0 <= i < 32 ==>
    later[i] == if i == field_rd(word) { product_for(word, saved) } else { saved[i] }
  has_trap_heap(v, frame, later, MACHINE_MODE, 2, s.pc + 4)

  glides_on(p.machine, trapped, u, v)
  resumes_after(p, frame, s, word, trapped, u, v)
  apply obtained with t
  glides_on(p.machine, trapped, v, t)
}

// A program that behaves for `n` steps on the core with Zmmul added gets to the same state on this core, in at least as
// many steps.
lemma softmul_simulates(p: program)
  requires certified(p) && has_wrapper("softmul_trap", "emulate", p.image)
  requires !p.machine.linux && !p.machine.isa.compressed
  ensures forall frame, s: state, ideal: state, n ::
    is_installed(p, address_of(p, "softmul_trap"), frame, 16, s) && mirrors(frame, s, ideal)
    && behaves_for(p, frame, ideal, n) ==>
      exists j :: j >= n && mirrors(frame, run(p.machine, s, j), run(with_zmmul(p.machine), ideal, n))
{
  hide certified, address_of, is_installed, is_fetched, is_multiplication, has_multiplied, refuse, mirrors, behaves_for
  hide run, with_zmmul
  apply introduce with frame, s, ideal, n
  assert is_emulated(p, frame) by { apply by_definition with at, word; emulates(p, frame, at, word) }
  simulates(p, frame, s, ideal, n)
}

lemma declines(p: program, frame: int, s: state, cause: int, detail: int)
  requires certified(p) && has_wrapper("softmul_trap", "decline", p.image) && !p.machine.linux
  requires is_installed(p, address_of(p, "softmul_trap"), frame, 16, s) && is_other_trap(frame, s, cause)
  ensures exists t: state :: glides(p.machine, trap(s, cause, detail).next, t) && has_stopped(p, frame, s, t)
{
  hide address_of, links, meets, is_unlocked, is_unmodified, bits, trap_status, load, registers, is_stopped
  hide is_multiplication, both, control_register, privilege_mode, shows
  let entry = address_of(p, "softmul_trap")
  let trapped = trap(s, cause, detail).next
  wrapper_is_loaded(p, "softmul_trap", "decline")
  takes_trap(p, entry, frame, 16, s, cause, detail, trapped)
  enters_body(p, entry, frame, 16, trapped)
  apply obtained with u

  let words = just(load(s.memory, s.pc, 4))
  let k = contract_of_decline(p, words, MACHINE_MODE, cause, s.pc, registers(32, u))
  assert meets(p, "decline", registers(32, u), k) by { hide contract_of_decline }
  spans_cause(u)
  shows_suspect(frame, s, cause, u.memory)
  stops_in_body(p, entry, frame, 16, u, "decline", k, cause_parts)
  witness u
}

// Any other trap stops the core, with nothing changed outside the frame.
lemma softmul_stops(p: program)
  requires certified(p) && has_wrapper("softmul_trap", "decline", p.image)
  requires !p.machine.linux
  ensures forall frame, s: state, cause, detail ::
    is_installed(p, address_of(p, "softmul_trap"), frame, 16, s) && is_other_trap(frame, s, cause) ==>
      exists t: state :: glides(p.machine, trap(s, cause, detail).next, t) && has_stopped(p, frame, s, t)
{
  hide certified, address_of, is_installed, is_other_trap, has_stopped, trap
  apply introduce with frame, s, cause, detail
  declines(p, frame, s, cause, detail)
}
*/
