package frontend_test

import "testing"

func TestSiblingSubmakesWaitOnlyIfTheyMayNeedEachOther(t *testing.T) {
	const object, library = "a.o: ; cc -c a.c\n", "liba.a: a.o ; ar rcs $@ $^\na.o: ; cc -c a.c\n"
	for _, c := range []struct {
		name, first, second string
		waits               bool
	}{
		{"unrelated objects", object, "b.o: ; cc -c b.c\n", false},
		{"headers beside objects", library, "b.o: ; cc -I../a -c b.c\n", false},
		{"members from a pipe", "liba.a: a.o ; echo $^ | xargs ar rcs $@\n" + object, "b.o: ; cc -c b.c\n", false},
		{"a recipe with nothing to do", "a.o: ; $(if $?,cc -c a.c)\n", "b.o: ; cc -c b.c\n", false},
		{"a task that only compiles", ".PHONY: all\nall: ; cc -c a.c\n", "b.o: ; cc -c b.c\n", false},
		{"a task that also runs", ".PHONY: all\nall: ; cc -o t a.c && ./t\n", "b.o: ; cc -c b.c\n", true},
		{"a generated header", "a.h: ; cc -E -o $@ a.c\n", "b.o: ; cc -I../a -c b.c\n", true},
		{"a header written on the side", "a.o: ; yacc -d a.y && cc -c -o $@ y.tab.c\n", "b.o: ; cc -I../a -c b.c\n", true},
		{"a script after the compiler", "a.o: ; cc -c a.c && ./check a.o\n", "b.o: ; cc -I../a -c b.c\n", false},
		{"the linker's own option", library, "b: ; cc -o b b.c -Wl,-L../a -la\n", true},
		{"a library that is searched for", library, "b: ; cc -o b b.c -L../a -la\n", true},
		{"an object that is named", object, "b: ; cc -o b b.c ../a/a.o\n", true},
		{"a script", "a.h: ; ./generate\n", "b.o: ; cc -c b.c\n", true},
	} {
		g := load(t, "Makefile", ".PHONY: all a b\nall: a b\na b: ; $(MAKE) -C $@\n", "a/Makefile", c.first, "b/Makefile", c.second)
		equal(t, c.name, stepFor(t, g, "all").Prereqs[1].Wait, c.waits)
	}
}
