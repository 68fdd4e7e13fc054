# Everyday routines, each of which leans on another part of the automation.
    .text
/*@
fn reverse(p: ptr, n: usize)
  writes a: u16[n] at p
  ensures forall i :: 0 <= i < n ==> a[i] == old(a)[n - 1 - i]
*/
reverse:
    li t0, 0
    mv t1, a1
1:  /*@ invariant t0 + t1 == n && t0 <= t1 + 1 && t1 <= n
    invariant forall i :: 0 <= i < n ==> a[i] == if i < t0 || i >= t1 { old(a)[n - 1 - i] } else { old(a)[i] }
    decreases t1 */
    bgeu t0, t1, 2f
    addi t1, t1, -1
    slli t2, t0, 1
    add t2, t2, a0
    slli t3, t1, 1
    add t3, t3, a0
    lhu t4, 0(t2)
    lh t5, 0(t3)
    sh t5, 0(t2)
    sh t4, 0(t3)
    addi t0, t0, 1
    j 1b
2:  ret

/*@
fn maxi(p: ptr, n: usize) -> i32
  reads a: i32[n] at p
  requires n > 0
  ensures forall i :: 0 <= i < n ==> a[i] <= result
  ensures exists i :: 0 <= i < n && a[i] == result
*/
maxi:
    lw t0, 0(a0)
    slli a1, a1, 2
    add a1, a1, a0
1:  /*@ invariant p <= a0 < a1 && (a0 - p) % 4 == 0
    invariant forall i :: 0 <= i <= (a0 - p) / 4 ==> a[i] <= signed(t0)
    invariant exists i :: 0 <= i < n && a[i] == signed(t0)
    decreases a1 - a0 */
    addi a0, a0, 4
    bgeu a0, a1, 2f
    lw t1, 0(a0)
    ble t1, t0, 1b
    mv t0, t1
    j 1b
2:  mv a0, t0
    ret

/*@
def dot(a: array, b: array, n: int) -> int decreases n { if n <= 0 { 0 } else { dot(a, b, n - 1) + a[n - 1] * b[n - 1] } }
fn dotp(p: ptr, q: ptr, n: usize) -> u64
  reads a: i32[n] at p
  reads b: i32[n] at q
  ensures result == wrap(dot(a, b, n))
*/
dotp:
    li t0, 0
    li t1, 0
1:  /*@ invariant t0 <= n && a0 == p + 4 * t0 && a1 == q + 4 * t0 && t1 == wrap(dot(a, b, t0)) decreases n - t0 */
    beq t0, a2, 2f
    lw t2, 0(a0)
    lw t3, 0(a1)
    mul t2, t2, t3
    add t1, t1, t2
    addi a0, a0, 4
    addi a1, a1, 4
    addi t0, t0, 1
    j 1b
2:  mv a0, t1
    ret

/*@
def fib(n: int) -> int decreases n { if n <= 1 { n } else { fib(n - 1) + fib(n - 2) } }
fn fibo(n: u64) -> u64  stack 32 * n  decreases n  ensures result == wrap(fib(n))
*/
fibo:
    li t0, 2
    bltu a0, t0, 1f
    addi sp, sp, -32
    sd ra, 24(sp)
    sd s0, 16(sp)
    sd s1, 8(sp)
    mv s0, a0
    addi a0, a0, -1
    call fibo
    mv s1, a0
    addi a0, s0, -2
    call fibo
    add a0, a0, s1
    ld ra, 24(sp)
    ld s0, 16(sp)
    ld s1, 8(sp)
    addi sp, sp, 32
1:  ret

/*@ fn isqrt(x: u32) -> u32  ensures result * result <= x < (result + 1) * (result + 1) */
isqrt:
    slli a0, a0, 32
    srli a0, a0, 32
    li t0, 0
1:  /*@ invariant t0 * t0 <= x && t0 < 65536 decreases 65536 - t0 */
    addi t1, t0, 1
    mul t2, t1, t1
    bgtu t2, a0, 2f
    mv t0, t1
    j 1b
2:  mv a0, t0
    ret

/*@
def g(x: int, y: int) -> int decreases y { if y <= 0 { x } else { g(y, x % y) } }
fn gcd2(x: u64, y: u64) -> u64 ensures result == g(x, y) */
gcd2:
    /*@ invariant g(a0, a1) == g(x, y) decreases a1 */
    beqz a1, 1f
    remu t0, a0, a1
    mv a0, a1
    mv a1, t0
    j gcd2
1:  ret

/*@ fn divmod(x: u64, y: u64, r: ptr) -> u64 writes m: u64 at r requires y > 0
  ensures result == x / y && m == x % y */
divmod:
    li t0, 0
1:  /*@ invariant t0 * y + a0 == x decreases a0 */
    bltu a0, a1, 2f
    sub a0, a0, a1
    addi t0, t0, 1
    j 1b
2:  sd a0, 0(a2)
    mv a0, t0
    ret

/*@ fn upper(p: ptr, n: usize) writes s: u8[n] at p
 ensures forall i :: 0 <= i < n ==> s[i] == if 'a' <= old(s)[i] <= 'z' { old(s)[i] - 32 } else { old(s)[i] } */
upper:
    add a1, a1, a0
    li t2, 26
1:  /*@ invariant p <= a0 <= a1
    invariant forall i :: 0 <= i < n ==> s[i] == if i < a0 - p && 'a' <= old(s)[i] <= 'z' { old(s)[i] - 32 } else { old(s)[i] }
    decreases a1 - a0 */
    beq a0, a1, 3f
    lbu t0, 0(a0)
    addi t1, t0, -'a'
    bgeu t1, t2, 2f
    andi t0, t0, 0xdf
    sb t0, 0(a0)
2:  addi a0, a0, 1
    j 1b
3:  ret

/*@ fn sdiv(x: i64, y: i64) -> i64 requires y > 0
  ensures result == if x >= 0 { x / y } else { -(-x / y) } */
sdiv:
    div a0, a0, a1
    ret

/*@ fn div10(x: u32) -> u32 ensures result == x / 10 */
div10:
    slli a0, a0, 32
    srli a0, a0, 32
    li t0, 0xcccccccd
    mul a0, a0, t0
    srli a0, a0, 35
    ret

/*@ fn rotl(x: u32, n: u8) -> u32 requires 0 < n < 32
  ensures result == (x << n | x >> (32 - n)) % 2 ** 32 */
rotl:
    sllw t0, a0, a1
    negw a1, a1
    srlw a0, a0, a1
    or a0, a0, t0
    ret

/*@ fn power(b: u64, e: u64) -> u64 ensures result == wrap(b ** e) */
power:
    li t0, 1
1:  /*@ invariant a1 <= e && t0 == wrap(b ** (e - a1)) decreases a1 */
    beqz a1, 2f
    mul t0, t0, a0
    addi a1, a1, -1
    j 1b
2:  mv a0, t0
    ret

/*@ fn distinct(p: ptr, q: ptr) -> bool writes x: u64 at p writes y: u64 at q ensures result */
distinct:
    xor a0, a0, a1
    snez a0, a0
    ret

/*@ fn grid(p: ptr, r: usize, c: usize) writes a: u8[r * c] at p
  ensures forall i :: 0 <= i < r * c ==> a[i] == 1 */
grid:
    li t0, 0
    li t3, 1
1:  /*@ invariant t0 <= r && a0 == p + t0 * c && forall i :: 0 <= i < t0 * c ==> a[i] == 1 decreases r - t0 */
    beq t0, a1, 4f
    li t1, 0
2:  /*@ invariant t1 <= c && a0 == p + t0 * c + t1 && forall i :: 0 <= i < t0 * c + t1 ==> a[i] == 1 decreases c - t1 */
    beq t1, a2, 3f
    sb t3, 0(a0)
    addi a0, a0, 1
    addi t1, t1, 1
    j 2b
3:  addi t0, t0, 1
    j 1b
4:  ret

/*@ fn xorbuf(p: ptr, q: ptr, n: usize) writes a: u8[n] at p reads b: u8[n] at q
  ensures forall i :: 0 <= i < n ==> a[i] == old(a)[i] ^ b[i] */
xorbuf:
    beqz a2, 2f
1:  /*@ invariant 0 < a2 <= n && forall i :: 0 <= i < n ==> a[i] == if i < a2 { old(a)[i] } else { old(a)[i] ^ b[i] } decreases a2 */
    addi a2, a2, -1
    add t0, a0, a2
    add t1, a1, a2
    lb t2, 0(t0)
    lb t3, 0(t1)
    xor t2, t2, t3
    sb t2, 0(t0)
    bnez a2, 1b
2:  ret

/*@ fn pick(p: ptr, q: ptr, c: bool) -> u64 reads x: u64 at p reads y: u64 at q
  ensures result == if c { wrap(x + 1) } else { wrap(y + 1) } */
pick:
    bnez a2, 1f
    mv a0, a1
1:  ld a0, 0(a0)
    bnez a2, 2f
    nop
2:  addi a0, a0, 1
    ret
