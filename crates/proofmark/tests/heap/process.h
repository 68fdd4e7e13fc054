/* What a test program needs to run under qemu-user without a C library. It starts at `run`. */

static int run(void);

static long system_call(long number, long first, const void *second, long third) {
    register long a0 __asm__("a0") = first, a1 __asm__("a1") = (long)second, a2 __asm__("a2") = third;
    register long a7 __asm__("a7") = number;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}

static void print(const char *text) {
    while (*text)
        system_call(64, 1, text++, 1);
}

static void expect(int holds, const char *complaint) {
    for (; !holds; system_call(93, 1, 0, 0))
        while (*complaint)
            system_call(64, 2, complaint++, 1);
}

/* A seeded xorshift generator. */
static unsigned random_below(unsigned limit) {
    static unsigned state = 2463534242;
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return state % limit;
}

void _start(void) { system_call(93, run(), 0, 0); }
