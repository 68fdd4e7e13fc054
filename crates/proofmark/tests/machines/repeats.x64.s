# Instructions that repeat themselves need no invariant.
/*@ fn copy(d: ptr, s: ptr, n: usize) writes a: u8[n] at d reads b: u8[n] at s
 ensures forall i :: 0 <= i < n ==> a[i] == b[i] */
copy:
    mov %rdx, %rcx
    rep movsb
    ret
/*@ fn copy_words(d: ptr, s: ptr, n: usize) writes a: u64[n] at d reads b: u64[n] at s
 ensures forall i :: 0 <= i < n ==> a[i] == b[i] */
copy_words:
    mov %rdx, %rcx
    rep movsq
    ret
/*@ fn clear_tail(d: ptr, n: usize) writes a: u32[n+2] at d
 ensures a[0] == old(a)[0] && forall i :: 2 <= i < n+2 ==> a[i] == 0 */
clear_tail:
    mov %rsi, %rcx
    add $8, %rdi
    xor %eax,%eax
    rep stosl
    ret
