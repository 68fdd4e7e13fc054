# A client of slots.pmk. Only the interface's lemmas tell it that there is a second slot.
# proofmark link second_slot.o byte_slots.o -o second_slot

/*@
import linux
import slots

fn _start()
  writes trace: system_calls()
  takes u8[64] at slot_memory
  exits status == 0
  noreturn
*/
    .globl _start, slot_memory
_start:
    call slots_init
    /*@ has_room()  split(0, 1, CAPACITY)  split(1, 2, CAPACITY) */
    li   a0, 1
    call slot_clear
    li   a0, 0
    li   a7, 93
    ecall
