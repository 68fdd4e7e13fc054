/* Fills cells with pointers and with words that nearly are, and requires that the conservative collector hands out
 * exactly the cells that a plain walk does not reach. */

#include "conservative.h"
#include "process.h"

enum { ROOTS = 6, CAPACITY = 60, CELL = 2 * sizeof(size_t) };

static _Alignas(16) unsigned char gc[CONSERVATIVE_BYTES(CAPACITY)];
static size_t cells[2 * CAPACITY], roots[ROOTS];
static enum { FREE, USED, REACHED } status[CAPACITY];
static unsigned room = CAPACITY;

static int is_used(size_t word) {
    size_t offset = word - (size_t)cells;
    return offset < sizeof cells && offset % CELL == 0 && status[offset / CELL] == USED;
}

static void walk(size_t word) {
    if (is_used(word)) {
        status[(word - (size_t)cells) / CELL] = REACHED;
        walk(((size_t *)word)[0]);
        walk(((size_t *)word)[1]);
    }
}

static void collect(void) {
    conservative_collect(gc, roots, ROOTS, cells);
    for (unsigned i = 0; i < ROOTS; i++)
        walk(roots[i]);
    room = 0;
    for (unsigned i = 0; i < CAPACITY; i++) {
        status[i] = status[i] == REACHED ? USED : FREE;
        room += status[i] == FREE;
    }
}

static void allocate(unsigned i) {
    size_t *cell = conservative_alloc(gc);
    expect(!cell == !room, "the number of free cells differs");
    if (!cell) {
        collect();
        return;
    }
    size_t offset = (size_t)cell - (size_t)cells;
    expect(offset < sizeof cells && offset % CELL == 0 && status[offset / CELL] == FREE, "the cell is not a free one");
    status[offset / CELL] = USED;
    room--;
    cell[1] = roots[i];
    roots[i] = (size_t)cell;
}

static size_t some_word(void) {
    switch (random_below(8)) {
    case 0: return random_below(-1);
    case 1: return (size_t)cells + random_below(sizeof cells);
    case 2: return (size_t)cells + CELL * random_below(CAPACITY + 4) - 2 * CELL;
    default: return roots[random_below(ROOTS)];
    }
}

static int run(void) {
    conservative_init(gc, sizeof gc, cells, CAPACITY);
    for (unsigned operation = 0; operation < OPERATIONS; operation++) {
        unsigned i = random_below(ROOTS), kind = random_below(64);
        if (kind == 0)
            collect();
        else if (kind < 28)
            allocate(i);
        else if (kind < 36)
            roots[i] = some_word();
        else if (is_used(roots[i]))
            ((size_t *)roots[i])[random_below(2)] = some_word();
    }
    print("ok");
    return 0;
}
