# Loops that need no annotation, or only their interesting line.
    .text
/*@ fn sum4(p: ptr) -> u64  reads a: u8[4] at p  ensures result == a[0] + a[1] + a[2] + a[3] */
sum4:
    addi a1, a0, 4
    li   t0, 0
1:  lbu  t1, 0(a0)
    add  t0, t0, t1
    addi a0, a0, 1
    bne  a0, a1, 1b
    mv   a0, t0
    ret

/*@ fn power_of_two(n: u8) -> u64  requires n <= 12  ensures result == 1 << n */
power_of_two:
    li   t0, 1
1:  beqz a0, 2f
    add  t0, t0, t0
    addi a0, a0, -1
    j    1b
2:  mv   a0, t0
    ret

/*@ fn triple(n: u16) -> u64  ensures result == 3 * n && steps <= 4 * n + 4 */
triple:
    li   t0, 0
1:  beqz a0, 2f
    addi t0, t0, 3
    addi a0, a0, -1
    j    1b
2:  mv   a0, t0
    ret

/*@
def total(a: array, n: int) -> int
  decreases n
{ if n <= 0 { 0 } else { total(a, n - 1) + a[n - 1] } }

fn sum(p: ptr, n: usize) -> u64
  reads a: u64[n] at p
  ensures result == wrap(total(a, n))
*/
sum:
    li   t0, 0
    li   t1, 0
    beqz a1, 2f
1:  /*@ invariant t1 == wrap(total(a, t0)) */
    ld   t2, 0(a0)
    add  t1, t1, t2
    addi a0, a0, 8
    addi t0, t0, 1
    bne  t0, a1, 1b
2:  mv   a0, t1
    ret

/*@
fn clear_backwards(p: ptr, n: i32)
  requires n >= 0
  writes a: i32[n] at p
  ensures forall i :: 0 <= i < n ==> a[i] == 0
*/
clear_backwards:
1:  /*@ invariant forall i :: a1 <= i < n ==> a[i] == 0 */
    blez a1, 2f
    addiw a1, a1, -1
    slli t0, a1, 2
    add  t0, a0, t0
    sw   zero, 0(t0)
    j    1b
2:  ret

/*@
fn touch_grid(p: ptr, rows: usize) -> usize
  writes a: u8[8 * rows] at p
  ensures result == rows
*/
touch_grid:
    li   t0, 0
    li   t2, 8
1:  beq  t0, a1, 3f
    li   t1, 0
2:  sb   t1, 0(a0)
    addi a0, a0, 1
    addi t1, t1, 1
    bne  t1, t2, 2b
    addi t0, t0, 1
    j    1b
3:  mv   a0, t0
    ret

/*@ fn count_on_stack(n: usize) -> usize  ensures result == n */
count_on_stack:
    addi sp, sp, -16
    sd   a0, 8(sp)
    sd   zero, 0(sp)
    j    2f
1:  ld   t0, 0(sp)
    addi t0, t0, 1
    sd   t0, 0(sp)
2:  ld   t0, 0(sp)
    ld   t1, 8(sp)
    bltu t0, t1, 1b
    ld   a0, 0(sp)
    addi sp, sp, 16
    ret

/*@
// The invariant stands in the body, not at the test by which the loop is entered.
fn last_index(n: usize) -> usize
  ensures result == n
*/
last_index:
    li   t0, 0
    j    2f
1:  /*@ invariant t0 < n  decreases n - t0 */
    /*@ assert a0 == n */
    addi t0, t0, 1
2:  bltu t0, a0, 1b
    mv   a0, t0
    ret

/*@ fn next(x: u64) -> u64  ensures result == wrap(x + 1) */
next:
    addi a0, a0, 1
    ret

/*@ fn count_by_calls(n: u64) -> u64  ensures result == n */
count_by_calls:
    addi sp, sp, -16
    sd   ra, 8(sp)
    sd   s0, 0(sp)
    mv   s0, a0
    li   a0, 0
1:  /*@ invariant a0 + s0 == n  decreases s0 */
    beqz s0, 2f
    call next
    addi s0, s0, -1
    j    1b
2:  ld   s0, 0(sp)
    ld   ra, 8(sp)
    addi sp, sp, 16
    ret
