#include <stdio.h>

#include "primes.h"

void print_table(const int *numbers, int count) {
  for (int i = 0; i < count; i++) {
    printf("%6d", numbers[i]);
    if (i % 10 == 9 || i == count - 1) putchar('\n');
  }
}
