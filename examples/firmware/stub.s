# A trap stub that answers each `ecall` with a number which the linker patches into its instructions. Its theorem holds
# wherever the code is loaded, and for every number that the two immediates can hold. One source for RV32 and RV64.

/*@
import machine

fn ask_version() -> usize
  writes mode: privilege_mode()
  writes status: control_register(MSTATUS)
  writes vector: control_register(MTVEC)
  writes control_register(MEPC)
  writes control_register(MCAUSE)
  writes control_register(MTVAL)
  requires mode == MACHINE_MODE && is_unmodified(status)
  ensures result == VERSION && vector == stub
  ensures mode == MACHINE_MODE && status_mie(status) == status_mie(old(status))
*/
    .globl ask_version
    .balign 4
ask_version:
    lla  t0, stub
    csrw mtvec, t0
    ecall
    ret

    .balign 4
stub:
    lui  a0, %hi(VERSION)
    addi a0, a0, %lo(VERSION)
    csrr t0, mepc
    addi t0, t0, 4
    csrw mepc, t0
    mret
