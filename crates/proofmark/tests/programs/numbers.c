// Products: in addresses, of a long number and a word, and modulo a prime.

#include <stddef.h>
#include <stdint.h>

/*@
def dot(a: array, b: array, n: int, i: int, j: int, k: int) -> int
  decreases k
{ if k <= 0 { 0 } else { dot(a, b, n, i, j, k - 1) + a[i * n + k - 1] * b[(k - 1) * n + j] } }

fn multiply(z: ptr, x: ptr, y: ptr, n: usize)
  writes c: usize[n * n] at z
  reads a: usize[n * n] at x
  reads b: usize[n * n] at y
  ensures forall i, j :: 0 <= i < n && 0 <= j < n ==> c[i * n + j] == wrap(dot(a, b, n, i, j, n))
*/
void multiply(size_t *z, const size_t *x, const size_t *y, size_t n) {
    for (size_t i = 0; i < n; i++)
        /*@ invariant forall r, s :: 0 <= r < i && 0 <= s < n ==> c[r * n + s] == wrap(dot(a, b, n, r, s, n)) */
        for (size_t j = 0; j < n; j++)
        /*@ invariant forall r, s :: 0 <= r && 0 <= s < n && (r < i || r == i && s < j)
                        ==> c[r * n + s] == wrap(dot(a, b, n, r, s, n)) */
        {
            size_t total = 0;
            for (size_t k = 0; k < n; k++) /*@ invariant total == wrap(dot(a, b, n, i, j, k)) */
                total += x[i * n + k] * y[k * n + j];
            z[i * n + j] = total;
        }
}

/*@
def value(a: array, n: int) -> int
  decreases n
{ if n <= 0 { 0 } else { value(a, n - 1) + a[n - 1] * 2 ** (32 * (n - 1)) } }

lemma value_of_prefix(a: array, b: array, n: int)
  requires forall i :: 0 <= i < n ==> a[i] == b[i]
  ensures value(a, n) == value(b, n)
  decreases n
{ if n > 0 { value_of_prefix(a, b, n - 1) } }

fn add_multiple(z: ptr, x: ptr, m: u32, n: usize) -> u32
  writes c: u32[n] at z
  reads a: u32[n] at x
  uses value_of_prefix
  ensures value(c, n) + result * 2 ** (32 * n) == value(old(c), n) + m * value(a, n)
*/
uint32_t add_multiple(uint32_t *z, const uint32_t *x, uint32_t m, size_t n) {
    uint32_t carry = 0;
    /*@ invariant value(c, i) + carry * 2 ** (32 * i) == value(old(c), i) + m * value(a, i)
        invariant forall j :: i <= j < n ==> c[j] == old(c)[j] */
    for (size_t i = 0; i < n; i++) {
        uint64_t sum = (uint64_t)x[i] * m + z[i] + carry;
        z[i] = sum;
        carry = sum >> 32;
    }
    return carry;
}

#if XLEN == 64
/*@
fn multiply_modulo(a: u64, b: u64) -> u64
  requires a < 2 ** 61 - 1 && b < 2 ** 61 - 1
  ensures result == a * b % (2 ** 61 - 1)
*/
uint64_t multiply_modulo(uint64_t a, uint64_t b) {
    const uint64_t prime = (1ull << 61) - 1;
    unsigned __int128 product = (unsigned __int128)a * b;
    uint64_t folded = ((uint64_t)product & prime) + (uint64_t)(product >> 61);
    return folded >= prime ? folded - prime : folded;
}
#endif
