# Ctrl-C is pressed once, while a goal whose recipe uses $(shell) runs a tool that counts interrupts.
routes="ninja go mk2x"
setup() {
  printf '.PHONY: deploy\ndeploy:\n\t./deploy-tool $(shell echo now)\n' >Makefile
  cc -x c -o deploy-tool - <<'END'
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
static volatile int seen;
static void count(int sig) { seen++; }
int main(void) {
  signal(SIGINT, count);
  fclose(fopen("started", "w"));
  for (int i = 0; i < 1200 && !seen; i++) usleep(50000);
  for (int i = 0; i < 6; i++) usleep(50000);
  fprintf(fopen("log", "a"), "%d\n", seen);
}
END
}
# Two signals that come together may count as one, so it is played twice.
story() { convert; for _ in 1 2; do rm -f started; terminal interrupt $(tool); done; await awk "END { exit NR < 2 }" log; echo interrupts: $(cat log); }
