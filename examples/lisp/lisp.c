/* A small Lisp on the certified collector. It is not itself proved. It evaluates its input and prints each value.
 *
 *   riscv64-unknown-elf-gcc -march=rv64im -mabi=lp64 -O2 -ffreestanding -nostdlib -static -mno-relax -I runtime/gc \
 *       examples/lisp/lisp.c yuasa.o -o lisp
 *   qemu-riscv64 lisp < examples/lisp/demo.lisp
 *
 * The roots are its stack. Whatever may allocate takes its operands from there and leaves its result there, so no word
 * for a cell is kept in a C variable across an allocation. */

#include "gc.h"

enum { ROOTS = 1024, ARENA_WORDS = 1 << 14, SYMBOLS = 256, NAME = 24, END = -1 };

/* Atoms are numbers and symbols, and the empty list is the first symbol. */
enum { NIL, TRUE, QUOTE, IF, LAMBDA, DEFINE, CLOSURE, CONS, CAR, CDR, SET_CDR, ATOM, EQ, PLUS, MINUS, TIMES, LESS, BUILT_IN };
#define SYMBOL(i) GC_ATOM(2 * (i))
#define NUMBER(n) GC_ATOM(2 * (gc_word)(n) + 1)
#define IS_NUMBER(word) ((word) % 4 == 3)
#define VALUE(word) ((long)(word) >> 2)

static char names[SYMBOLS][NAME] = {"()", "t", "quote", "if", "lambda", "define", "<closure>", "cons", "car", "cdr",
                                    "set-cdr!", "atom?", "eq?", "+", "-", "*", "<"};
static size_t symbols = BUILT_IN;

static _Alignas(16) gc_word gc[ARENA_WORDS];
static gc_word roots[ROOTS];
enum { GLOBALS };
static size_t depth = GLOBALS + 1;

/* Input and output. */

static long system_call(long number, long first, const void *second, long third) {
    register long a0 __asm__("a0") = first, a1 __asm__("a1") = (long)second, a2 __asm__("a2") = third;
    register long a7 __asm__("a7") = number;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}

static void put(const char *text) {
    while (*text)
        system_call(64, 1, text++, 1);
}

static _Noreturn void stop(const char *complaint) {
    put(complaint ? complaint : "");
    for (;;)
        system_call(93, complaint != NULL, NULL, 0);
}

static int next = ' ';

static void advance(void) {
    unsigned char byte;
    next = system_call(63, 0, &byte, 1) == 1 ? byte : END;
}

static int peek(void) {
    for (bool in_comment = false; next != END && (in_comment || next <= ' ' || next == ';'); advance())
        in_comment = next == ';' || (in_comment && next != '\n');
    return next;
}

/* The stack. */

static gc_word at(size_t i) { return gc_root(gc, i); }
static gc_word top(void) { return at(depth - 1); }
static void set(size_t i, gc_word word) { gc_set_root(gc, i, word); }

static void push(gc_word word) {
    if (depth == ROOTS)
        stop("error: the recursion is too deep\n");
    set(depth++, word);
}

/* Leaves one word in place of all from `base` on. */
static void leave(size_t base, gc_word word) {
    while (depth > base)
        set(--depth, GC_NIL);
    push(word);
}

static gc_word pop(void) {
    gc_word word = top();
    set(--depth, GC_NIL);
    return word;
}

/* Cells. */

static gc_word cell(gc_word word) {
    if (GC_IS_ATOM(word))
        stop("error: not a pair\n");
    return word;
}

static gc_word car(gc_word pair) { return gc_read(gc, cell(pair), 0); }
static gc_word cdr(gc_word pair) { return gc_read(gc, cell(pair), 1); }

/* Replaces the two words on top by a pair of them. */
static void cons(void) {
    gc_word pair = gc_alloc(gc);
    if (!pair) {
        gc_collect(gc);
        pair = gc_alloc(gc);
    }
    if (!pair)
        stop("error: out of memory\n");
    gc_write(gc, pair, 1, pop());
    gc_write(gc, pair, 0, pop());
    push(pair);
}

/* Reading and printing. */

static gc_word read_atom(void) {
    char *name = names[symbols];
    size_t length = 0, digits = 0, number = 0;
    for (; next > ' ' && next != '(' && next != ')'; advance()) {
        if (length == NAME - 1 || symbols == SYMBOLS - 1)
            stop("error: too long a name, or too many\n");
        name[length++] = next;
        digits += next >= '0' && next <= '9';
        number = 10 * number + (next - '0');
    }
    name[length] = 0;
    if (length == 0)
        stop("error: unbalanced parentheses\n");
    if (digits == length)
        return NUMBER(number);
    for (size_t i = 0;; i++) {
        size_t same = 0;
        while (same <= length && names[i][same] == name[same])
            same++;
        if (same > length) {
            symbols += i == symbols;
            return SYMBOL(i);
        }
    }
}

static void read(void) {
    size_t base = depth;
    if (peek() == '\'') {
        advance();
        push(SYMBOL(QUOTE));
        read();
    } else if (next == '(') {
        for (advance(); peek() != ')';) {
            push(GC_NIL); /* It is counted first, so that endless nesting is refused. */
            read();
            leave(depth - 2, top());
        }
        advance();
    } else {
        push(read_atom());
        return;
    }
    for (push(GC_NIL); depth > base + 1;)
        cons();
}

static void print_number(unsigned long number) {
    if (number >= 10)
        print_number(number / 10);
    put((char[]){'0' + number % 10, 0});
}

/* `room` bounds what is shown of a long or circular structure. */
static void print(gc_word word, int *room) {
    if (IS_NUMBER(word)) {
        put(VALUE(word) < 0 ? "-" : "");
        print_number(VALUE(word) < 0 ? -VALUE(word) : VALUE(word));
    } else if (GC_IS_ATOM(word) || car(word) == SYMBOL(CLOSURE)) {
        put(names[GC_IS_ATOM(word) ? VALUE(word) : CLOSURE]);
    } else {
        for (const char *before = "("; !GC_IS_ATOM(word) && --*room > 0; word = cdr(word), before = " ") {
            put(before);
            print(car(word), room);
        }
        put(!GC_IS_ATOM(word) ? " ..." : word != GC_NIL ? " . " : "");
        if (GC_IS_ATOM(word) && word != GC_NIL)
            print(word, room);
        put(")");
    }
}

/* Evaluation. An environment is a list of pairs, and a closure is (<closure> environment parameters body). */

static gc_word look_up(gc_word name, gc_word environment) {
    for (int round = 0; round < 2; round++, environment = at(GLOBALS))
        for (; environment != GC_NIL; environment = cdr(environment))
            if (car(car(environment)) == name)
                return cdr(car(environment));
    if (VALUE(name) >= BUILT_IN)
        stop("error: unknown name\n");
    return name;
}

/* Adds a name and a value, which are on top, to the environment at `i`. */
static void bind(size_t i) {
    cons();
    push(at(i));
    cons();
    set(i, pop());
}

static long number(gc_word word) {
    if (!IS_NUMBER(word))
        stop("error: not a number\n");
    return VALUE(word);
}

static gc_word apply_built_in(gc_word name, size_t arguments) {
    size_t count = name == SYMBOL(CAR) || name == SYMBOL(CDR) || name == SYMBOL(ATOM) ? 1 : 2;
    if (IS_NUMBER(name) || depth - arguments != count)
        stop("error: not a function of these arguments\n");
    gc_word first = at(arguments), second = top();
    switch (VALUE(name)) {
    case CONS: cons(); return top();
    case CAR: return car(first);
    case CDR: return cdr(first);
    case SET_CDR: gc_write(gc, cell(first), 1, second); return GC_NIL;
    case ATOM: return SYMBOL(GC_IS_ATOM(first));
    case EQ: return SYMBOL(gc_equal(gc, first, second));
    case PLUS: return NUMBER(number(first) + number(second));
    case MINUS: return NUMBER(number(first) - number(second));
    case TIMES: return NUMBER((gc_word)number(first) * number(second));
    case LESS: return SYMBOL(number(first) < number(second));
    default: stop("error: not a function\n");
    }
}

/* Pushes the value of an expression. Calls in tail position use no stack. */
static void evaluate(gc_word expression, gc_word environment) {
    const size_t form = depth, scope = form + 1, rest = form + 2, function = form + 3;
    push(expression);
    push(environment);
    for (;; leave(scope, at(scope))) {
        gc_word head = GC_IS_ATOM(at(form)) ? 0 : car(at(form));
        if (!head)
            return leave(form, IS_NUMBER(at(form)) ? at(form) : look_up(at(form), at(scope)));
        push(cdr(at(form)));
        if (head == SYMBOL(QUOTE))
            return leave(form, car(at(rest)));
        if (head == SYMBOL(IF)) {
            evaluate(car(at(rest)), at(scope));
            set(form, car(top() != GC_NIL ? cdr(at(rest)) : cdr(cdr(at(rest)))));
            continue;
        }
        if (head == SYMBOL(LAMBDA)) {
            cons();
            set(form, SYMBOL(CLOSURE));
            return cons();
        }
        if (head == SYMBOL(DEFINE)) {
            push(car(at(rest)));
            evaluate(car(cdr(at(rest))), at(scope));
            bind(GLOBALS);
            return leave(form, car(at(rest)));
        }
        for (set(rest, at(form)); at(rest) != GC_NIL; set(rest, cdr(at(rest))))
            evaluate(car(at(rest)), at(scope));
        if (GC_IS_ATOM(at(function)))
            return leave(form, apply_built_in(at(function), function + 1));
        if (car(at(function)) != SYMBOL(CLOSURE))
            stop("error: not a function\n");
        set(scope, car(cdr(at(function))));
        set(rest, car(cdr(cdr(at(function)))));
        for (size_t argument = function + 1; argument < depth; argument++, set(rest, cdr(at(rest)))) {
            push(car(at(rest)));
            push(at(argument));
            bind(scope);
        }
        set(form, car(cdr(cdr(cdr(at(function))))));
    }
}

void _start(void) {
    gc_init(gc, sizeof gc, roots, ROOTS, 16, ARENA_WORDS / 32);
    while (peek() != END) {
        read();
        evaluate(top(), GC_NIL);
        print(pop(), &(int){100});
        put("\n");
        pop();
    }
    stop(NULL);
}
