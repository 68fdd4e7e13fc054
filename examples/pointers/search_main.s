# A whole program, to link with search.c. It searches with two comparators, and exits with both positions.

    .include "word.inc"

/*@
import linux
import search

def itself(x: int) -> int { x }
def reversed(x: int) -> int { -x }

fn ascending: comparison(itself)
fn descending: comparison(reversed)

fn _start()
  writes trace: system_calls()
  reads up: usize[4] at rising
  reads down: usize[4] at falling
  requires up[0] == 2 && up[1] == 3 && up[2] == 5 && up[3] == 7 && down[0] == 7 && down[1] == 5 && down[2] == 3 && down[3] == 2
  exits status == 16 * 2 + 1
  noreturn
*/
ascending:
    sltu a0, a0, a1
    neg  a0, a0
    ret

descending:
    sltu a0, a1, a0
    neg  a0, a0
    ret

    function _start
    lla  a0, rising
    li   a1, 4
    li   a2, 5
    lla  a3, ascending
    /*@ ghost rank = itself */
    call search
    /*@ assert itself(up[1]) < 5 <= itself(up[2]) && a0 == 2 */
    slli s0, a0, 4
    lla  a0, falling
    li   a1, 4
    li   a2, 5
    lla  a3, descending
    /*@ ghost rank = reversed */
    call search
    /*@ assert reversed(down[0]) < -5 <= reversed(down[1]) && a0 == 1 */
    add  a0, a0, s0
    li   a7, 93
    ecall

    .data
    .balign WORD
rising:
    words 2, 3, 5, 7
falling:
    words 7, 5, 3, 2
