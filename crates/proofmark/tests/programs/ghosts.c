// Ghost code and memory that predicates describe, among C statements.

#include <stddef.h>

struct cell {
    size_t item;
    struct cell *next;
};

/*@
import lists

struct cell { item: usize, next: ptr }

predicate cells(p: ptr) -> list<int> {
  if p == 0 { [] }
  else {
    owns first: cell at p
    owns rest: cells(first.next)
    Cons(first.item, rest)
  }
}

fn turn_round(p: ptr) -> ptr
  takes items: cells(p)
  gives reversed: cells(result)
  ensures reversed == reverse(items)
  uses append_nil, append_associates
*/
struct cell *turn_round(struct cell *p) {
    struct cell *done = NULL;
    /*@
    owns behind: cells(done)
    owns ahead: cells(p)
    invariant reverse(items) == append(reverse(ahead), behind)
    decreases ahead
    */
    while (p) {
        struct cell *next = p->next;
        p->next = done;
        done = p;
        p = next;
    }
    return done;
}

/*@ fn halve(x: usize) -> usize  ghost half: int  requires x == 2 * half  ensures result == half */
size_t halve(size_t x) { return x / 2; }

/*@ fn halve_either(x: usize, y: usize) -> usize  requires x < 100 && y < 100  ensures result >= x && result >= y */
size_t halve_either(size_t x, size_t y) {
    size_t twice;
    if (x > y) {
        /*@ ghost half = x */
        twice = 2 * x;
    } else {
        /*@ ghost half = y + 1 */
        twice = 2 * y + 2;
    }
    return halve(twice);
}

/*@
lemma square_grows(x: int)
  requires x >= 1
  ensures x <= x * x
{ multiply_nonnegative(x, x - 1) }

fn count_down(n: usize) -> usize
  ghost rounds: int = 0
  ensures result == 0
*/
size_t count_down(size_t n) {
    /*@ invariant rounds + n == old(n) */
    while (n > 0) {
        /*@ square_grows(n) */
        n--;
        /*@ ghost rounds = rounds + 1 */
    }
    /*@ assert rounds == old(n) */
    return n;
}
