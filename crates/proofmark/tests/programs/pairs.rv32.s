# On RV32 a 64-bit value travels in two registers.
    .text
/*@ fn add64(x: u64, y: u64) -> u64  ensures result == (x + y) % 2 ** 64 */
add64:
    add  a0, a0, a2
    sltu t0, a0, a2
    add  a1, a1, a3
    add  a1, a1, t0
    ret

/*@ fn widen(x: i32) -> i64  ensures result == x */
widen:
    srai a1, a0, 31
    ret

/*@ fn increment(x: u64) -> u64  requires x < 2 ** 63  ensures result == x + 1 */
increment:
    li   a2, 1
    li   a3, 0
    tail add64

/*@ fn read64(p: ptr) -> i64  reads x: i64 at p  ensures result == x */
read64:
    lw   a1, 4(a0)
    lw   a0, 0(a0)
    ret

/*@ fn write64(p: ptr, v: u64)  writes x: u64 at p  ensures x == v */
write64:
    sw   a1, 0(a0)
    sw   a2, 4(a0)
    ret

/*@ fn divide(x: i32, y: i32) -> i32  requires x >= 0 && y > 0  ensures result == x / y */
divide:
    div  a0, a0, a1
    ret
