# Moves the registers that a callee must keep to or from a buffer, in the layout of buffers.pmk.
# With GNU as, a hard-float convention needs --defsym ABI_FLEN=64 or --defsym ABI_FLEN=32.

    .include "word.inc"

    .ifndef ABI_FLEN
    .equ ABI_FLEN, 0
    .endif

    .if ABI_FLEN == 64
    .macro float_load register, address
    fld  \register, \address
    .endm
    .macro float_store register, address
    fsd  \register, \address
    .endm
    .else
    .macro float_load register, address
    flw  \register, \address
    .endm
    .macro float_store register, address
    fsw  \register, \address
    .endm
    .endif

# `operation` is load or store.
    .macro each_saved operation, buffer
    .set .Lslot, 0
    .irp register, ra, s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, sp
    \operation \register, .Lslot(\buffer)
    .set .Lslot, .Lslot + WORD
    .endr
    .if ABI_FLEN
    .irp register, fs0, fs1, fs2, fs3, fs4, fs5, fs6, fs7, fs8, fs9, fs10, fs11
    float_\operation \register, .Lslot(\buffer)
    .set .Lslot, .Lslot + 8
    .endr
    .endif
    .endm

# A context has gp and tp after those.
    .macro each_of_context operation, buffer
    each_saved \operation, \buffer
    \operation gp, .Lslot(\buffer)
    \operation tp, .Lslot + WORD(\buffer)
    .endm

    .if ABI_FLEN
    .equ CONTEXT, 16 * WORD + 96
    .else
    .equ CONTEXT, 16 * WORD
    .endif

# A new context starts with its maker's gp and tp.
    .macro inherit buffer
    store gp, CONTEXT - 2 * WORD(\buffer)
    store tp, CONTEXT - WORD(\buffer)
    .endm
