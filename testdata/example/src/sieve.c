#include "primes.h"

int sieve(int limit, int *primes) {
  char composite[MAX_LIMIT + 1] = {0};
  int count = 0;
  for (int n = 2; n <= limit; n++) {
    if (composite[n]) continue;
    primes[count++] = n;
    for (int multiple = 2 * n; multiple <= limit; multiple += n) composite[multiple] = 1;
  }
  return count;
}
