# Thread-local storage under a name that no linker knows. No proof rests on it.

/*@
fn idle()
*/
    .globl idle
idle:
    ret

    .section .counters, "awT"
    .word 1
