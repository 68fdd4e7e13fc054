# A C library's routines of these names suppose its own malloc: that a new block is all zeros, or what lies before one.
# Defined here, they are not taken from the library, and a program that uses one without defining it does not link:
# GNU ld drops this section, and lld, which keeps it, cannot reach so far. On RV32 it reaches every address, so there a
# call links, and faults at the end of memory.

    .pushsection "/DISCARD/", ""
    .irp name, calloc, realloc, aligned_alloc, memalign, malloc_usable_size, mallinfo, mallopt, cfree
    .weak \name
    .if XLEN == 64
    .set \name, . + (1 << 62)
    .else
    .set \name, . + 0xffffff00
    .endif
    .endr
    .byte 0
    .popsection
