# A small C project: a library, a program and a generated header.

VERSION := 1.0
PREFIX ?= /usr/local

# Try another level with OPT=-O0.
OPT = -O2
CFLAGS = $(OPT) -Wall
CPPFLAGS = -Iinclude -I. -MMD

LIB_OBJS := src/sieve.o src/table.o

.PHONY: all check install clean

all: primes ## Build the program

primes: src/main.o libprimes.a
	$(CC) $(LDFLAGS) -o $@ $^

libprimes.a: $(LIB_OBJS)
	$(AR) rcs $@ $^

%.o: %.c
	$(CC) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

# The program reports the version that is set above.
version.h: version.h.in
	sed 's/@VERSION@/$(VERSION)/' $< > $@

src/main.o: version.h

check: primes ## Test the program
	./primes 100 | grep '25 primes'

install: primes ## Copy the program to PREFIX/bin
	mkdir -p $(DESTDIR)$(PREFIX)/bin
	cp primes $(DESTDIR)$(PREFIX)/bin/

clean: ## Remove all that was built
	rm -f primes libprimes.a version.h src/*.o src/*.d

-include $(LIB_OBJS:.o=.d) src/main.d
