# refuted: addw cuts the address to 32 bits, which shows only where memory lies high.
    .text

/*@
fn any_set(p: ptr, n: usize) -> bool
  reads a: u8[n] at p
  ensures result <==> exists i :: 0 <= i < n && a[i] != 0
*/
    .globl any_set
any_set:
    li   t0, 0
    li   t1, 0
1:  /*@ invariant t1 != 0 <==> exists i :: 0 <= i < t0 && a[i] != 0 */
    beq  t0, a1, 2f
    addw t2, a0, t0
    lbu  t2, 0(t2)
    or   t1, t1, t2
    addi t0, t0, 1
    j    1b
2:  snez a0, t1
    ret
