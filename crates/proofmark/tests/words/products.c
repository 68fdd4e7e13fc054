// Karatsuba's product, reductions by special primes and by Montgomery's method, and division by multiplication.
#include <stdint.h>

typedef unsigned __int128 u128;

/*@
def two(a: array) -> int { a[0] + a[1] * 2 ** 64 }
def four(a: array) -> int { a[0] + a[1] * 2 ** 64 + a[2] * 2 ** 128 + a[3] * 2 ** 192 }
fn karatsuba(r: ptr, a: ptr, b: ptr)
  writes z: u64[4] at r
  reads x: u64[2] at a
  reads y: u64[2] at b
  ensures four(z) == two(x) * two(y)
*/
void karatsuba(uint64_t *r, const uint64_t *a, const uint64_t *b) {
    uint64_t a0 = a[0], a1 = a[1], b0 = b[0], b1 = b[1];
    u128 low = (u128)a0 * b0, high = (u128)a1 * b1;
    uint64_t s = a0 + a1, t = b0 + b1, cs = s < a0, ct = t < b0;
    u128 m = (u128)s * t;
    u128 m1 = (m >> 64) + (t & -cs) + (s & -ct) + ((u128)(cs & ct) << 64);
    __int128 c = (__int128)(uint64_t)(low >> 64) + (uint64_t)m - (uint64_t)low - (uint64_t)high;
    r[0] = low;
    r[1] = c;
    c = (c >> 64) + (__int128)m1 + (uint64_t)high - (uint64_t)(low >> 64) - (uint64_t)(high >> 64);
    r[2] = c;
    r[3] = (c >> 64) + (uint64_t)(high >> 64);
}

/*@
fn goldilocks(lo: u64, hi: u64) -> u64
  ensures result % (2 ** 64 - 2 ** 32 + 1) == (lo + 2 ** 64 * hi) % (2 ** 64 - 2 ** 32 + 1)
*/
uint64_t goldilocks(uint64_t lo, uint64_t hi) {
    uint64_t hh = hi >> 32, hl = hi & 0xffffffff, t = lo - hh;
    t -= 0xffffffff & -(uint64_t)(lo < hh);
    uint64_t u = (hl << 32) - hl, r = t + u;
    return r + (0xffffffff & -(uint64_t)(r < u));
}

/*@
fn mersenne(a: u64, b: u64) -> u64
  requires a < 2 ** 61 - 1 && b < 2 ** 61 - 1
  ensures result == a * b % (2 ** 61 - 1)
*/
uint64_t mersenne(uint64_t a, uint64_t b) {
    const uint64_t p = (1ull << 61) - 1;
    u128 t = (u128)a * b;
    uint64_t r = ((uint64_t)t & p) + (uint64_t)(t >> 61);
    return r >= p ? r - p : r;
}

/*@
fn kyber(a: i32) -> i16
  requires -3329 * 32768 <= a < 3329 * 32768
  ensures -3329 < result < 3329 && (result * 65536 - a) % 3329 == 0
*/
int16_t kyber(int32_t a) { int16_t t = (int16_t)a * -3327; return (a - (int32_t)t * 3329) >> 16; }

/*@ fn by7(x: u64) -> u64 ensures result == x / 7 */
uint64_t by7(uint64_t x) { uint64_t q = (u128)x * 0x2492492492492493 >> 64; return (((x - q) >> 1) + q) >> 2; }

/*@ fn mod1000(x: u64) -> u64 ensures result == x % 1000 */
uint64_t mod1000(uint64_t x) { return x - 1000 * (uint64_t)((u128)(x >> 3) * 0x20c49ba5e353f7cf >> 68); }
