# Adds up a table in .data, and exits with the sum as its status.

/*@
import linux
import arrays

fn _start()
  writes trace: system_calls()
  reads prices: u32[4] at table
  requires sum(prices, 0, 4) == 42 && trace == []
  exits status == 42 && trace == []
  noreturn
*/
    .globl _start
_start:
    la   t0, table
    addi t1, t0, 16
    li   a0, 0
1:  lw   t2, 0(t0)
    add  a0, a0, t2
    addi t0, t0, 4
    bne  t0, t1, 1b
    li   a7, 93
    ecall

    .data
    .balign 4
table:
    .word 3, 9, 11, 19
