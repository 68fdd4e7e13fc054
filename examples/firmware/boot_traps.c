/* Runs the examples that are ordinary functions, on RV32 or RV64. */
#include "board.h"

uintptr_t reverse_bits(uintptr_t x), ask_version(void), try_increment(void *p), add_for_user(uintptr_t x, uintptr_t y);
uintptr_t *cons(uintptr_t head, uintptr_t tail, uintptr_t *free);
void heap_full(void);

enum { PAGE = 4096, WORDS = PAGE / sizeof(uintptr_t) };

/* A page of pairs, and a page of guard. */
static uintptr_t heap[2 * WORDS] __attribute__((aligned(PAGE)));
static uint32_t counter[2] = {41};

static void fill_heap(void) {
    WRITE(mtvec, heap_full);
    WRITE(pmpaddr0, (uintptr_t)&heap[WORDS] / 4);
    WRITE(pmpaddr1, (uintptr_t)&heap[2 * WORDS] / 4);
    WRITE(pmpaddr2, 0xffffffff);
    WRITE(pmpcfg0, 0x1f0800);
    __asm__ volatile("sfence.vma; li t0, 0x1800; csrc mstatus, t0; lla t0, 1f; csrw mepc, t0; mret; 1:"
                     : : : "t0", "memory");
    uintptr_t pairs = 0, intact = 1;
    for (uintptr_t *free = heap; (free = cons(pairs, ~pairs, free));) pairs++;
    for (uintptr_t i = 0; i < pairs; i++) intact &= heap[2 * i] == i && heap[2 * i + 1] == ~i;
    report("bytes of pairs", intact ? 2 * pairs * sizeof *heap : 0);
    report("cause at the guard", READ(mcause));
    report("word of the guard", (uintptr_t *)READ(mtval) - &heap[WORDS]);
}

int main(void) {
    report("reversed", reverse_bits(0x12345678) >> (8 * sizeof(uintptr_t) - 32));
    report("version", ask_version());
    report("aligned", try_increment(counter));
    report("misaligned", try_increment((char *)counter + 1));
    report("counter", counter[0]);
    report("sum for user", add_for_user(0x20, 0x22));
    report("last cause", READ(mcause));
    fill_heap();
}
