#include <stddef.h>
#include <stdint.h>

/*@
fn clamp(x: i32, low: i32, high: i32) -> i32
  requires low <= high
  ensures low <= result <= high && (low <= x <= high ==> result == x)
*/
int32_t clamp(int32_t x, int32_t low, int32_t high) {
    return x < low ? low : x > high ? high : x;
}

/*@
// Without an invariant, this still proves that the loop ends and stays inside its array.
fn clamp_all(p: ptr, n: usize, low: i32, high: i32)
  writes a: i32[n] at p
  requires low <= high
*/
void clamp_all(int32_t *p, size_t n, int32_t low, int32_t high) {
    for (size_t i = 0; i < n; i++)
        p[i] = clamp(p[i], low, high);
}
