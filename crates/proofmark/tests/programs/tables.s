# Two loads from a table of 256 bytes, at unknown places.
    .section .rodata
classes:
    .fill 'A', 1, 0
    .fill 26, 1, 32
    .fill 256 - 'A' - 26, 1, 0

    .text
/*@
def lower(c: int) -> int { if 'A' <= c <= 'Z' { c + 32 } else { c } }

fn same_letter(x: u8, y: u8) -> bool
  ensures result <==> lower(x) == lower(y)
*/
    .globl same_letter
same_letter:
    lla  t0, classes
    add  t1, t0, a0
    lbu  t1, 0(t1)
    add  a0, a0, t1
    add  t1, t0, a1
    lbu  t1, 0(t1)
    add  a1, a1, t1
    sub  a0, a0, a1
    seqz a0, a0
    ret
