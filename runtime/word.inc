# Lets one source serve RV64 and RV32. With GNU as, pass --defsym XLEN=64 or --defsym XLEN=32.

    .equ WORD, XLEN / 8
    .equ LOG_WORD, 1 + XLEN / 32

    .if XLEN == 64
    .macro load register, address
    ld   \register, \address
    .endm
    .macro store register, address
    sd   \register, \address
    .endm
    .else
    .macro load register, address
    lw   \register, \address
    .endm
    .macro store register, address
    sw   \register, \address
    .endm
    .endif

# The address of a word in an array whose own address is in memory. It changes t6.
    .macro element register, array, index
    load \register, \array
    slli t6, \index, LOG_WORD
    add  \register, \register, t6
    .endm

# The start of a function that other files may call, and the end of any.
    .macro function name
    .globl \name
\name:
    .endm
    .macro end name
    .type \name, @function
    .size \name, . - \name
    .endm

# Words of data.
    .macro words values:vararg
    .if XLEN == 64
    .dword \values
    .else
    .word \values
    .endif
    .endm
