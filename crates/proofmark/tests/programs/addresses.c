/* Each way in which compiled code reaches an address. */

unsigned long counter;
static volatile unsigned long calls;
static const char *const names[3] = {"zero", "one", "two"};

unsigned long outside(unsigned long x);

unsigned long initial(unsigned long i) { return names[i][0]; }

unsigned long pick(unsigned long i, unsigned long x) {
    switch (i) {
    case 0: return x + 1;
    case 1: return x * 2;
    case 2: return x ^ 5;
    case 3: return x - 7;
    case 4: return x >> 1;
    case 5: return x | 8;
    default: return 0;
    }
}

void tick(void) { counter += ++calls; }

unsigned long twice(unsigned long x) { return outside(outside(x)); }
