// Everyday loops, whose invariants name C variables.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*@
import arrays

fn total(p: ptr, n: usize) -> usize
  reads a: usize[n] at p
  ensures result == wrap(sum(a, 0, n))
*/
size_t total(const size_t *p, size_t n) {
    size_t result = 0;
    /*@ invariant result == wrap(sum(a, 0, i)) */
    for (size_t i = 0; i < n; i++)
        result += p[i];
    return result;
}

/*@
fn find(p: ptr, n: i32, x: i32) -> i32
  reads a: i32[n] at p
  ensures result == -1 || 0 <= result < n && a[result] == x
  ensures result == -1 ==> forall k :: 0 <= k < n ==> a[k] != x
*/
int find(const int *p, int n, int x) {
    /*@ invariant 0 <= i <= n && forall k :: 0 <= k < i ==> a[k] != x
        decreases n - i */
    for (int i = 0; i < n; i++)
        if (p[i] == x)
            return i;
    return -1;
}

/*@
fn find_last(p: ptr, n: i32, x: u8) -> i32
  reads a: u8[n] at p
  ensures -1 <= result < n && (result >= 0 ==> a[result] == x)
  ensures forall k :: result < k < n ==> a[k] != x
*/
int find_last(const uint8_t *p, int n, uint8_t x) {
    int i = n - 1;
    /*@ invariant -1 <= i < n && forall k :: i < k < n ==> a[k] != x */
    while (i >= 0 && p[i] != x)
        i--;
    return i;
}

/*@
fn copy(to: ptr, from: ptr, n: usize)
  writes d: u8[n] at to
  reads s: u8[n] at from
  ensures forall k :: 0 <= k < n ==> d[k] == s[k]
*/
void copy(char *to, const char *from, size_t n) {
    /*@ invariant n <= old(n) && to == old(to) + old(n) - n && from == old(from) + old(n) - n
        invariant forall k :: 0 <= k < old(n) - n ==> d[k] == s[k]
        decreases n */
    while (n > 0) {
        *to++ = *from++;
        n--;
    }
}

/*@
fn largest(p: ptr, n: u32) -> i16
  reads a: i16[n] at p
  requires n > 0
  ensures forall k :: 0 <= k < n ==> a[k] <= result
*/
int16_t largest(const int16_t *p, unsigned n) {
    int16_t best = p[0];
    /*@ invariant 1 <= i <= n && forall k :: 0 <= k < i ==> a[k] <= best */
    for (unsigned i = 1; i < n; i++)
        if (p[i] > best)
            best = p[i];
    return best;
}

/*@
fn length(p: ptr) -> usize
  ghost n: usize
  reads s: u8[n + 1] at p
  requires s[n] == 0 && forall k :: 0 <= k < n ==> s[k] != 0
  ensures result == n
*/
size_t length(const char *p) {
    const char *end = p;
    /*@ invariant p <= end <= p + n  decreases p + n - end */
    for (;;) {
        if (!*end)
            break;
        end++;
    }
    return end - p;
}

/*@
fn lower_bound(p: ptr, n: i32, x: i32) -> i32
  reads a: i32[n] at p
  requires sorted(a, 0, n)
  ensures 0 <= result <= n && forall k :: 0 <= k < n ==> (k < result <==> a[k] < x)
*/
int lower_bound(const int *p, int n, int x) {
    int low = 0, high = n;
    while (low < high)
    /*@ invariant 0 <= low <= high <= n
        invariant forall k :: 0 <= k < low ==> a[k] < x
        invariant forall k :: high <= k < n ==> a[k] >= x
        decreases high - low */
    {
        int middle = low + (high - low) / 2;
        if (p[middle] < x)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/*@
fn has_zero(p: ptr, n: usize) -> bool
  reads a: u32[n] at p
  requires n > 0
  ensures !result ==> forall k :: 0 <= k < n ==> a[k] != 0
*/
bool has_zero(const uint32_t *p, size_t n) {
    bool found = false;
    size_t i = 0;
    /*@ invariant i < n && (!found ==> forall k :: 0 <= k < i ==> a[k] != 0) */
    do {
        if (p[i] == 0)
            found = true;
    } while (++i < n);
    return found;
}

/*@
fn pairs(p: ptr, n: i32) -> u32
  reads a: i32[n] at p
*/
unsigned pairs(const int *p, int n) {
    unsigned count = 0;
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++)
            count += p[i] == p[j];
    return count;
}

#ifndef OPTIMIZED
/*@
fn wide(n: u32) -> u64
  ensures result == 3 * n
*/
uint64_t wide(uint32_t n) {
    uint64_t sum = 0;
    /*@ invariant sum == 3 * i */
    for (uint32_t i = 0; i < n; i++)
        sum += 3;
    return sum;
}
#endif
