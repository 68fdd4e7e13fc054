# Calls: through the frame, with ghosts, with arguments on the stack, and through code without a contract.
    .text
/*@
fn swap(p: ptr, q: ptr)
  writes x: u64 at p
  writes y: u64 at q
  ensures x == old(y) && y == old(x)
*/
swap:
    ld   t0, 0(a0)
    ld   t1, 0(a1)
    sd   t1, 0(a0)
    sd   t0, 0(a1)
    ret

/*@ fn second(x: u64, y: u64) -> u64  ensures result == y */
second:
    addi sp, sp, -32
    sd   ra, 24(sp)
    sd   a0, 0(sp)
    sd   a1, 8(sp)
    mv   a0, sp
    addi a1, sp, 8
    call swap
    ld   a0, 0(sp)
    ld   ra, 24(sp)
    addi sp, sp, 32
    ret

/*@
fn swap_ends(p: ptr, n: usize)
  writes a: u64[n] at p
  requires n >= 2
  ensures a[0] == old(a)[n - 1] && a[n - 1] == old(a)[0]
  ensures forall i :: 0 < i < n - 1 ==> a[i] == old(a)[i]
*/
swap_ends:
    slli a1, a1, 3
    add  a1, a0, a1
    addi a1, a1, -8
    tail swap

/*@
fn length(p: ptr) -> usize
  ghost n: usize
  reads s: u8[n + 1] at p
  requires s[n] == 0 && forall i :: 0 <= i < n ==> s[i] != 0
  ensures result == n
*/
length:
    li   t0, 0
1:  add  t1, a0, t0
    lbu  t1, 0(t1)
    beqz t1, 2f
    addi t0, t0, 1
    j    1b
2:  mv   a0, t0
    ret

/*@ fn greeting_length() -> usize  ensures result == 5 */
greeting_length:
    lla  a0, greeting
    tail length

/*@
fn length_in_buffer(p: ptr, size: usize) -> usize
  ghost used: usize
  reads s: u8[size] at p
  requires used < size && s[used] == 0 && forall i :: 0 <= i < used ==> s[i] != 0
  ensures result == used
*/
length_in_buffer:
    /*@ ghost n = used */
    tail length

/*@
fn copy(dst: ptr, src: ptr, n: usize)
  reads  s: u8[n] at src
  writes d: u8[n] at dst
  ensures forall i :: 0 <= i < n ==> d[i] == s[i]
*/
copy:
    li   t0, 0
1:  /*@ invariant forall i :: 0 <= i < t0 ==> d[i] == s[i] */
    beq  t0, a2, 2f
    add  t1, a1, t0
    lbu  t2, 0(t1)
    add  t1, a0, t0
    sb   t2, 0(t1)
    addi t0, t0, 1
    j    1b
2:  ret

/*@
// One slice of a buffer is read while another is written.
fn repeat(p: ptr, n: usize)
  writes a: u8[2 * n] at p
  ensures forall i :: 0 <= i < n ==> a[i] == old(a)[i] && a[n + i] == old(a)[i]
*/
repeat:
    mv   a2, a1
    mv   a1, a0
    add  a0, a0, a2
    tail copy

/*@
fn through_buffer(p: ptr, i: usize) -> u8
  reads s: u8[16] at p
  requires i < 16
  ensures result == s[i]
*/
through_buffer:
    addi sp, sp, -32
    sd   ra, 24(sp)
    sd   s0, 16(sp)
    mv   s0, a1
    mv   a1, a0
    mv   a0, sp
    li   a2, 16
    call copy
    add  t0, sp, s0
    lbu  a0, 0(t0)
    ld   s0, 16(sp)
    ld   ra, 24(sp)
    addi sp, sp, 32
    ret

/*@
fn tenth(a: u8, b: u8, c: u8, d: u8, e: u8, f: u8, g: u8, h: u8, i: i32, j: i32) -> i64
  ensures result == j - i
*/
tenth:
    ld   t0, 0(sp)
    ld   a0, 8(sp)
    sub  a0, a0, t0
    ret

/*@ fn call_tenth(x: i32) -> i64  ensures result == x + 3 */
call_tenth:
    addi sp, sp, -32
    sd   ra, 24(sp)
    sd   a0, 8(sp)
    li   t0, -3
    sd   t0, 0(sp)
    .irp register, a0, a1, a2, a3, a4, a5, a6, a7
    li   \register, 0
    .endr
    call tenth
    ld   ra, 24(sp)
    addi sp, sp, 32
    ret

double:
    beqz a0, 1f
    add  a0, a0, a0
1:  jr   t0

/*@ fn quadruple(x: u32) -> u64  requires x < 1000  ensures result == 4 * x && steps <= 9 */
quadruple:
    jal  t0, double
    jal  t0, double
    ret

/*@
fn count_call() -> u64
  writes count: u64 at calls
  ensures count == wrap(old(count) + 1) && result == count
*/
count_call:
    ld   a0, calls
    addi a0, a0, 1
    sd   a0, calls, t0
    ret

/*@ fn count_twice()  writes count: u64 at calls  ensures count == wrap(old(count) + 2) */
count_twice:
    addi sp, sp, -16
    sd   ra, 8(sp)
    call count_call
    call count_call
    ld   ra, 8(sp)
    addi sp, sp, 16
    ret

    .section .rodata
    .asciz "first"
greeting:
    .asciz "hello"
    .asciz "last"

    .bss
    .balign 8
calls:
    .zero 8
