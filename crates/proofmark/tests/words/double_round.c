// Two rounds of ChaCha on all sixteen words, and the sum with the input.
#include <stdint.h>

/*@
def rotl(x: int, n: int) -> int { (x << n) % 2 ** 32 | x >> 32 - n }
def mix(s: array, a: int, b: int, d: int, n: int) -> array {
  let sum = (s[a] + s[b]) % 2 ** 32;
  s[a := sum][d := rotl(s[d] ^ sum, n)]
}
def quarter(s: array, a: int, b: int, c: int, d: int) -> array { mix(mix(mix(mix(s, a, b, d, 16), c, d, b, 12), a, b, d, 8), c, d, b, 7) }
def double_round(s: array) -> array {
  let t = quarter(quarter(quarter(quarter(s, 0, 4, 8, 12), 1, 5, 9, 13), 2, 6, 10, 14), 3, 7, 11, 15);
  quarter(quarter(quarter(quarter(t, 0, 5, 10, 15), 1, 6, 11, 12), 2, 7, 8, 13), 3, 4, 9, 14)
}
def rounds(s: array, n: int) -> array decreases n { if n <= 0 { s } else { double_round(rounds(s, n - 1)) } }
fn block(out: ptr, in: ptr)
  writes z: u32[16] at out
  reads s: u32[16] at in
  ensures forall i :: 0 <= i < 16 ==> z[i] == (rounds(s, 1)[i] + s[i]) % 2 ** 32
*/
#define ROTL(v, n) ((v) << (n) | (v) >> (32 - (n)))
#define Q(a, b, c, d) x[a] += x[b]; x[d] = ROTL(x[d] ^ x[a], 16); x[c] += x[d]; x[b] = ROTL(x[b] ^ x[c], 12); x[a] += x[b]; x[d] = ROTL(x[d] ^ x[a], 8); x[c] += x[d]; x[b] = ROTL(x[b] ^ x[c], 7);
void block(uint32_t *out, const uint32_t *in) {
    uint32_t x[16];
    for (int i = 0; i < 16; i++) x[i] = in[i];
    Q(0, 4, 8, 12) Q(1, 5, 9, 13) Q(2, 6, 10, 14) Q(3, 7, 11, 15)
    Q(0, 5, 10, 15) Q(1, 6, 11, 12) Q(2, 7, 8, 13) Q(3, 4, 9, 14)
    for (int i = 0; i < 16; i++) out[i] = x[i] + in[i];
}
