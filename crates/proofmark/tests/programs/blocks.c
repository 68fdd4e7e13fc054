// Blocks from malloc, in loops that an optimiser turns round and walks with pointers.

#include "../../../../runtime/malloc.h"

struct cell {
    int key, count;
    struct cell *next;
};

/*@
struct cell { key: i32, count: i32, next: ptr }

predicate cells(p: ptr) -> list<int> {
  if p == 0 { [] }
  else {
    owns first: cell at p
    owns block(p, 8 + XLEN / 8)
    owns rest: cells(first.next)
    Cons(first.key, rest)
  }
}

fn push_copy(p: ptr) -> ptr
  takes keys: cells(p)
  writes heap()
  requires p != 0
  gives more: cells(result)
  ensures more == keys || more == Cons(keys.head, keys)
*/
struct cell *push_copy(struct cell *p) {
    struct cell *copy = malloc(sizeof *copy);
    if (!copy)
        return p;
    copy->key = p->key;
    copy->count = p->count;
    copy->next = p;
    return copy;
}

/*@ fn free_all(p: ptr)  takes cells(p)  writes heap() */
void free_all(struct cell *p) {
    /*@ owns rest: cells(p)  decreases rest */
    while (p) {
        struct cell *next = p->next;
        free(p);
        p = next;
    }
}

/*@ fn mirror(p: ptr, n: usize)  writes a: u8[n] at p  writes heap() */
void mirror(char *p, size_t n) {
    char *copy = malloc(n);
    if (!copy)
        return;
    for (size_t i = 0; i < n; i++)
        copy[i] = p[i];
    for (size_t i = 0; i < n; i++)
        p[i] = copy[n - 1 - i];
    free(copy);
}

/*@ fn either_key(p: ptr, far: bool) -> i32  writes keys: cells(p)  requires keys != [] && keys.tail != [] */
int either_key(struct cell *p, _Bool far) { return (far ? p->next : p)->key; }
