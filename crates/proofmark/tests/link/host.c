/* An ordinary C program around certified lists. Its floating-point values live across the calls. */

#include <stddef.h>

#include "malloc.h"
#include "process.h"

struct node {
    size_t item;
    struct node *next;
};

struct node *list_extend(size_t item, struct node *list);
struct node *list_copy(struct node *list);
void list_free(struct node *list);

static _Alignas(16) char arena[4096];
static volatile double half = 0.5;

static int run(void) {
    struct node *list = NULL;
    double mean = 0;
    heap_init(arena, sizeof arena);
    for (size_t item = 1; item <= 4; item++) {
        list = list_extend(item, list);
        mean += half * half * item;
    }
    struct node *copy = list_copy(list);
    expect(copy && copy != list && mean == 2.5, "the copy failed, or a float was lost");
    list_free(list);
    for (size_t item = 4; copy; copy = copy->next, item--) {
        char digit[] = {'0' + copy->item, 0};
        expect(copy->item == item, "an item is wrong");
        print(digit);
    }
    return 0;
}
