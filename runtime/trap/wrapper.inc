# `trap_wrapper` is the entry of an RV32 trap handler. mscratch points to a frame of 32 words, which is 16-aligned and
# has the handler's stack below it. The wrapper saves x0 to x31 there, and calls the function that follows it with sp at
# the frame. Then it loads x1 to x31 from the frame, and returns to mepc.
# The library module `handlers` proves this of exactly these words.

    .if XLEN != 32
    .error "the trap wrapper is for RV32"
    .endif

    .macro trap_wrapper
    .option push
    .option norvc
    csrrw sp, mscratch, sp
    .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    sw   x\n, 4 * \n(sp)
    .endr
    csrrw a0, mscratch, sp          # mscratch points to the frame again
    sw   a0, 4 * 2(sp)
    jal  9f
    .irp n, 3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31,1,2
    lw   x\n, 4 * \n(sp)
    .endr
    mret
9:
    .option pop
    .endm
