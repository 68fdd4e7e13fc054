// Runs random operations on examples/heap/tree.c beside a plain array, in an arena that often runs out.

#include <stdbool.h>

#include "../../../../runtime/malloc.h"

struct node;
bool tree_has(struct node **root, long key);
bool tree_insert(struct node **root, long key);
void tree_delete(struct node **root, long key);
void tree_clear(struct node **root);

static _Alignas(16) char arena[4096];
static bool expected[400];

static int run(void) {
    struct node *root = NULL;
    unsigned seed = 1, refusals = 0;
    heap_init(arena, sizeof arena);
    for (int round = 0; round < 20000; round++) {
        seed = seed * 1103515245 + 12345;
        long key = (seed >> 8) % 400;
        if (tree_has(&root, key - 200) != expected[key])
            return 1;
        if (seed >> 31) {
            expected[key] = tree_insert(&root, key - 200);
            refusals += !expected[key];
        } else {
            tree_delete(&root, key - 200);
            expected[key] = false;
        }
    }
    tree_clear(&root);
    // The whole arena is free again.
    return refusals > 0 && malloc(sizeof arena - 16) ? 0 : 2;
}

void _start(void) {
    register long a0 __asm__("a0") = run(), a7 __asm__("a7") = 93;
    __asm__ volatile("ecall" : : "r"(a0), "r"(a7));
}
