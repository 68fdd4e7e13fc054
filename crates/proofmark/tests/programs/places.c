// Annotations where the code has no instruction for them, in macros' loops, and in inlined functions.

#define FOR(i, n) for (int i = 0; i < (n); i++)

static inline void zero(int *start, int count) {
    /*@ invariant 0 <= i <= count */
    for (int i = 0; i < count; i++)
        start[i] = 0;
}

/*@ fn halves(p: ptr, n: i32)  writes a: i32[2 * n] at p  requires n < 1000 */
void halves(int *p, int n) {
    zero(p, n);
    zero(p + n, n);
}

/*@ fn ones(p: ptr, n: i32)  writes a: i32[n] at p  ensures forall k :: 0 <= k < n ==> a[k] == 1 */
void ones(int *p, int n) {
    /*@ invariant forall k :: 0 <= k < i ==> a[k] == 1 */
    FOR(i, n) p[i] = 1;
}

/*@ fn transfer(n: u32) -> u32  ensures result == n */
unsigned transfer(unsigned n) {
    unsigned moved = 0;
    /*@ let total = n
        invariant moved + n == total */
    for (; n > 0; n--)
        moved++;
    return moved;
}

/*@ fn hidden(x: i32) -> i32  requires 0 < x < 50 */
int hidden(int x) {
    int a0 = x + 1;
    {
        int x = a0 * a0;
        /*@ assert x == a0 * a0 */
        a0 = x;
    }
    return a0 * x;
}

/*@ fn early(p: ptr)  writes v: i32 at p */
void early(int *p) {
    if (*p == 0) {
        /*@ assert v == 0 */
        return;
    } else if (*p == 1) {
        *p = 2;
    } else {
        /*@ assert v != 1 */
    }
    /*@ assert v != 0 */
}

/*@ fn skip(p: ptr) -> u32  reads a: u8[2] at p */
unsigned skip(unsigned char *p) {
    unsigned count = 0;
    for (int i = 0; i < 2; i++) {
        if (p[i] == 1 || p[i] == 7) {
            /*@ assert a[i] == 1 || a[i] == 7 */
            continue;
        }
        count++;
    }
    return count;
}

/*@ fn stop(p: ptr)  writes a: u8[2] at p */
void stop(unsigned char *p) {
    int i;
    for (i = 0; i < 2; i++) {
        if (p[i] == 3)
            break;
        if (p[i] == 4)
            return;
        p[i] = 0;
    }
    /*@ assert i == 2 || a[i] == 3 */
}

/*@
def fib(n: int) -> int
  decreases n
{ if n <= 1 { n } else { fib(n - 1) + fib(n - 2) } }

fn next_fib(n: usize) -> usize  requires n >= 1  ensures result == wrap(fib(n + 1))
*/
unsigned long next_fib(unsigned long n) {
    unsigned long a = 0, b = 1, i = 0;
    /*@ invariant i < n && a == wrap(fib(i)) && b == wrap(fib(i + 1)) */
    do {
        unsigned long before = a;
        a = b;
        b += before;
    } while (++i < n);
    return b;
}

/*@ fn trail(p: ptr, n: usize) -> usize  reads s: u8[n] at p  requires n > 0 && s[n - 1] == 0  ensures result < n */
unsigned long trail(char *p, unsigned long n) {
    unsigned long last = 0, i = 0, count = 0;
    /*@ invariant i < n && count <= i && (i > 0 ==> last + 1 == i) */
    for (;;) {
        last = i;
        if (!p[i])
            return count;
        i++;
        count = last + 1;
    }
}
