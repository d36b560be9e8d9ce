# The second sub-make finds the first one's library through LIBRARY_PATH. The conversion has no -j, so make's order must hold.
routes="ninja go"
setup() {
  mkdir lib app out; printf 'all: lib app\nlib app:\n\t$(MAKE) -C $@\n.PHONY: all lib app\n' >Makefile
  printf 'int f(void) { return 0; }\n' >lib/f.c
  printf 'int main(void) { __builtin_puts("#define N 0"); }\n' >lib/gen.c
  printf 'CC = sleep 0.3; cc\nlibf.a: f.o\n\tar rcs $@ $^\n' >lib/Makefile
  printf 'export LIBRARY_PATH = ../lib\nm: m.c\n\tcc m.c -o m -lf\n' >app/Makefile
  printf 'int f(void); int main(void) { return f(); }\n' >app/m.c
}
story() { convert; build; echo "clean build: $?"; }
