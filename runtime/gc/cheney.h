/* Objects of any size, which cheney.s offers beside the operations of gc.h. vectors.pmk has the contracts,
 * and mixed.pmk that of gc_alloc among such objects.
 *
 * An object has fields, which the collector scans, and then raw bytes, which it only copies. gc_read and gc_write take
 * any field below gc_field_count. gc_new takes back all words for objects, as gc_alloc does. */

#ifndef PROOFMARK_CHENEY_H
#define PROOFMARK_CHENEY_H

#include "gc.h"

/* Returns an object whose fields are GC_NIL and whose bytes are 0. It returns 0 only if the object does not fit into
   half of the arena beside those that can be reached. An object takes an even number of words, two of them a header. */
gc_word gc_new(void *gc, size_t fields, size_t bytes);

size_t gc_field_count(void *gc, gc_word cell);

/* At least as many as gc_new was asked for: the padding counts too. */
size_t gc_byte_count(void *gc, gc_word cell);

/* `i` is below gc_byte_count. */
unsigned char gc_read_byte(void *gc, gc_word cell, size_t i);
void gc_write_byte(void *gc, gc_word cell, size_t i, unsigned char byte);

#endif
