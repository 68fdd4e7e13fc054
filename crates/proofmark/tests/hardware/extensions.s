# A, Zba, Zbb, Zbs and Zicond, for RV64.

/*@
fn fetch_add(p: ptr, n: u64) -> u64
  writes cell: u64 at p
  ensures result == old(cell) && cell == wrap(old(cell) + n)
*/
fetch_add:
    amoadd.d a0, a1, (a0)
    ret

/*@
fn raise_to(p: ptr, n: i32)
  writes cell: i32 at p
  ensures cell == if old(cell) < n { n } else { old(cell) }
*/
raise_to:
    amomax.w.aqrl zero, a1, (a0)
    ret

/*@
fn compare_exchange(p: ptr, expected: u64, new: u64) -> u64
  writes cell: u64 at p
  ensures result == old(cell) && cell == if result == expected { new } else { result }
  partial
*/
compare_exchange:
    mv   t0, a0
1:  /*@ invariant cell == old(cell) */
    lr.d a0, (t0)
    bne  a0, a1, 2f
    sc.d t1, a2, (t0)
    bnez t1, 1b
2:  ret

/*@
fn element(p: ptr, i: u32) -> u64
  reads a: u64[i + 1] at p
  ensures result == a[i]
*/
element:
    sh3add.uw a0, a1, a0
    ld   a0, 0(a0)
    ret

/*@
fn clamp(x: i64, low: i64, high: i64) -> i64
  requires low <= high
  ensures result == if x < low { low } else if x > high { high } else { x }
*/
clamp:
    max  a0, a0, a1
    min  a0, a0, a2
    ret

/*@
fn select(c: u64, x: u64, y: u64) -> u64
  ensures result == if c != 0 { x } else { y }
*/
select:
    czero.eqz a1, a1, a0
    czero.nez a2, a2, a0
    or   a0, a1, a2
    ret

/*@
fn width(x: u32) -> u64
  ensures result <= 32 && x < 1 << result && (result > 0 ==> x >= 1 << result - 1)
*/
width:
    clzw a0, a0
    li   a1, 32
    sub  a0, a1, a0
    ret

/*@
fn there_and_back(x: u64) -> u64
  ensures result == x
*/
there_and_back:
    rori a0, a0, 13
    rev8 a0, a0
    binvi a0, a0, 40
    binvi a0, a0, 40
    rev8 a0, a0
    rori a0, a0, 51
    ret

/*@
fn test_set(x: u64, i: u64) -> u64
  ensures result == 1
*/
test_set:
    bset a0, a0, a1
    bext a0, a0, a1
    ret

/*@
fn ones_in_byte(x: u8) -> u64
  ensures result <= 8 && (result == 0 <==> x == 0)
*/
ones_in_byte:
    cpop a0, a0
    ret
