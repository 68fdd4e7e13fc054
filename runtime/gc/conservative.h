/* A certified conservative collector for cells of two words. Link conservative.s; ambiguous.pmk has the contracts.
 *
 * Cells never move, words have no tags, and the program loads and stores them directly. A word keeps a cell alive if it
 * is the address of the cell's start. */

#ifndef PROOFMARK_CONSERVATIVE_H
#define PROOFMARK_CONSERVATIVE_H

#include <stddef.h>

/*@ import ambiguous */

/* The size of an arena for so many cells. */
#define CONSERVATIVE_BYTES(capacity) (8 * sizeof(size_t) + (sizeof(size_t) + 2) * ((capacity) + 1))

/* Starts a collector for the `2 * capacity` words at `cells`, all free. The arena `gc` is 16-byte aligned, and is the
   collector's from then on. */
void conservative_init(void *gc, size_t bytes, size_t *cells, size_t capacity);

/* Returns a free cell, which is not cleared, or NULL. After NULL, conservative_collect may still find room. */
size_t *conservative_alloc(void *gc);

/* Frees all but the cells that might be reached from the `count` words at `roots`. `cells` is as at the start. */
void conservative_collect(void *gc, const size_t *roots, size_t count, const size_t *cells);

#endif
