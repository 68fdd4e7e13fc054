# setjmp and longjmp, for RV64 and RV32. The contracts are in setjmp.pmk.

    .include "buffers.inc"

/*@ import setjmp */

    function setjmp
    each_saved store, a0
    li   a0, 0
    ret
    end setjmp

    function longjmp
    each_saved load, a0
    seqz a0, a1
    add  a0, a0, a1
    ret
    end longjmp
