# Rules for GNU Make. Include this after your first target.
#
#   NAME.proved.o        from NAME.s, NAME.S or NAME.c, with its proof
#   rt/PART.o            a part of the runtime, such as rt/malloc.o, beside the runtime's headers

PROOFMARK ?= proofmark
# The flags for both rules, such as --march rv32imac --mabi ilp32.
PROOFMARK_TARGET ?=
# More flags for `proofmark verify`.
PROOFMARK_FLAGS ?=
PROOFMARK_RUNTIME ?= rt

proofmark_verify = $(PROOFMARK) verify $< $(PROOFMARK_TARGET) $(PROOFMARK_FLAGS) -o $@ --depfile $(@:.o=.d)
# Another release may have another runtime.
proofmark_program := $(shell command -v $(PROOFMARK))

%.proved.o: %.s %.proved.d $(proofmark_program)
	$(proofmark_verify)
%.proved.o: %.S %.proved.d $(proofmark_program)
	$(proofmark_verify)
%.proved.o: %.c %.proved.d $(proofmark_program)
	$(proofmark_verify)

$(PROOFMARK_RUNTIME)/%.o: $(proofmark_program)
	$(PROOFMARK) runtime $* $(PROOFMARK_TARGET) -o $(PROOFMARK_RUNTIME)

# An object whose dependency file is lost is made again.
%.proved.d: ;
.PRECIOUS: %.proved.d
include $(shell find . -name '*.proved.d')
