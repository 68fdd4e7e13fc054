    .text
/*@
def value(a: array, n: int) -> int
  decreases n
{ if n <= 0 { 0 } else { value(a, n - 1) + a[n - 1] * 2 ** (64 * (n - 1)) } }

// `r` is `x * y`, divided by `n` limbs modulo `m`.
opaque def montgomery(r: int, x: int, y: int, m: int, n: int) -> bool
{ (r * 2 ** (64 * n) - x * y) % m == 0 }

// One round adds `limb * y`, and the multiple of `m` that makes the sum divisible by a limb.
def round(after: int, before: int, limb: int, y: int, u: int, m: int) -> bool
{ after * 2 ** 64 == before + limb * y + u * m }

lemma multiple_of(k: int, m: int, a: int)
  requires 0 < m && a == k * m
  ensures a % m == 0
{ }

lemma starts(y: int, m: int)
  ensures montgomery(0, 0, y, m, 0)
{ reveal montgomery }

lemma round_divides(after: int, before: int, x: int, limb: int, y: int, u: int, m: int, n: int)
  requires montgomery(before, x, y, m, n) && round(after, before, limb, y, u, m) && 0 <= n && 0 < m
  ensures montgomery(after, x + limb * 2 ** (64 * n), y, m, n + 1)
{
  reveal montgomery
  let scale = 2 ** (64 * n)
  let k = (before * scale - x * y) / m
  assert before * scale - x * y == k * m
  assert after * 2 ** (64 * (n + 1)) == (before + limb * y + u * m) * scale
  multiple_of(k + u * scale, m, after * 2 ** (64 * (n + 1)) - (x + limb * scale) * y)
}

lemma round_stays_small(after: int, before: int, limb: int, y: int, u: int, m: int)
  requires round(after, before, limb, y, u, m) && before < 2 * m && 0 <= y < m && limb < 2 ** 64 && u < 2 ** 64
  ensures after < 2 * m
{ assert limb * y <= (2 ** 64 - 1) * y  assert u * m <= (2 ** 64 - 1) * m }

lemma subtracts(r: int, x: int, y: int, m: int)
  requires montgomery(r, x, y, m, 4) && 0 < m
  ensures montgomery(r - m, x, y, m, 4)
{
  reveal montgomery
  multiple_of((r * 2 ** 256 - x * y) / m - 2 ** 256, m, (r - m) * 2 ** 256 - x * y)
}
*/

    # (t6, \sum) = \sum + t6 + a5 * \limb
    .macro multiply_add sum, limb
    ld    a6, \limb
    mulhu a7, a5, a6
    mul   a6, a5, a6
    add   \sum, \sum, t6
    sltu  t6, \sum, t6
    add   \sum, \sum, a6
    sltu  a6, \sum, a6
    add   t6, t6, a6
    add   t6, t6, a7
    .endm

    # (t5, t4, t3, t2, t1, t0) += a5 * the four limbs at \base
    .macro add_row base
    li    t6, 0
    multiply_add t0, 0(\base)
    multiply_add t1, 8(\base)
    multiply_add t2, 16(\base)
    multiply_add t3, 24(\base)
    add   t4, t4, t6
    sltu  t6, t4, t6
    add   t5, t5, t6
    .endm

    # \difference = z[\j] - m[\j] - t6, with the borrow in t6
    .macro subtract difference, j
    ld    a6, 8 * \j(s0)
    ld    a7, 8 * \j(s3)
    sltu  a5, a6, a7
    sub   a6, a6, a7
    sltu  a7, a6, t6
    sub   \difference, a6, t6
    add   t6, a5, a7
    .endm

/*@
// One round on a sum of five limbs: four in `z`, and `top`. The result is the new top limb.
fn montgomery_round(out: ptr, top: u64, q: ptr, r: ptr, k: u64, limb: u64) -> u64
  reads  y: u64[4] at q
  reads  m: u64[4] at r
  writes z: u64[4] at out
  requires wrap(k * m[0] + 1) == 0
  ensures round(value(z, 4) + 2 ** 256 * result, value(old(z), 4) + 2 ** 256 * top, limb, value(y, 4),
                wrap(k * wrap(old(z)[0] + wrap(limb * y[0]))), value(m, 4))
*/
montgomery_round:
    ld    t0, 0(a0)
    ld    t1, 8(a0)
    ld    t2, 16(a0)
    ld    t3, 24(a0)
    mv    t4, a1
    li    t5, 0
    add_row a2
    mul   a5, t0, a4
    /*@ assert wrap(t0 + a5 * m[0]) == 0 */
    add_row a3
    sd    t1, 0(a0)
    sd    t2, 8(a0)
    sd    t3, 16(a0)
    sd    t4, 24(a0)
    mv    a0, t5
    ret

/*@
// Montgomery multiplication, one limb of `x` a round. `k` is minus the inverse of the modulus, modulo a limb.
fn montgomery_mul4(out: ptr, p: ptr, q: ptr, r: ptr, k: u64)
  reads  x: u64[4] at p
  reads  y: u64[4] at q
  reads  m: u64[4] at r
  writes z: u64[4] at out
  requires value(y, 4) < value(m, 4) && wrap(k * m[0] + 1) == 0
  uses starts, round_divides, round_stays_small, subtracts
  ensures value(z, 4) < value(m, 4)
  ensures montgomery(value(z, 4), value(x, 4), value(y, 4), value(m, 4), 4)
*/
    .globl montgomery_mul4
montgomery_mul4:
    addi  sp, sp, -64
    sd    ra, 56(sp)
    .irp n, 0, 1, 2, 3, 4, 5
    sd    s\n, 8 * \n(sp)
    .endr
    .irp n, 0, 1, 2, 3, 4
    mv    s\n, a\n
    .endr
    .irp j, 0, 1, 2, 3
    sd    zero, 8 * \j(a0)
    .endr
    li    s5, 0                 # rounds done
    li    a1, 0                 # the top limb of the sum
1:  /*@
    invariant s5 < 4 && value(z, 4) + 2 ** 256 * a1 < 2 * value(m, 4)
    invariant montgomery(value(z, 4) + 2 ** 256 * a1, value(x, s5), value(y, 4), value(m, 4), s5)
    decreases 4 - s5
    */
    slli  a5, s5, 3
    add   a5, s1, a5
    ld    a5, 0(a5)
    mv    a0, s0
    mv    a2, s2
    mv    a3, s3
    mv    a4, s4
    call  montgomery_round
    mv    a1, a0
    addi  s5, s5, 1
    li    t6, 4
    bne   s5, t6, 1b

    li    t6, 0
    subtract t0, 0
    subtract t1, 1
    subtract t2, 2
    subtract t3, 3
    bltu  a1, t6, 2f            # the sum is below the modulus already
    sd    t0, 0(s0)
    sd    t1, 8(s0)
    sd    t2, 16(s0)
    sd    t3, 24(s0)
2:  ld    ra, 56(sp)
    .irp n, 0, 1, 2, 3, 4, 5
    ld    s\n, 8 * \n(sp)
    .endr
    addi  sp, sp, 64
    ret
