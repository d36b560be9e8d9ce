#ifndef PRIMES_H
#define PRIMES_H

enum { MAX_LIMIT = 100000 };

/* Stores the primes up to limit, and returns how many there are. */
int sieve(int limit, int *primes);

/* Prints numbers in rows of ten. */
void print_table(const int *numbers, int count);

#endif
