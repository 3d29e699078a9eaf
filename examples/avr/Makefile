# A float32 solver named decay on an ATmega2560, compiled as C++ as the Arduino tools would; SOLVER is its folder.
# Needs gcc-avr, avr-libc and simavr.
#   make run        fits samples that lie in an array of structs
#   make selftest   runs the self-test
SOLVER ?= ../../generated/decay_small
OUT ?= build
LANGUAGE ?= -x c++ -std=gnu++11
FLAGS = -mmcu=atmega2560 $(LANGUAGE) -Os -ffunction-sections -fdata-sections -Wall -Wextra -I$(SOLVER)
LINK = -Wl,--gc-sections -lm
SIMULATE = simavr -m atmega2560 -f 16000000

run: $(OUT)/fit.elf
	$(SIMULATE) $<

selftest: $(OUT)/selftest.elf
	$(SIMULATE) $<

$(OUT)/fit.elf: main.c console.c $(SOLVER)/decay.c
	mkdir -p $(OUT)
	avr-gcc $(FLAGS) $^ -o $@ $(LINK)

$(OUT)/selftest.elf: $(SOLVER)/decay_selftest.c console.c $(SOLVER)/decay.c
	mkdir -p $(OUT)
	avr-gcc $(FLAGS) $^ -o $@ $(LINK)

.PHONY: run selftest
