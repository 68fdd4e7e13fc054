/* Wrong: it keeps a cell outside the roots across an allocation. */

#include "gc.h"

/*@
fn remember(gc: ptr) -> usize
  writes h: managed(gc)
  ensures result == 7
*/
gc_word remember(void *gc) {
    gc_word cell = gc_alloc(gc);
    if (!cell)
        return 7;
    gc_write(gc, cell, 0, 7);
    gc_alloc(gc);
    return gc_read(gc, cell, 0);
}

#ifdef RUN
#include "process.h"

static int run(void) {
    static _Alignas(16) gc_word gc[32];
    gc_init(gc, sizeof gc, NULL, 0, 1, 0);
    for (int i = 0; i < 100; i++)
        expect(remember(gc) == 7, "the cell was reused");
    return 0;
}
#endif
