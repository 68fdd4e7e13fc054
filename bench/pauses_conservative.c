/* The program of pauses.c, for the conservative collector. */

#include "conservative.h"

enum { ROOTS = 4 };

static _Alignas(16) unsigned char gc[CONSERVATIVE_BYTES(CELLS)];
static size_t cells[2 * CELLS], roots[ROOTS];

/* What the other collectors do in one call. */
__attribute__((noipa)) size_t *gc_alloc(void) {
    size_t *cell = conservative_alloc(gc);
    if (cell)
        return cell;
    conservative_collect(gc, roots, ROOTS, cells);
    return conservative_alloc(gc);
}

void _start(void) {
    conservative_init(gc, sizeof gc, cells, CELLS);
    for (size_t i = 0; i < 5 * CELLS; i++) {
        size_t *cell = gc_alloc();
        if (!cell)
            __builtin_trap();
        if (i < CELLS / 2) {
            cell[1] = roots[0];
            roots[0] = (size_t)cell;
        }
    }
    __asm__ volatile("li a0, 0; li a7, 93; ecall");
}
