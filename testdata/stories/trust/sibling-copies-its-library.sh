# One sub-make copies its library into a folder that the next links from. The library is the slower to compile.
routes="ninja go"
library() { printf 'int f(void) { return %s; }\n' "$1" >foo/foo.c; }
setup() {
  mkdir foo app lib; library 1
  printf 'all: foo app\nfoo app:\n\t$(MAKE) -C $@\n.PHONY: all foo app\n' >Makefile
  printf 'CC = sleep 0.3; cc\nlibfoo.a: foo.o\n\tar rcs $@ $^\n\tcp $@ ../lib\n' >foo/Makefile
  printf 'app: main.o\n\tcc -o $@ $^ -L../lib -lfoo\n' >app/Makefile
  echo 'int f(void); int main(void) { return f(); }' >app/main.c
}
story() {
  convert; build; echo "clean build: $?"; build; tick
  library 2; touch app/main.c; build; app/app; echo "app returns $?"
}
