/* Uses the certified jumps, contexts and threads from ordinary C. Under a hard-float convention, the sums stay in
   callee-saved floating-point registers across each switch. */

#include "../heap/process.h"
#include "context.h"
#include "setjmp.h"
#include "threads.h"

#ifdef __riscv_float_abi_soft
typedef int number;
#else
typedef float number;
#endif

static char stacks[4][1024] __attribute__((aligned(16)));

static jmp_buf landing;

__attribute__((noipa)) static void throw(int value) { longjmp(landing, value); }

static int caught(int value) {
    int result = setjmp(landing);
    if (result == 0)
        throw(value);
    return result;
}

static context consumer, producer;
static volatile number box;

static void produce(context *self) {
    for (number next = 1; next <= 10; next += 1) {
        box = next;
        context_swap(self, &consumer);
    }
    box = 0;
    context_load(&consumer);
}

static thread blocks[4];
static volatile number totals[4];
static volatile int running;

static void count(thread *self) {
    number total = 0, step = self - blocks;
    for (int round = 0; round < 100; round++, total += step)
        thread_yield();
    totals[self - blocks] = total;
    running--;
    thread_exit();
}

static int run(void) {
    expect(caught(-5) == -5 && caught(0) == 1, "longjmp passed another value\n");

    number sum = 0;
    context_make(&producer, stacks[0], sizeof stacks[0], produce);
    do {
        context_swap(&consumer, &producer);
        sum += box;
    } while (box != 0);
    expect(sum == 55, "the coroutines lost a number\n");

    threads_init(&blocks[0]);
    for (running = 0; running < 3; running++)
        thread_spawn(&blocks[running + 1], stacks[running + 1], sizeof stacks[0], count);
    while (running > 0)
        thread_yield();
    expect(totals[1] == 100 && totals[2] == 200 && totals[3] == 300, "a thread lost its registers\n");
    print("ok");
    return 0;
}
