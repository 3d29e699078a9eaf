# `make` builds the library and the self-test, and `make test` runs that.
# Add -march=native to CFLAGS for the widest vectors of this machine.
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -ffp-contract=fast -fno-math-errno -ffunction-sections -fdata-sections

all: libdecay.a decay_selftest

decay.o: decay.c decay.h
	$(CC) $(CFLAGS) -c decay.c -o $@

libdecay.a: decay.o
	$(AR) rcs $@ decay.o

decay_selftest: decay_selftest.c decay.o
	$(CC) $(CFLAGS) $(LDFLAGS) decay_selftest.c decay.o -o $@ -lm

test check: decay_selftest
	./decay_selftest

clean:
	rm -f decay.o libdecay.a decay_selftest

.PHONY: all test check clean
