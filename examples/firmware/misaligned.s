# An atomic increment that reports a misaligned address, by catching the trap. One source for RV32 and RV64.

/*@
import machine

// Returns 0, or the cause of the trap.
fn try_increment(p: ptr) -> usize
  writes counter: u32 at p - p % 4
  writes mode: privilege_mode()
  writes status: control_register(MSTATUS)
  writes control_register(MTVEC)
  writes epc: control_register(MEPC)
  writes control_register(MCAUSE)
  writes address: control_register(MTVAL)
  requires mode == MACHINE_MODE && is_unmodified(status)
  ensures mode == MACHINE_MODE
  ensures p % 4 == 0 ==> result == 0 && counter == (old(counter) + 1) % 2 ** 32
  ensures p % 4 != 0 ==> result == MISALIGNED_LOAD && address == p && epc == attempt && counter == old(counter)
  partial
*/
    .globl try_increment
    .balign 4
try_increment:
    la   t0, caught
    csrw mtvec, t0
attempt:
    /*@ invariant counter == old(counter) && mode == MACHINE_MODE && is_unmodified(status) */
    lr.w t0, (a0)
    addi t0, t0, 1
    sc.w t0, t0, (a0)
    bnez t0, attempt
    li   a0, 0
    ret

    .balign 4
caught:
    csrr a0, mcause
    ret
