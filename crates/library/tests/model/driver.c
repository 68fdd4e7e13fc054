/* Runs single instructions under Linux. The code around each is all zeros, which are illegal, so a signal follows at
   once. Its handler writes out the registers, and returns into the next case. The memory is that of probes.pmk. */

typedef unsigned long word;

/* `tag` is the instruction on the way in, and the signal on the way out. */
static struct { unsigned long long tag, pc, x[32], data[4]; } record;
static char stack[65536] __attribute__((aligned(16)));
static long input = -1;
static volatile unsigned short *code;
static volatile unsigned long long *const window = (void *)(0x20001000 - 32);

enum { OPENAT = 56, READ = 63, WRITE = 64, EXIT = 93, SIGALTSTACK = 132, SIGACTION = 134, MMAP = 222 };
enum { SIGILL = 4, SIGSEGV = 11, ON_STACK_WITH_CONTEXT = 0x08000004, FIXED_ZEROS = 0x32 };

static long system_call(word number, word a, word b, word c, word d) {
    register word a0 __asm__("a0") = a, a1 __asm__("a1") = b, a2 __asm__("a2") = c, a3 __asm__("a3") = d;
    register word a4 __asm__("a4") = -1, a5 __asm__("a5") = 0, a7 __asm__("a7") = number;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(a7) : "memory");
    return a0;
}

static void handle(int signal, void *info, char *context) {
    /* pc, then x1 to x31. */
    word *saved = (word *)(context + (sizeof(word) == 8 ? 176 : 160));
    if (code) {
        code[0] = code[1] = 0;
        record.tag = signal;
        record.pc = saved[0];
        for (int i = 1; i < 32; i++) record.x[i] = saved[i];
        for (int i = 0; i < 4; i++) record.data[i] = window[i];
        system_call(WRITE, 1, (word)&record, sizeof record, 0);
    }
    if (system_call(READ, input, (word)&record, sizeof record, 0) != sizeof record) system_call(EXIT, 0, 0, 0, 0);
    saved[0] = record.pc;
    for (int i = 1; i < 32; i++) saved[i] = record.x[i];
    for (int i = 0; i < 4; i++) window[i] = record.data[i];
    code = (void *)saved[0];
    code[0] = record.tag;
    code[1] = record.tag >> 16;
}

void _start(void) {
    static word alternate[3] = {(word)stack, 0, sizeof stack}, action[8] = {(word)handle, ON_STACK_WITH_CONTEXT};
    input = system_call(OPENAT, -100, (word)"cases", 0, 0);
    system_call(MMAP, 0x10000000, 0x400000, 7, FIXED_ZEROS);
    system_call(MMAP, 0x20000000, 4096, 3, FIXED_ZEROS);
    system_call(MMAP, 0x20001000, 4096, 1, FIXED_ZEROS);
    system_call(SIGALTSTACK, (word)alternate, 0, 0, 0);
    for (int signal = SIGILL; signal <= SIGSEGV; signal++) system_call(SIGACTION, signal, (word)action, 0, 8);
    __asm__ volatile("unimp");
}
