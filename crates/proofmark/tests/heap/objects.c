/* Random operations on objects of many sizes, in Cheney's collector and in a plain heap, which must agree.
 *
 * The raw bytes are often small even numbers, which look like the words for objects. */

#include "cheney.h"
#include "process.h"

enum { ROOTS = 6, WORD = sizeof(gc_word), ARENA_WORDS = 512, HALF = 250, FIELDS = 7, BYTES = 40, PLAIN = 256 };

static _Alignas(16) gc_word gc[ARENA_WORDS];
static gc_word roots[ROOTS], plain_roots[ROOTS];

/* The plain heap names its object `i` by the value 2 * i. */
static struct object {
    size_t fields, bytes;
    gc_word field[FIELDS], partner;
    unsigned char byte[BYTES + 2 * WORD];
} plain[PLAIN];
static unsigned spare[PLAIN], spares;
static size_t reached_words;

static size_t words_for(size_t fields, size_t bytes) { return 2 + (fields + (bytes + WORD - 1) / WORD + 1) / 2 * 2; }

static void compare(gc_word value, gc_word word) {
    expect(GC_IS_ATOM(value) ? word == value : word != 0 && !GC_IS_ATOM(word), "an atom differs");
    if (GC_IS_ATOM(value))
        return;
    struct object *object = &plain[value / 2];
    expect(!object->partner || object->partner == word, "sharing is lost");
    if (object->partner)
        return;
    object->partner = word;
    reached_words += words_for(object->fields, object->bytes);
    expect(gc_field_count(gc, word) == object->fields && gc_byte_count(gc, word) == object->bytes, "a size differs");
    for (size_t i = 0; i < object->bytes; i++)
        expect(gc_read_byte(gc, word, i) == object->byte[i], "a byte differs");
    for (size_t i = 0; i < object->fields; i++)
        compare(object->field[i], gc_read(gc, word, i));
}

static void compare_all(void) {
    reached_words = spares = 0;
    for (unsigned i = 0; i < PLAIN; i++)
        plain[i].partner = 0;
    for (unsigned i = 0; i < ROOTS; i++)
        compare(plain_roots[i], gc_root(gc, i));
    for (unsigned i = 1; i < PLAIN; i++)
        if (!plain[i].partner)
            spare[spares++] = i;
}

static void set_root(unsigned i, gc_word value, gc_word word) {
    plain_roots[i] = value;
    gc_set_root(gc, i, word);
}

static void allocate(unsigned i, size_t fields, size_t bytes) {
    gc_word word = gc_new(gc, fields, bytes);
    if (!word || !spares)
        compare_all();
    expect(word || reached_words + words_for(fields, bytes) > HALF, "allocation failed though there is room");
    if (!word)
        return;
    struct object *object = &plain[spare[--spares]];
    object->fields = fields;
    object->bytes = gc_byte_count(gc, word);
    expect(bytes <= object->bytes && object->bytes < bytes + 2 * WORD, "an object has the wrong number of bytes");
    for (volatile size_t k = 0; k < object->bytes; k++)
        object->byte[k] = 0;
    for (size_t k = 0; k < fields; k++)
        object->field[k] = GC_NIL;
    if (fields) {
        object->field[fields - 1] = plain_roots[i];
        gc_write(gc, word, fields - 1, gc_root(gc, i));
    }
    set_root(i, 2 * (object - plain), word);
}

static int run(void) {
    gc_init(gc, sizeof gc, roots, ROOTS, 1, 0);
    expect(!gc_new(gc, -1, 0) && !gc_new(gc, 0, -1) && !gc_new(gc, -2, -1), "a size wraps around");
    expect(gc_new(gc, HALF - 2, 0) && !gc_new(gc, HALF - 2, 1), "the largest object has another size");
    for (unsigned i = 0; i < ROOTS; i++)
        plain_roots[i] = GC_NIL;
    for (unsigned operation = 0; operation < OPERATIONS; operation++) {
        unsigned i = random_below(ROOTS), j = random_below(ROOTS), kind = random_below(4);
        gc_word value = plain_roots[j], word = gc_root(gc, j);
        struct object *object = &plain[value / 2];
        if (kind == 0 || GC_IS_ATOM(value)) {
            allocate(i, random_below(FIELDS + 1), random_below(BYTES + 1));
        } else if (kind == 1 && object->bytes) {
            unsigned k = random_below(object->bytes);
            gc_write_byte(gc, word, k, object->byte[k] = random_below(256));
        } else if (kind == 2 && object->fields) {
            unsigned k = random_below(object->fields);
            set_root(i, object->field[k], gc_read(gc, word, k));
        } else if (object->fields) {
            unsigned k = random_below(object->fields);
            object->field[k] = plain_roots[i];
            gc_write(gc, word, k, gc_root(gc, i));
        }
        if (operation % 128 == 0)
            compare_all();
    }
    print("ok");
    return 0;
}
