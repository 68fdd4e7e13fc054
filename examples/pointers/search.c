/* proofmark verify examples/pointers/search.c --cflags -O2 */

#include <stddef.h>

/*@ import search */

size_t search(const size_t *items, size_t n, size_t key, int (*compare)(size_t, size_t)) {
    size_t low = 0, high = n;
    /*@
    invariant low <= high <= old(n)
    invariant forall i :: 0 <= i < old(n) && !(low <= i < high) ==> (i < low <==> rank[a[i]] < rank[old(key)])
    decreases high - low
    */
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare(items[middle], key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
