# Regions are read and written at other widths than their own, and lent at other types.
    .text
/*@
fn store_le32(p: ptr, v: u32)
  writes b: u8[8] at p
  requires p % 4 == 0
  ensures b[4] == v % 256 && b[7] == v / 2 ** 24
  ensures forall i :: 0 <= i < 4 ==> b[i] == old(b)[i]
*/
store_le32:
    sw   a1, 4(a0)
    ret

/*@
fn high_half(p: ptr, n: usize, i: usize) -> u32
  reads a: u64[n] at p
  requires i < n
  ensures result == a[i] / 2 ** 32
*/
high_half:
    slli a2, a2, 3
    add  a0, a0, a2
    lw   a0, 4(a0)
    ret

/*@
fn clear_low_byte(p: ptr)
  writes a: u32[3] at p
  ensures a[1] == old(a)[1] - old(a)[1] % 256 && a[0] == old(a)[0] && a[2] == old(a)[2]
*/
clear_low_byte:
    sb   zero, 4(a0)
    ret

/*@
fn clear_by_words(p: ptr, n: usize)
  writes b: u8[n] at p
  requires p % 4 == 0 && n % 4 == 0
  ensures forall i :: 0 <= i < n ==> b[i] == 0
*/
clear_by_words:
    add  a1, a0, a1
1:  /*@
    invariant p <= a0 <= a1 && a0 % 4 == 0
    invariant forall i :: 0 <= i < a0 - p ==> b[i] == 0
    decreases a1 - a0
    */
    beq  a0, a1, 2f
    sw   zero, 0(a0)
    addi a0, a0, 4
    j    1b
2:  ret

/*@
fn clear_words(p: ptr, n: usize)
  writes a: u32[n] at p
  ensures forall i :: 0 <= i < n ==> a[i] == 0
*/
clear_words:
    slli a1, a1, 2
    j    clear_by_words

/*@
fn negate_flag(p: ptr, also: bool) -> bool
  writes flag: bool at p
  ensures (flag <==> !old(flag)) && (result <==> also && flag)
*/
negate_flag:
    lbu  t0, 0(a0)
    xori t0, t0, 1
    sb   t0, 0(a0)
    and  a0, a1, t0
    ret

/*@
fn smallest_byte(p: ptr) -> i8
  reads b: i8[2] at p
  ensures result <= b[0] && result <= b[1]
*/
smallest_byte:
    lb   t0, 1(a0)
    lb   a0, 0(a0)
    ble  a0, t0, 1f
    mv   a0, t0
1:  ret
