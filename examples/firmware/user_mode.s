# Installs a trap vector, drops to user mode, and serves two calls from there. One source for RV32 and RV64.

    .equ MPP, 0x1800
    .equ EVERYTHING, 0x1f           # a power of two that may be read, written and run

/*@
import machine

// User mode has the kernel add a0 and a1, and then asks to stop. `last` is the cause that the kernel saw.
fn add_for_user(x: usize, y: usize) -> usize
  writes mode: privilege_mode()
  writes status: control_register(MSTATUS)
  writes vector: control_register(MTVEC)
  writes control_register(MEPC)
  writes last: control_register(MCAUSE)
  writes control_register(MTVAL)
  writes settings: control_register(PMPCFG0)
  writes control_register(PMPADDR0)
  requires mode == MACHINE_MODE && is_unmodified(status) && is_unlocked(settings)
  ensures result == wrap(x + y)
  ensures mode == MACHINE_MODE && last == USER_CALL && status_mpp(status) == USER_MODE && vector == kernel
*/
    .globl add_for_user
    .balign 4
add_for_user:
    la   t0, kernel
    csrw mtvec, t0
    li   t0, 0xffffffff
    csrw pmpaddr0, t0
    li   t0, EVERYTHING
    csrw pmpcfg0, t0
    li   t0, MPP
    csrc mstatus, t0
    la   t0, user
    csrw mepc, t0
    mret

    .balign 4
user:
    li   a7, 1
    ecall
    li   a7, 0
    ecall

    .balign 4
kernel:
    beqz a7, 1f
    add  a0, a0, a1
    csrr t0, mepc
    addi t0, t0, 4
    csrw mepc, t0
    mret
1:  ret
