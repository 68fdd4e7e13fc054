# Lets one source serve RV64 and RV32. With GNU as, pass --defsym XLEN=64 or --defsym XLEN=32.

    .equ WORD, XLEN / 8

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
