# For tests of reports. Names, comments and texts try to become markup: </td></table><img src=x onerror=alert(1)>
/*@
// </script><script>alert(2)</script> <!-- ]]> &lt;
fn script(onload: ptr, n: usize) -> usize
  writes img: u8[n] at onload
  ensures result == n && "</pre><img src=x onerror=alert(3)>" > 0
fn caller(n: u8) -> u8
  ensures result <= n
fn absent(n: u8) -> u8
  ensures result <= n
  stack 0
*/
script:                         # " onmouseover="alert(4)
    li   t0, 0
again: /*@ invariant t0 <= n  decreases n - t0 */
    addi t1, t0, 7              # ' onmouseover='alert(6)
    add  t2, a0, t0
    sb   t1, 0(t2)              # <svg onload=alert(7)>
    addi t0, t0, 1
    bleu t0, a1, again
    mv   a0, a1
    ret

caller:
    beqz a0, 1f
    tail absent
1:  ret
