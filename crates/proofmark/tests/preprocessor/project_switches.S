// A project's own switches, with reserved names, and floating-point data by its bits.

#define QUIET_NAN 0f:7fc00000
#define CONSTANT(name, kind_and_value) .section .rodata; .balign 4; name: .kind_and_value; .text

CONSTANT(quiet, float QUIET_NAN)

/*@
fn quiet_bits() -> u32
  ensures result == 0x7fc00000
*/
    .globl quiet_bits
quiet_bits:
#if defined __SUPERVISOR_MODE || defined __riscv64
    li   a0, 0
#else
    lw   a0, quiet
#endif
    ret
