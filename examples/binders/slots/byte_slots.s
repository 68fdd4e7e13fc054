# A provider of slots.pmk, with a byte for each slot.

/*@
implements slots with slots = bytes(slot_memory), split = cut(slot_memory, low, middle, high)

const CAPACITY: int = 64

predicate bytes(base: ptr, low: int, high: int) { owns u8[high - low] at base + low }

lemma cut(base: int, low: int, middle: int, high: int)
  takes bytes(base, low, high)
  requires low <= middle <= high
  gives bytes(base, low, middle)
  gives bytes(base, middle, high)
{ }
*/
    .globl slots_init, slot_clear, slot_memory
slots_init:
    ret

slot_clear:
    la   t0, slot_memory
    add  t0, t0, a0
    sb   zero, 0(t0)
    ret

    .bss
slot_memory:
    .zero 64
