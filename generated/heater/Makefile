# `make` builds the library and the self-test, and `make test` runs that.
# Add -march=native to CFLAGS for the widest vectors of this machine.
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -ffp-contract=fast -fno-math-errno -ffunction-sections -fdata-sections

all: libheater.a heater_selftest

heater.o: heater.c heater.h
	$(CC) $(CFLAGS) -c heater.c -o $@

libheater.a: heater.o
	$(AR) rcs $@ heater.o

heater_selftest: heater_selftest.c heater.o
	$(CC) $(CFLAGS) $(LDFLAGS) heater_selftest.c heater.o -o $@ -lm

test check: heater_selftest
	./heater_selftest

clean:
	rm -f heater.o libheater.a heater_selftest

.PHONY: all test check clean
