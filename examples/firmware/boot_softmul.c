/* Multiplies with runtime/trap/softmul.s installed, on RV32. Compile with -march=rv32im_zicsr -mno-div. */
#include "board.h"

void softmul_trap(void);

static uint32_t workspace[4 + 32] __attribute__((aligned(16)));
static volatile uint32_t seed = 0x9e3779b9;

int main(void) {
    WRITE(mscratch, workspace + 4);
    WRITE(mtvec, softmul_trap);
    uint32_t x = seed, sums[4] = {0};
    for (int i = 0; i < 1000; i++) {
        uint32_t y = x;
        x = x * 1664525 + 1013904223;
        sums[0] += x * y;
        sums[1] += (int64_t)(int32_t)x * (int32_t)y >> 32;
        __asm__("mulhsu %0, %1, %0" : "+r"(y) : "r"(x));
        sums[2] += y;
        sums[3] += (uint64_t)x * y >> 32;
    }
    for (int i = 0; i < 4; i++) report("sum", sums[i]);

    /* sp and zero, as operands and as destinations. */
    __asm__ volatile("mv t0, sp; li sp, 6; li t1, 7; mul sp, sp, t1; mul zero, sp, sp; mul t1, zero, sp;"
                     "add %0, sp, t1; mv sp, t0" : "=r"(x) : : "t0", "t1");
    report("through sp", x);
    report("last cause", READ(mcause));
}
