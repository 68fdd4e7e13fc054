/* Repeats a computation until the timer has interrupted twenty times, on RV32. */
#include "board.h"

void timer_trap(void);

enum { PERIOD = 10000 };

static uint32_t frame[32] __attribute__((aligned(16)));
static volatile uint32_t *const alarm = (void *)0x2004000, *const now = (void *)0x200bff8;
static volatile uint32_t seed = 1;

static uint32_t churn(void) {
    uint32_t a = seed, b = 2, c = 3, d = 4;
    for (int i = 0; i < 10000; i++) a += d ^ i, b ^= a << 3, c -= b >> 5, d += c;
    return a ^ b ^ c ^ d;
}

int main(void) {
    uint32_t expected = churn(), wrong = 0, start = now[0];
    alarm[1] = now[1];
    alarm[0] = start;
    WRITE(mscratch, frame);
    WRITE(mtvec, timer_trap);
    WRITE(mie, 0x80);
    __asm__ volatile("csrsi mstatus, 8");
    while (alarm[0] - start < 20 * PERIOD) wrong += churn() != expected;
    __asm__ volatile("csrci mstatus, 8");
    report("wrong results", wrong);
    report("last cause", READ(mcause));
}
