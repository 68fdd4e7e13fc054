# One of two modules that jump to each other for ever. Link them with `-e ping`.

/*@ import players */
    .globl pong
pong:
    li   a0, 1
    lla  a1, letter
    li   a2, 1
    li   a7, 64
    ecall
    tail ping

    .section .rodata
letter:
    .ascii "o"
