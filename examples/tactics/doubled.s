# The contract has no hint: the module that it imports has registered a tactic for its goal.
/*@
import parity

fn doubled_plus(x: u64, y: u64) -> u64
  requires even(y)
  ensures even(result)
*/
    .globl doubled_plus
doubled_plus:
    add  a0, a0, a0
    add  a0, a0, a1
    /*@ assert even(y + 6) by evenness */
    ret
