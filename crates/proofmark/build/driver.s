# Runs each trial of the table, and writes the table out. tp points to the record of the current one.

    .option norvc
    .equ STUB, 0
    .equ ENDING, 4
    .equ FIRST, 8                   # and then the result
    .equ SECOND, 16
    .equ RECORD, 32

    .macro system_call number
    li   a7, \number
    ecall
    .endm

# What follows an instruction, wherever that leads.
    .macro finish register, how
    store \register, FIRST(tp)
    j    \how
    .endm

    .globl _start
_start:
    lla  a0, alternate_stack
    li   a1, 0
    system_call 132                 # sigaltstack
    .irp signal, 4, 5, 7, 11
    li   a0, \signal
    lla  a1, action
    li   a2, 0
    li   a3, 8
    system_call 134                 # rt_sigaction
    .endr
    lla  tp, table
1:  li   sp, 0                      # So each signal starts at the top of its stack.
    lw   t0, STUB(tp)
    beqz t0, 2f
    jr   t0
went_on:
    li   a0, WENT_ON
    j    ended
jumped:
    li   a0, JUMPED
ended:                              # A signal comes here too, with its number.
    sw   a0, ENDING(tp)
    addi tp, tp, RECORD
    j    1b
2:  li   a0, 1
    lla  a1, table
    sub  a2, tp, a1
    system_call 64                  # write
    li   a0, 0
    system_call 93                  # exit

    .data
    .balign 8
alternate_stack:
    words stack, 0, 65536
action:
    words ended, 0x48000000, 0, 0, 0, 0     # SA_ONSTACK and SA_NODEFER
    .balign 8
table:
    .zero RECORD * (TRIALS + 1)

    .bss
    .balign 16
stack:
    .zero 65536

    .text
