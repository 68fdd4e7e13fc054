/* Runs single instructions of AArch64 or x86-64 under Linux. All the code around one raises a signal. Its handler
   writes out the state, with registers numbered as in the model, and returns into the next case. */

typedef unsigned long word;
typedef unsigned char byte;

enum { WINDOW = 0x30000000, DATA = 160, SIGILL = 4, SIGTRAP = 5, SIGSEGV = 11 };
enum { ON_STACK_WITH_CONTEXT = 0x08000004, FIXED_ZEROS = 0x32 };

static long system_call(word number, word a, word b, word c, word d);

#ifdef __aarch64__

enum { OPENAT = 56, READ = 63, WRITE = 64, EXIT = 93, SIGALTSTACK = 132, SIGACTION = 134, MMAP = 222 };
enum { REGISTERS = 104, FILLER = 0, HAS_RESTORER = 0 };

struct context {
    word header[23], x[32], pc, pstate, padding;
    unsigned magic, size, fpsr, fpcr;
    word v[64];
};

static long system_call(word number, word a, word b, word c, word d) {
    register word x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c, x3 __asm__("x3") = d;
    register word x4 __asm__("x4") = -1, x5 __asm__("x5") = 0, x8 __asm__("x8") = number;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8) : "memory");
    return x0;
}

static word save(int signal, struct context *c, word *x) {
    for (int i = 0; i < 32; i++) x[i] = c->x[i];
    for (int i = 0; i < 4; i++) x[32 + i] = c->pstate >> (31 - i) & 1;
    __asm__ volatile("mrs %0, tpidr_el0" : "=r"(x[36]));
    x[37] = c->fpcr, x[38] = c->fpsr;
    for (int i = 0; i < 64; i++) x[40 + i] = c->v[i];
    return c->pc;
}

static void restore(struct context *c, word pc, word *x) {
    c->pc = pc, c->pstate = 0;
    for (int i = 0; i < 32; i++) c->x[i] = x[i];
    for (int i = 0; i < 4; i++) c->pstate |= (x[32 + i] & 1) << (31 - i);
    __asm__ volatile("msr tpidr_el0, %0" : : "r"(x[36]));
    c->fpcr = x[37], c->fpsr = x[38];
    for (int i = 0; i < 64; i++) c->v[i] = x[40 + i];
}

static void come_back(void) {}

#else

enum { READ = 0, WRITE = 1, MMAP = 9, SIGACTION = 13, EXIT = 60, SIGALTSTACK = 131, ARCH_PRCTL = 158, OPENAT = 257 };
enum { REGISTERS = 56, FILLER = 0xcc, HAS_RESTORER = 0x04000000, SET_FS = 0x1002, GET_FS = 0x1003 };

struct context {
    word header[5], x[16], pc, flags, others[5];
    struct { word header[20], xmm[32], unused[6], magic, more[5], present; } *floats;
};

/* Where Linux keeps each register, and where rflags has each flag. */
static const int slots[16] = {13, 14, 12, 11, 15, 10, 9, 8, 0, 1, 2, 3, 4, 5, 6, 7}, places[6] = {0, 6, 7, 11, 2, 10};

static long system_call(word number, word a, word b, word c, word d) {
    register word r10 __asm__("r10") = d, r8 __asm__("r8") = -1, r9 __asm__("r9") = 0;
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
}

static word save(int signal, struct context *c, word *x) {
    for (int i = 0; i < 16; i++) x[i] = c->x[slots[i]];
    for (int i = 0; i < 6; i++) x[16 + i] = c->flags >> places[i] & 1;
    system_call(ARCH_PRCTL, GET_FS, (word)&x[22], 0, 0);
    for (int i = 0; i < 32; i++) x[24 + i] = c->floats->xmm[i];
    /* int3 is reported after itself. */
    return c->pc - (signal == SIGTRAP);
}

static void restore(struct context *c, word pc, word *x) {
    c->pc = pc, c->flags = 0x202;
    for (int i = 0; i < 16; i++) c->x[slots[i]] = x[i];
    for (int i = 0; i < 6; i++) c->flags |= (x[16 + i] & 1) << places[i];
    system_call(ARCH_PRCTL, SET_FS, x[22], 0, 0);
    for (int i = 0; i < 32; i++) c->floats->xmm[i] = x[24 + i];
    /* In the format of xsave, a bit says that the vectors are not all zeros. */
    if ((unsigned)c->floats->magic == 0x46505853) c->floats->present |= 2;
}

__attribute__((naked)) static void come_back(void) { __asm__("mov $15, %eax; syscall"); }

#endif

static struct { word pc, prelude, size; byte code[24]; word x[REGISTERS]; byte data[DATA]; } record;
static byte stack[65536] __attribute__((aligned(16)));
static volatile byte *code, *const window = (byte *)WINDOW;
static long input;

static void handle(int signal, void *info, struct context *context) {
    if (code) {
        for (word i = 0; i < record.size; i++) code[i] = FILLER;
        record.pc = save(signal, context, record.x);
        for (int i = 0; i < DATA; i++) record.data[i] = window[i];
        system_call(WRITE, 1, (word)&record, sizeof record, 0);
    }
    if (system_call(READ, input, (word)&record, sizeof record, 0) != sizeof record) system_call(EXIT, 0, 0, 0, 0);
    code = (byte *)(record.pc - record.prelude);
    for (word i = 0; i < record.size; i++) code[i] = record.code[i];
    for (int i = 0; i < DATA; i++) window[i] = record.data[i];
    restore(context, (word)code, record.x);
}

void _start(void) {
    static word alternate[3] = {(word)stack, 0, sizeof stack};
    static word action[4] = {(word)handle, ON_STACK_WITH_CONTEXT | HAS_RESTORER, (word)come_back};
    input = system_call(OPENAT, -100, (word) "cases", 0, 0);
    system_call(MMAP, WINDOW - REACH, 2 * REACH, 7, FIXED_ZEROS);
    for (long i = -REACH; FILLER && i < REACH; i++) window[i] = FILLER;
    system_call(SIGALTSTACK, (word)alternate, 0, 0, 0);
    for (int signal = SIGILL; signal <= SIGSEGV; signal++) system_call(SIGACTION, signal, (word)action, 0, 8);
    __builtin_trap();
}
