#include <stdio.h>
#include <stdlib.h>

#include "primes.h"
#include "version.h"

int main(int argc, char **argv) {
  static int primes[MAX_LIMIT];
  int limit = argc == 2 ? atoi(argv[1]) : 0;
  if (limit < 1 || limit > MAX_LIMIT) {
    fprintf(stderr, "usage: primes LIMIT (1 to %d)\n", MAX_LIMIT);
    return 2;
  }
  int count = sieve(limit, primes);
  print_table(primes, count);
  printf("%d primes up to %d (version %s)\n", count, limit, VERSION);
  return 0;
}
