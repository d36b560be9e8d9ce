# The second sub-make includes a header that the first generates. The conversion has no -j, so make's order must hold.
routes="ninja go"
setup() {
  mkdir lib app out; printf 'all: lib app\nlib app:\n\t$(MAKE) -C $@\n.PHONY: all lib app\n' >Makefile
  printf 'int f(void) { return 0; }\n' >lib/f.c
  printf 'int main(void) { __builtin_puts("#define N 0"); }\n' >lib/gen.c
  printf 'n.h: gen.c\n\tsleep 0.3; cc gen.c -o gen\n\t./gen > n.h\n' >lib/Makefile
  printf 'm: m.c\n\tcc m.c -o m\n' >app/Makefile
  printf '#include "../lib/n.h"\nint main(void) { return N; }\n' >app/m.c
}
story() { convert; build; echo "clean build: $?"; }
