// Sorts numbers in place, for RV64 and RV32. The invariants name the variables of the C code.

#include <stddef.h>

/*@
import arrays

fn insertion_sort(p: ptr, n: usize)
  writes a: isize[n] at p
  ensures sorted(a, 0, n) && permutation(a, old(a), 0, n)
  uses count_of_update
*/
void insertion_sort(long *p, size_t n) {
    /*@
    invariant i <= n && sorted(a, 0, i) && permutation(a, old(a), 0, n)
    decreases n - i
    */
    for (size_t i = 0; i < n; i++) {
        /*@
        // The elements up to `i` are in order, but for the one at `j`, which may be too small.
        invariant j <= i && permutation(a, old(a), 0, n)
        invariant forall k, l :: 0 <= k <= l <= i && l != j ==> a[k] <= a[l]
        decreases j
        */
        for (size_t j = i; j > 0 && p[j - 1] > p[j]; j--) {
            long moved = p[j];
            p[j] = p[j - 1];
            p[j - 1] = moved;
        }
    }
}
