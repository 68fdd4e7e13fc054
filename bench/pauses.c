/* Keeps a list live in a heap of at least CELLS cells, and allocates garbage through several cycles. */

#include "gc.h"

enum { ROOTS = 4 };

static _Alignas(16) gc_word gc[8 * (CELLS + 4)];
static gc_word roots[ROOTS];

void _start(void) {
    gc_init(gc, sizeof gc, roots, ROOTS, QUANTUM, TRIGGER);
    for (size_t i = 0; i < 5 * CELLS; i++) {
        gc_word cell = gc_alloc(gc);
        if (!cell)
            __builtin_trap();
        if (i < CELLS / 2) {
            gc_write(gc, cell, 1, gc_root(gc, 0));
            gc_set_root(gc, 0, cell);
        }
    }
    __asm__ volatile("li a0, 0; li a7, 93; ecall");
}
