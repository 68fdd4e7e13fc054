# One producer's filter: keeps TCP packets to port 80.

/*@ implements filter */

    .globl filter
filter:
    li   t0, 20
    bltu a1, t0, 1f
    lbu  t0, 9(a0)          # the protocol
    li   t1, 6
    bne  t0, t1, 1f
    lbu  t0, 0(a0)          # the header's length, in words
    andi t0, t0, 15
    slli t0, t0, 2
    addi t1, t0, 4
    bltu a1, t1, 1f         # the ports must lie inside the packet
    add  t0, a0, t0
    lbu  t1, 2(t0)
    lbu  t2, 3(t0)
    bnez t1, 1f
    addi t2, t2, -80
    seqz a0, t2
    ret
1:  li   a0, 0
    ret
