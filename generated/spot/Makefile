# `make` builds the library and the self-test, and `make test` runs that.
# Add -march=native to CFLAGS for the widest vectors of this machine.
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -ffp-contract=fast -fno-math-errno -ffunction-sections -fdata-sections

all: libspot.a spot_selftest

spot.o: spot.c spot.h
	$(CC) $(CFLAGS) -c spot.c -o $@

libspot.a: spot.o
	$(AR) rcs $@ spot.o

spot_selftest: spot_selftest.c spot.o
	$(CC) $(CFLAGS) $(LDFLAGS) spot_selftest.c spot.o -o $@ -lm

test check: spot_selftest
	./spot_selftest

clean:
	rm -f spot.o libspot.a spot_selftest

.PHONY: all test check clean
