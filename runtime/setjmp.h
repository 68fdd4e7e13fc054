/* Certified non-local jumps. Link setjmp.s; setjmp.pmk has the contracts. */

#ifndef PROOFMARK_SETJMP_H
#define PROOFMARK_SETJMP_H

#include "buffers.h"

/*@ import setjmp */

typedef unsigned long jmp_buf[PROOFMARK_JUMP_WORDS] PROOFMARK_BUFFER_ALIGNMENT;

/* Returns 0, and later the value of a longjmp. */
__attribute__((returns_twice)) int setjmp(jmp_buf env);

/* Makes that setjmp return `value`, or 1 in place of 0. The function that called setjmp must not have returned. */
__attribute__((noreturn)) void longjmp(jmp_buf env, int value);

#endif
