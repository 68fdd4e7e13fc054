# Loads, stores and moves of floating-point registers, for the ABI lp64d.

/*@
import machine

fn save(p: ptr)
  reads f: float_registers()
  writes slots: u64[2] at p
  ensures slots[0] == f[8] && slots[1] == f[9]
*/
save:
    fsd  fs0, 0(a0)
    fsd  fs1, 8(a0)
    ret

/*@
fn borrow(x: u64) -> u64
  writes f: float_registers()
  ensures result == x && f[10] == x
*/
borrow:
    addi sp, sp, -16
    sd   ra, 0(sp)
    fsd  fs0, 8(sp)
    fmv.d.x fs0, a0
    fmv.d fa0, fs0
    call idle
    fmv.x.d a0, fs0
    fld  fs0, 8(sp)
    ld   ra, 0(sp)
    addi sp, sp, 16
    ret

/*@ fn idle() */
idle:
    ret

/*@
fn magnitude(p: ptr) -> u32
  writes f: float_registers()
  writes single: u32 at p
  ensures single == old(single) % 2 ** 31 && result == old(single)
*/
magnitude:
    flw  fa0, 0(a0)
    fabs.s fa1, fa0
    fsw  fa1, 0(a0)
    fmv.x.w a0, fa0
    ret
