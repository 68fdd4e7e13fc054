# Allocates pairs in user mode with no bounds check: the store that passes the end of the heap meets a guard, which
# physical memory protection keeps, and traps. One source for RV32 and RV64.

    .equ WORD, XLEN / 8
    .macro store from, to
    .if XLEN == 64
    sd   \from, \to
    .else
    sw   \from, \to
    .endif
    .endm

/*@
import machine

// Entry 1 forbids the range from `end` to `end + size`. Entry 2 allows all else.
def guarded(settings: int, bottom: int, top: int, all: int, end: int, size: int) -> bool {
  settings == 0x1f_08_00 && bottom * 4 == end && top * 4 == end + size && all == 0xffff_ffff
}

// Returns the next free address. When the heap is full, `heap_full` runs in machine mode instead, and returns 0.
fn cons(head: usize, tail: usize, free: ptr) -> ptr
  ghost end: ptr, guard: usize
  writes room: usize[(end - free) / WORD] at free
  reads settings: control_register(PMPCFG0)
  reads bottom: control_register(PMPADDR0)
  reads top: control_register(PMPADDR0 + 1)
  reads all: control_register(PMPADDR0 + 2)
  reads control_register(PMPADDR0 + 3)
  reads vector: control_register(MTVEC)
  writes mode: privilege_mode()
  writes status: control_register(MSTATUS)
  writes epc: control_register(MEPC)
  writes cause: control_register(MCAUSE)
  writes address: control_register(MTVAL)
  requires mode == USER_MODE && is_unmodified(status) && vector == heap_full
  requires guarded(settings, bottom, top, all, end, guard)
  requires 0 < free <= end && end % 8 == 0 && guard % 8 == 0 && guard >= 2 * WORD && end + guard < 2 ** 32
  ensures free + 2 * WORD <= end ==>
    result == free + 2 * WORD && room[0] == head && room[1] == tail && mode == USER_MODE
  ensures free + 2 * WORD > end ==>
    result == 0 && mode == MACHINE_MODE && cause == STORE_FAULT && address == free + WORD && epc == cons && a2 == free
    && forall i :: 0 <= i < (end - free) / WORD ==> room[i] == old(room)[i]
*/
    .globl cons, heap_full
    .balign 4
cons:
    store a1, WORD(a2)              # the higher word first, so that a fault leaves nothing half made
    store a0, 0(a2)
    addi a0, a2, 2 * WORD
    ret

    .balign 4
heap_full:
    li   a0, 0
    ret
