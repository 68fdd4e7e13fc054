/* A certified allocator over one arena. Link malloc.s or pool.s; allocator.pmk has the contracts that both meet.
 * There is no calloc or realloc, and no linker takes a C library's: see withheld.inc. */

#ifndef PROOFMARK_MALLOC_H
#define PROOFMARK_MALLOC_H

#include <stddef.h>

/*@ import allocator */

/* Hands the allocator its memory, once, before the first malloc. malloc.s takes any arena of at least 32 bytes, and
   leaves unused what lies outside its 16-byte boundaries. */
void heap_init(void *arena, size_t size);

/* Returns a block that is 16-byte aligned and not cleared, or NULL if no free block fits. */
void *malloc(size_t size);

/* Takes back a block that malloc returned. NULL is allowed. */
void free(void *p);

#endif
