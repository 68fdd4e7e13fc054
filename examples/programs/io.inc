# Output and exit for the programs of this folder.

/*@
import linux

// `write` may take only some of the bytes, so this goes on until all are out or a call fails.
fn write_all(descriptor: u8, p: ptr, n: usize) -> usize
  reads bytes: u8[n] at p
  writes trace: system_calls()
  ensures result <= n && wrote(old(trace), trace, descriptor, slice(bytes, 0, result))
  ensures result < n ==> last_call_failed(trace)
  uses append_nil, append_associates, slices_join
*/
write_all:
    mv   t0, a0
    mv   t1, a1
    mv   t2, a2
    li   t3, 0
    /*@
    invariant t3 <= n && wrote(old(trace), trace, descriptor, slice(bytes, 0, t3))
    decreases n - t3
    */
1:  beq  t3, t2, 2f
    mv   a0, t0
    add  a1, t1, t3
    sub  a2, t2, t3
    li   a7, 64
    ecall
    blez a0, 2f
    add  t3, t3, a0
    j    1b
2:  mv   a0, t3
    ret

/*@
fn exit(code: u8)
  writes trace: system_calls()
  exits status == code && trace == old(trace)
  noreturn
*/
exit:
    li   a7, 94
    ecall
