# Output of parts of buffers and of texts, and a trace that a predicate keeps to itself.

    .include "../../../../examples/programs/io.inc"

/*@
fn write_tail(p: ptr, n: usize) -> usize
  reads b: u8[n] at p
  writes trace: system_calls()
  requires n > 2
  ensures wrote(old(trace), trace, 1, slice(b, 2, 2 + result))
*/
write_tail:
    addi a2, a1, -2
    addi a1, a0, 2
    li   a0, 1
    j    write_all

/*@
fn write_twice() -> bool
  writes trace: system_calls()
  ensures result ==> sent(trace, 1) == append(sent(old(trace), 1), characters("abcdef"))
  uses append_associates
*/
write_twice:
    li   a0, 1
    la   a1, first
    li   a2, 3
    li   a7, 64
    ecall
    addi t4, a0, -3
    li   a0, 1
    la   a1, second
    ecall
    addi a0, a0, -3
    bnez t4, 1f
    seqz a0, a0
    ret
1:  li   a0, 0
    ret

/*@
predicate console() -> list<int> {
  owns trace: system_calls()
  sent(trace, 1)
}

fn put(p: ptr) -> isize
  reads c: u8 at p
  writes shown: console()
  ensures result == 1 ==> shown == append(old(shown), [c])

fn die()
  writes console()
  exits status == 2
  noreturn
*/
put:
    mv   a1, a0
    li   a0, 1
    li   a2, 1
    li   a7, 64
    ecall
    ret
die:
    li   a0, 2
    j    exit

    .section .rodata
first:
    .ascii "abc"
second:
    .ascii "def"
