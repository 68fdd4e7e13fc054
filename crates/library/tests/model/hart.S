/* Runs short programs on a bare machine, each until it traps, and writes the state then to the UART.
   The addresses and the order of a record's words are those of hart.rs and probes.pmk. */

#if __riscv_xlen == 64
#define LOAD ld
#define STORE sd
#else
#define LOAD lw
#define STORE sw
#endif

#define X 0
#define F 256
#define DATA 512
#define CSRS 544
#define CODE 632
#define SIZE 648
#define EACH_CSR mscratch, mepc, mcause, mtval, mie, pmpaddr0, pmpaddr1, pmpaddr2, pmpaddr3, pmpcfg0, mstatus
#define EACH_BUT_0_AND_31 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30

    .macro copy to, from, words
    .set at, 0
    .rept \words
    lw   t0, at + \from
    sw   t0, at + \to
    .set at, at + 4
    .endr
    .endm

    .globl _start
_start:
    la   t0, trapped
    csrw mtvec, t0
    li   t0, 0x2004000          /* mtimecmp: the timer's interrupt is always pending */
    sw   zero, 0(t0)
    sw   zero, 4(t0)
    li   t0, 0x6000
    csrs mstatus, t0
    la   x31, cases
next:
    la   t0, end
    beq  x31, t0, finish
    la   t1, window
    copy 0(t1), DATA(x31), 8
    sc.w t0, t0, (x31)          /* ends any reservation */
    la   t1, code
    copy 0(t1), CODE(x31), 4
    fence.i
    .irp i, 0, EACH_BUT_0_AND_31, 31
    fld  f\i, F + 8 * \i(x31)
    .endr
    .set at, CSRS
    .irp name, EACH_CSR
    LOAD t0, at(x31)
    csrw \name, t0
    .set at, at + 8
    .endr
    sfence.vma
    csrw sscratch, x31
    .irp i, EACH_BUT_0_AND_31, 31
    LOAD x\i, X + 8 * \i(x31)
    .endr
    j    enter

    .org 0x1000
trapped:
    csrrw x31, sscratch, x31
    csrw stval, t0
    csrr t0, mstatus
    csrw sepc, t0
    li   t0, 0x20000
    csrc mstatus, t0            /* MPRV */
    csrr t0, stval
    .irp i, EACH_BUT_0_AND_31
    STORE x\i, X + 8 * \i(x31)
    .endr
    csrr t0, sscratch
    STORE t0, X + 8 * 31(x31)
    .set at, CSRS
    .irp name, EACH_CSR
    csrr t0, \name
    STORE t0, at(x31)
    .set at, at + 8
    .endr
    csrr t0, sepc
    STORE t0, at - 8(x31)
    li   t0, 0x6000
    csrs mstatus, t0
    .irp i, 0, EACH_BUT_0_AND_31, 31
    fsd  f\i, F + 8 * \i(x31)
    .endr
    la   t1, window
    copy DATA(x31), 0(t1), 8
    addi t1, x31, SIZE
    li   t2, 0x10000000
1:  lbu  t0, 0(x31)
    sb   t0, 0(t2)
    addi x31, x31, 1
    bne  x31, t1, 1b
    j    next

finish:
    li   t0, 0x100000
    li   t1, 0x5555
    sw   t1, 0(t0)

    .org 0x8000 - 4
enter:
    mret
code:
    .org 0x9000
window:
    .org 0xa000
cases:
    .incbin "cases"
end:
