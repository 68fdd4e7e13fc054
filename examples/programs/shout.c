// Copies standard input to standard output a byte at a time, with its letters in capitals.

static inline __attribute__((always_inline)) long linux_call(long number, long first, void *buffer, long count) {
    register long a0 __asm__("a0") = first, a2 __asm__("a2") = count, a7 __asm__("a7") = number;
    register void *a1 __asm__("a1") = buffer;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}

/*@
import linux

def capital(c: int) -> int { if 'a' <= c <= 'z' { c - 32 } else { c } }

fn quit(code: u8)
  writes trace: system_calls()
  exits status == code && trace == old(trace)
  noreturn
*/
_Noreturn void quit(unsigned char code) {
    linux_call(93, code, 0, 0);
    __builtin_unreachable();
}

/*@
fn _start()
  writes trace: system_calls()
  requires trace == []
  exits status == 0 ==> end_of_input(trace, 0) && sent(trace, 1) == map(received(trace, 0), capital)
  exits status != 0 ==> last_call_failed(trace)
  noreturn
  partial
  uses append_nil, map_of_append
*/
_Noreturn void _start(void) {
    /*@ invariant sent(trace, 1) == map(received(trace, 0), capital) */
    for (;;) {
        unsigned char c;
        long got = linux_call(63, 0, &c, 1);
        if (got <= 0)
            quit(got < 0);
        if ('a' <= c && c <= 'z')
            c -= 32;
        if (linux_call(64, 1, &c, 1) != 1)
            quit(1);
    }
}
