/* Start-up and output for QEMU's `virt` machine, for the programs that show the firmware at work.
   They are not verified. Link with -Wl,-Ttext=0x80000000, with the file that includes this first. */
#include <stdint.h>

#define READ(name) ({ uintptr_t value; __asm__ volatile("csrr %0, " #name : "=r"(value)); value; })
#define WRITE(name, value) __asm__ volatile("csrw " #name ", %0" : : "r"((uintptr_t)(value)) : "memory")

void uart_putc(uint8_t c);

__attribute__((used, aligned(16))) static char stack[8192];

__asm__(".section .text.unlikely\n" /* which the linker puts first */
        ".globl _start\n"
        "_start: lla sp, stack + 8192\n"
        "        call main\n"
        "        li t0, 0x100000\n" /* the device that switches the machine off */
        "        li t1, 0x5555\n"
        "        sw t1, 0(t0)\n"
        ".text");

static void report(const char *what, uint32_t value) {
    while (*what) uart_putc(*what++);
    uart_putc(' ');
    int shift = 28;
    while (shift > 0 && !(value >> shift)) shift -= 4;
    for (; shift >= 0; shift -= 4) uart_putc("0123456789abcdef"[value >> shift & 15]);
    uart_putc('\n');
}
