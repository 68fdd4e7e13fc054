/* Random operations on a collector and on a plain heap, which must agree.
 *
 * OPERATIONS, QUANTUM and TRIGGER come as macros. The comparison pairs each cell of the plain heap with one word, so
 * sharing and cycles must match too. */

#include "gc.h"
#include "process.h"

enum { ROOTS = 6, ARENA = 256 * sizeof(gc_word), PLAIN = 1024 };

static _Alignas(16) unsigned char gc[ARENA];
static gc_word roots[ROOTS];

/* The plain heap names its cell `i` by the value 2 * i, and reuses only cells that its own walk did not reach. */
static gc_word plain_roots[ROOTS], plain[PLAIN][2], partner[PLAIN];
static unsigned used = 1, spare[PLAIN], spares, reached;

static void compare(gc_word value, gc_word word) {
    expect(GC_IS_ATOM(value) ? word == value : word != 0 && !GC_IS_ATOM(word), "an atom differs");
    if (GC_IS_ATOM(value))
        return;
    if (partner[value / 2]) {
        expect(gc_equal(gc, partner[value / 2], word), "sharing is lost");
        return;
    }
    for (unsigned other = 1; other < used; other++)
        expect(!partner[other] || partner[other] != word, "two cells are one");
    partner[value / 2] = word;
    reached++;
    for (unsigned field = 0; field < 2; field++)
        compare(plain[value / 2][field], gc_read(gc, word, field));
}

static void compare_all(void) {
    reached = spares = 0;
    for (unsigned i = 0; i < used; i++)
        partner[i] = 0;
    for (unsigned i = 0; i < ROOTS; i++)
        compare(plain_roots[i], gc_root(gc, i));
    for (unsigned i = 1; i < used; i++)
        if (!partner[i])
            spare[spares++] = i;
}

static void set_root(unsigned i, gc_word value, gc_word word) {
    expect(GC_IS_ATOM(value) ? word == value : !GC_IS_ATOM(word), "a value differs");
    plain_roots[i] = value;
    gc_set_root(gc, i, word);
}

static void allocate(unsigned i, unsigned capacity) {
    gc_word word = gc_alloc(gc);
    if (!word) {
        gc_collect(gc);
        compare_all();
        word = gc_alloc(gc);
        expect(word || reached >= capacity, "allocation failed though there is room");
    }
    if (word && !spares && used == PLAIN) {
        /* The walk keeps the word: only allocation takes it back. */
        compare_all();
    }
    if (word) {
        unsigned cell = spares ? spare[--spares] : used++;
        plain[cell][0] = GC_NIL;
        plain[cell][1] = plain_roots[i];
        gc_write(gc, word, 1, gc_root(gc, i));
        set_root(i, 2 * cell, word);
    }
}

/* Reverses a list in place, in bursts that overtake an incremental collector. That needs its barrier. */
static void outrun(unsigned capacity) {
    enum { REST, DONE, GARBAGE };
    for (unsigned i = 0; i < capacity / 3; i++)
        allocate(REST, capacity);
    for (unsigned step = 0; step < 2000; step++) {
        gc_word value = plain_roots[REST], word = gc_root(gc, REST);
        if (GC_IS_ATOM(value)) {
            set_root(REST, plain_roots[DONE], gc_root(gc, DONE));
            set_root(DONE, GC_NIL, GC_NIL);
            continue;
        }
        set_root(REST, plain[value / 2][1], gc_read(gc, word, 1));
        plain[value / 2][1] = plain_roots[DONE];
        gc_write(gc, word, 1, gc_root(gc, DONE));
        set_root(DONE, value, word);
        for (unsigned garbage = random_below(4) ? 0 : random_below(capacity); garbage; garbage--) {
            allocate(GARBAGE, capacity);
            set_root(GARBAGE, GC_NIL, GC_NIL);
        }
    }
    compare_all();
}

static int run(void) {
    unsigned capacity = 0;
    gc_init(gc, ARENA, roots, ROOTS, QUANTUM, TRIGGER);
    for (gc_word word; (word = gc_alloc(gc)); capacity++) {
        gc_write(gc, word, 0, gc_root(gc, 0));
        gc_set_root(gc, 0, word);
    }
    expect(capacity >= ARENA / sizeof(gc_word) / 8 - 4, "the heap is smaller than the interface says");
    for (unsigned i = 0; i < ROOTS; i++)
        set_root(i, GC_NIL, GC_NIL);
    outrun(capacity);
    for (unsigned operation = 0; operation < OPERATIONS; operation++) {
        unsigned i = random_below(ROOTS), j = random_below(ROOTS), field = random_below(2), kind = random_below(32);
        gc_word value = plain_roots[j], word = gc_root(gc, j);
        if (kind < 10) {
            allocate(i, capacity);
        } else if (kind < 11) {
            set_root(i, GC_ATOM(operation), GC_ATOM(operation));
        } else if (kind < 13) {
            expect(gc_equal(gc, word, gc_root(gc, i)) == (value == plain_roots[i]), "equality differs");
            set_root(i, value, word);
        } else if (kind < 22 && !GC_IS_ATOM(value)) {
            set_root(i, plain[value / 2][field], gc_read(gc, word, field));
        } else if (!GC_IS_ATOM(value)) {
            plain[value / 2][field] = plain_roots[i];
            gc_write(gc, word, field, gc_root(gc, i));
        }
        if (operation % 512 == 0)
            compare_all();
    }
    compare_all();
    print("ok");
    return 0;
}
