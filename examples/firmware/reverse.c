/* Reverses the bits of a word: those of each byte in C, and then the bytes with an instruction of Zbb. */
#include <stdint.h>

/*@
def reversed(x: int, bits: int) -> int
  decreases bits
{ if bits <= 0 { 0 } else { reversed(x, bits - 1) << 1 | x >> bits - 1 & 1 } }

fn reverse_bits(x: usize) -> usize
  ensures result == reversed(x, XLEN)
*/
uintptr_t reverse_bits(uintptr_t x) {
    const uintptr_t bytes = UINTPTR_MAX / 0xff;
    x = (x >> 1 & bytes * 0x55) | (x & bytes * 0x55) << 1;
    x = (x >> 2 & bytes * 0x33) | (x & bytes * 0x33) << 2;
    x = (x >> 4 & bytes * 0x0f) | (x & bytes * 0x0f) << 4;
    __asm__("rev8 %0, %0" : "+r"(x));
    return x;
}
