# A C library's routines of these names suppose its own malloc: that a new block is all zeros, or what lies before one.
# Defined in a section that no link keeps, they are not taken from the library, and a program that uses one without
# defining it does not link.

    .pushsection .withheld, "e"
    .irp name, calloc, realloc, aligned_alloc, memalign, malloc_usable_size, mallinfo, mallopt, cfree
    .weak \name
\name:
    .endr
    .byte 0
    .popsection
