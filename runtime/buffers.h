/* The size of the registers that a jump buffer or a context holds, as in buffers.pmk. */

#ifndef PROOFMARK_BUFFERS_H
#define PROOFMARK_BUFFERS_H

#ifdef __riscv_float_abi_soft
#define PROOFMARK_JUMP_WORDS 14
#else
#define PROOFMARK_JUMP_WORDS (14 + 96 / sizeof(long))
#endif

#define PROOFMARK_BUFFER_ALIGNMENT __attribute__((aligned(8)))

#endif
