/* Certified cooperative threads for one hart. Link threads.s; threads.pmk has the contracts. */

#ifndef PROOFMARK_THREADS_H
#define PROOFMARK_THREADS_H

#include <stddef.h>

#include "buffers.h"

/*@ import threads */

/* A thread's block. Its address names the thread. */
typedef struct {
    unsigned long words[PROOFMARK_JUMP_WORDS + 3];
} PROOFMARK_BUFFER_ALIGNMENT thread;

/* Makes the caller the main thread, once, before any other call. */
void threads_init(thread *block);

/* Adds a thread that calls `entry(block)` on its own stack, whose end is 16-byte aligned. It starts with the
   caller's gp and tp, and `entry` must not return. */
void thread_spawn(thread *block, void *stack, size_t size, void (*entry)(thread *));

/* Lets other threads run. Which of them do, and when, is not proved. */
void thread_yield(void);

/* Ends a thread other than the main one. */
__attribute__((noreturn)) void thread_exit(void);

#endif
