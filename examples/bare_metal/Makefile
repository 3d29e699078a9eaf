# A float32 solver named decay on a Cortex-M4F; SOLVER is its folder.
# Needs gcc-arm-none-eabi, newlib and qemu-system-arm.
#   make run        fits, and prints the memory that the fit takes
#   make selftest   runs the self-test
#   make size       prints the size of each section; .solver is the solver without libm
SOLVER ?= ../../generated/decay_small
OUT ?= build
CROSS ?= arm-none-eabi-
FLAGS = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -std=c99 -Os -fno-math-errno \
	-ffunction-sections -fdata-sections -Wall -Wextra -Wdouble-promotion -I$(SOLVER)
LINK = --specs=nano.specs --specs=rdimon.specs -T mps2.ld -Wl,--gc-sections -lm
QEMU = qemu-system-arm -M mps2-an386 -display none -monitor none -serial none -semihosting -kernel

run: $(OUT)/fit.elf
	$(QEMU) $<

selftest: $(OUT)/selftest.elf
	$(QEMU) $<

size: $(OUT)/fit.elf
	$(CROSS)size -A $<

$(OUT)/decay.o: $(SOLVER)/decay.c $(SOLVER)/decay.h
	mkdir -p $(OUT)
	$(CROSS)gcc $(FLAGS) -c $< -o $@

$(OUT)/fit.elf: main.c startup.c $(OUT)/decay.o mps2.ld
	$(CROSS)gcc $(FLAGS) $(filter-out %.ld,$^) -o $@ $(LINK)

$(OUT)/selftest.elf: $(SOLVER)/decay_selftest.c startup.c $(OUT)/decay.o mps2.ld
	$(CROSS)gcc $(FLAGS) $(filter-out %.ld,$^) -o $@ $(LINK)

.PHONY: run selftest size
