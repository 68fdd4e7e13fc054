    .text
/*@
def value(a: array, n: int) -> int
  decreases n
{ if n <= 0 { 0 } else { value(a, n - 1) + a[n - 1] * 2 ** (64 * (n - 1)) } }

fn bignum_mul8(out: ptr, p: ptr, q: ptr)
  reads  x: u64[8] at p
  reads  y: u64[8] at q
  writes z: u64[16] at out
  ensures value(z, 16) == value(x, 8) * value(y, 8)
*/
    .globl bignum_mul8
bignum_mul8:
    .irp j, 0, 1, 2, 3, 4, 5, 6, 7
    sd    zero, 8 * \j(a0)
    .endr
    .irp i, 0, 1, 2, 3, 4, 5, 6, 7
    ld    t0, 8 * \i(a1)
    li    t1, 0                 # carry limb
    .irp j, 0, 1, 2, 3, 4, 5, 6, 7
    ld    t2, 8 * \j(a2)
    ld    t3, 8 * (\i + \j)(a0)
    mul   t4, t0, t2
    mulhu t5, t0, t2
    add   t3, t3, t1
    sltu  t1, t3, t1
    add   t3, t3, t4
    sltu  t4, t3, t4
    add   t1, t1, t4
    add   t1, t1, t5
    sd    t3, 8 * (\i + \j)(a0)
    .endr
    sd    t1, 8 * (\i + 8)(a0)
    .endr
    ret
