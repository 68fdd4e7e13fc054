// What compilers make of ordinary C: tables, globals, structs, local arrays, helpers and calls.

#include <stddef.h>
#include <stdint.h>

/*@
fn apply(operation: i32, x: u16, y: u16) -> i32
  ensures operation == 0 ==> result == x + y
  ensures operation == 4 ==> result == x * 2
  ensures operation > 5 ==> result == -1
*/
int apply(int operation, uint16_t x, uint16_t y) {
    switch (operation) {
    case 0: return x + y;
    case 1: return x - y;
    case 2: return x & y;
    case 3: return x | y;
    case 4:
        /*@ assert operation == 4 */
        return x * 2;
    case 5: return y / 2;
    default: return -1;
    }
}

/*@
fn run(code: ptr, n: usize) -> u32
  reads program: u8[n] at code
  ensures result <= 255
*/
unsigned run(const uint8_t *code, size_t n) {
    unsigned value = 0;
    /*@ invariant value <= 255 */
    for (size_t i = 0; i < n; i++) {
        switch (code[i]) {
        case 0: value = 0; break;
        case 1: value = (value + 1) % 256; break;
        case 2: value /= 2; break;
        case 3: value = 255 - value; break;
        case 4: value %= 16; break;
        case 5: return 1;
        }
    }
    return value;
}

int counter;
static unsigned seed = 7;
uint16_t history[64];

/*@
fn record_event(x: u16) -> u32
  writes count: i32 at counter
  writes state: u32 at seed
  writes log: u16[64] at history
  requires 0 <= count < 64
  ensures count == old(count) + 1 && log[old(count)] == x && state == x && result == old(state)
*/
unsigned record_event(uint16_t x) {
    unsigned before = seed;
    seed = x;
    history[counter++] = x;
    return before;
}

struct box {
    int32_t low, high;
    uint8_t flag;
};

/*@
fn order(b: ptr)
  writes ends: i32[2] at b
  writes flag: u8 at b + 8
  ensures ends[0] <= ends[1] && (flag == 1 <==> old(ends)[0] > old(ends)[1])
*/
void order(struct box *b) {
    b->flag = b->low > b->high;
    if (b->flag) {
        int32_t low = b->high;
        b->high = b->low;
        b->low = low;
    }
}

#ifndef OPTIMIZED
/*@
fn through_buffer(p: ptr, n: usize, k: usize) -> i32
  reads a: i32[n] at p
  requires k < n <= 100
  ensures result == a[k]
*/
int through_buffer(const int *p, size_t n, size_t k) {
    int buffer[100];
    /*@ invariant forall j :: 0 <= j < i ==> buffer[j] == a[j] */
    for (size_t i = 0; i < n; i++)
        buffer[i] = p[i];
    return buffer[k];
}
#endif

static void clear(uint8_t *start, size_t count) {
#ifndef OPTIMIZED
    /*@ invariant count <= old(count) && start == old(start) + old(count) - count */
#endif
    for (; count > 0; count--)
        *start++ = 0;
}

/*@ fn clear_tail(p: ptr, n: usize)  writes a: u8[n] at p  requires n >= 4 */
void clear_tail(uint8_t *p, size_t n) {
    clear(p + 4, n - 4);
    p[0] = 1;
}

/*@ fn bump(p: ptr)  writes x: u32 at p  requires x < 1000  ensures x == old(x) + 1 */
static void bump(unsigned *p) { ++*p; }

/*@ fn count_up(n: u32) -> u32  requires n < 1000  ensures result == n */
unsigned count_up(unsigned n) {
    unsigned cell = 0;
    /*@ invariant cell == i */
    for (unsigned i = 0; i < n; i++)
        bump(&cell);
    return cell;
}

/*@
fn depth(n: u32) -> u32
  stack 128 * (n + 1)
  decreases n
  ensures result == n
*/
unsigned depth(unsigned n) { return n ? 1 + depth(n - 1) : 0; }

#ifndef OPTIMIZED
/*@
fn asserts(x: i32, n: usize) -> i32
  requires 0 <= x < 100 && n < 100
  ensures result >= 0
*/
int asserts(int x, size_t n) {
    /*@ assert x == old(x) */
    if (x > 50) {
        x -= 50;
        /*@ assert x == old(x) - 50 */
    }
    /*@ assert x <= 50 */
    while (n > 0) {
        /*@ assert n > 0 */
        x += 2;
        n--;
        /*@ assert n < old(n) */
    }
    /*@ assert n == 0 */
    return x;
}
#endif

struct point {
    int x, y;
};

static struct point point_at(int x, int y) { return (struct point){x, y}; }

/*@ fn through_struct(x: i16, y: i16) -> i32  ensures result == x + y */
int through_struct(int16_t x, int16_t y) {
    struct point first = point_at(x, y), second = first;
    return second.x + second.y;
}

/*@ fn initial(day: u32) -> u8  requires day < 3  ensures day == 1 <==> result == 't' */
char initial(unsigned day) {
    static const char *const names[] = {"monday", "tuesday", "wednesday"};
    return names[day][0];
}

#ifndef OPTIMIZED
// The code has no more use for `limit`, `sum` and `x` where they are named.
/*@ fn dropped(n: u32, x: u32) -> u32  requires n < 100 && x < 100 */
unsigned dropped(unsigned n, unsigned x) {
    unsigned limit = n, total = 0;
    /*@ invariant n <= limit && total == 3 * (limit - n) */
    for (; n > 0; n--)
        total += 3;
    unsigned sum = total + x;
    x = sum * sum;
    total = x + 1;
    /*@ assert sum == old(3 * n + x) && total == x + 1 */
    return total * total;
}
#endif
