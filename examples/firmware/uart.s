# Writes to the 16550 UART of QEMU's `virt` machine, by polling. One source for RV32 and RV64.

    .equ UART, 0x10000000
    .equ LINE_STATUS, 5
    .equ READY, 0x20

/*@
import machine

def is_poll(t: transfer) -> bool { t is Loaded && t.origin == UART + LINE_STATUS && t.loaded_size == 1 }

// Since `before`, there were only loads of the line status.
def polled(before: list<transfer>, now: list<transfer>) -> bool
  decreases now
{ now == before || now is Cons && is_poll(now.head) && polled(before, now.tail) }

// Transfers are listed newest first: the byte was stored right after a status that said ready.
fn uart_putc(c: u8)
  reads device(UART, 8)
  writes bus: device_accesses()
  ensures bus is Cons && bus.head == Stored(UART, 1, c) && polled(old(bus), bus.tail)
  ensures bus.tail is Cons && is_poll(bus.tail.head) && bus.tail.head.got & READY != 0
  partial
*/
    .globl uart_putc
uart_putc:
    li   t0, UART
1:  /*@ invariant polled(old(bus), bus) */
    lbu  t1, LINE_STATUS(t0)
    andi t1, t1, READY
    beqz t1, 1b
    sb   a0, 0(t0)
    ret
