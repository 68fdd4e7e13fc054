/* A certified garbage collector for cells of two fields. Link any one of this folder; collector.pmk has the contracts.
 *
 * A word is an atom if it is odd, and otherwise names a cell. gc_alloc and gc_collect take back all words for cells, so
 * a cell that is to outlive either must be reachable from a root, and be read from there again. */

#ifndef PROOFMARK_GC_H
#define PROOFMARK_GC_H

#include <stdbool.h>
#include <stddef.h>

/*@ import collector */

typedef size_t gc_word;

#define GC_NIL ((gc_word)1)
#define GC_ATOM(number) ((gc_word)(number) << 1 | 1)
#define GC_IS_ATOM(word) ((word) & 1)

/* Starts a collector in the arena `gc`, which is 16-byte aligned and has at least 32 words. The arena and the `count`
   roots are the collector's from then on, and each root is GC_NIL. An incremental collector does `quantum` steps of work,
   at least 1, for each allocation, and starts a cycle when no more than `trigger` cells are free. */
void gc_init(void *gc, size_t bytes, gc_word *roots, size_t count, size_t quantum, size_t trigger);

/* Returns a new cell whose fields are GC_NIL, or 0. After 0, gc_collect may still find room. */
gc_word gc_alloc(void *gc);

/* Makes room for all but the cells that can be reached from the roots. */
void gc_collect(void *gc);

/* `field` is 0 or 1. */
gc_word gc_read(void *gc, gc_word cell, size_t field);
void gc_write(void *gc, gc_word cell, size_t field, gc_word word);

gc_word gc_root(void *gc, size_t i);
void gc_set_root(void *gc, size_t i, gc_word word);

/* Whether two words name the same atom or the same cell. */
bool gc_equal(void *gc, gc_word first, gc_word second);

#endif
