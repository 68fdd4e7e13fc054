# Cycles of functions, and code that need not end.
    .text
/*@ fn is_even(n: u64) -> bool  decreases n  ensures result <==> n % 2 == 0 */
is_even:
    beqz a0, 1f
    addi a0, a0, -1
    j    is_odd
1:  li   a0, 1
    ret

/*@ fn is_odd(n: u64) -> bool  decreases n  ensures result <==> n % 2 == 1 */
is_odd:
    beqz a0, 1f
    addi a0, a0, -1
    j    is_even
1:  ret

/*@ fn add(x: u64, y: u64) -> u64  decreases y  ensures result == wrap(x + y) */
add:
    beqz a1, 1f
    addi a0, a0, 1
    addi a1, a1, -1
    j    add
1:  ret

/*@ fn collatz(n: u64) -> u64  partial  ensures result == 1 */
collatz:
    li   t1, 1
1:  beq  a0, t1, 3f
    andi t0, a0, 1
    bnez t0, 2f
    srli a0, a0, 1
    j    1b
2:  slli t0, a0, 1
    add  a0, a0, t0
    addi a0, a0, 1
    j    1b
3:  ret

/*@ fn twice_collatz(n: u64) -> u64  partial  ensures result == 2 */
twice_collatz:
    addi sp, sp, -16
    sd   ra, 8(sp)
    call collatz
    slli a0, a0, 1
    ld   ra, 8(sp)
    addi sp, sp, 16
    ret

/*@ fn ping(n: u64) -> u64  partial  ensures result == 0 */
ping:
    bnez a0, pong
    ret

/*@ fn pong(n: u64) -> u64  partial  ensures result == 0 */
pong:
    addi a0, a0, 7
    j    ping

/*@ fn spin()  partial  ensures false */
spin:
    j    spin
