# Parts of the machine inside predicates, and a write to mstatus.

/*@
import machine

predicate console() -> list<transfer> {
  owns device(4096, 8)
  requires device_takes(4096, 8, 1)
  owns transfers: device_accesses()
  transfers
}

fn put(c: u8)
  writes sent: console()
  ensures sent == Cons(Stored(4096, 1, c), old(sent))
*/
put:
    li   t0, 4096
    sb   a0, 0(t0)
    ret

/*@ fn count_down(n: usize) writes console() */
count_down:
    li   t0, 4096
1:  beqz a0, 2f
    sb   a0, 0(t0)
    addi a0, a0, -1
    j    1b
2:  ret

/*@
fn mask() -> usize
  reads mode: privilege_mode()
  writes status: control_register(MSTATUS)
  requires mode == MACHINE_MODE && is_unmodified(status) && status_mpp(status) % 3 == 0
  ensures status_mie(status) == 0 && result == 8 * status_mie(old(status))
*/
mask:
    csrrci a0, mstatus, 8
    andi a0, a0, 8
    fence.i
    ret

/*@
predicate trap_registers() -> int {
  owns control_register(MEPC)
  owns cause: control_register(MCAUSE)
  owns control_register(MTVAL)
  owns control_register(MTVEC)
  cause
}

fn catch_breakpoint()
  reads mode: privilege_mode()
  writes status: control_register(MSTATUS)
  writes cause: trap_registers()
  requires mode == MACHINE_MODE && is_unmodified(status)
  ensures cause == BREAKPOINT
*/
    .balign 4
catch_breakpoint:
    lla  t0, 1f
    csrw mtvec, t0
    ebreak
    .balign 4
1:  ret
