/* Certified contexts, for coroutines and schedulers. Link context.s; context.pmk has the contracts. */

#ifndef PROOFMARK_CONTEXT_H
#define PROOFMARK_CONTEXT_H

#include <stddef.h>

#include "buffers.h"

/*@ import context */

typedef struct {
    unsigned long words[PROOFMARK_JUMP_WORDS + 2];
} PROOFMARK_BUFFER_ALIGNMENT context;

/* Makes a context that calls `entry(c)` on its own stack, whose end is 16-byte aligned. It starts with the
   caller's gp and tp, and `entry` must not return. */
void context_make(context *c, void *stack, size_t size, void (*entry)(context *));

/* Saves the running context at `from` and resumes `to`, which is then used up until something is saved there again. */
void context_swap(context *from, context *to);

/* Resumes `to`, and gives up the running context. */
__attribute__((noreturn)) void context_load(context *to);

#endif
