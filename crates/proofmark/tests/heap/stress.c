/* A million random allocations and frees. Each block is filled and checked, so that an overlap shows. */

#include "malloc.h"
#include "process.h"

enum { ARENA = 1 << 16, SLOTS = 256, OPERATIONS = 1000000 };

static unsigned char arena[ARENA + 16];
static struct { unsigned char *bytes, fill; size_t size; } blocks[SLOTS];

static void release(unsigned slot) {
    for (size_t i = 0; blocks[slot].bytes && i < blocks[slot].size; i++)
        expect(blocks[slot].bytes[i] == blocks[slot].fill, "a block was overwritten");
    free(blocks[slot].bytes);
    blocks[slot].bytes = NULL;
}

static int run(void) {
    unsigned char *start = arena + (-(size_t)arena & 15);
    unsigned failures = 0;
    heap_init(start, ARENA);
    for (unsigned operation = 0; operation < OPERATIONS; operation++) {
        unsigned slot = random_below(SLOTS);
        if (blocks[slot].bytes) {
            release(slot);
            continue;
        }
        size_t size = random_below(64) ? random_below(96) : random_below(2) ? random_below(ARENA / 4) : -1 - (size_t)random_below(40);
        unsigned char *bytes = blocks[slot].bytes = malloc(size);
        failures += !bytes;
        expect(!bytes || ((size_t)bytes % 16 == 0 && bytes >= start && size <= (size_t)(start + ARENA - bytes)), "a block is misplaced");
        blocks[slot].size = size;
        blocks[slot].fill = operation;
        for (size_t i = 0; bytes && i < size; i++)
            bytes[i] = blocks[slot].fill;
    }
    expect(failures > 0 && failures < OPERATIONS / 50, "too few or too many requests failed");
    for (unsigned slot = 0; slot < SLOTS; slot++)
        release(slot);
    expect(malloc(ARENA - 16) == start + 16, "the free blocks did not merge into one");
    print("ok");
    return 0;
}
