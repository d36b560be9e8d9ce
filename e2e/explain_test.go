package e2e

import "testing"

const explained = `OPT := -O2
CFLAGS = $(OPT) -Wall
CFLAGS += -g
NOW = $(shell date)
PARTS = a.o
app: $(PARTS) | out
	echo $(NOW) > $@
a.o: CFLAGS += -DA
out:
	mkdir $@
sub:
	./configure && $(MAKE) -f made.mk
`

func TestExplain(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", explained, "a.c", "", "b.c", "")
	for name, phrases := range map[string][]string{
		"OPT":    {"simple", "Makefile:1: OPT := -O2", `"-O2"`, "live"},
		"CFLAGS": {"recursive", "Makefile:3: CFLAGS += -g", "Makefile:8: CFLAGS += -DA   (for some targets)", `"-O2 -Wall -g -DA"`},
		"NOW":    {"deferred", "$(shell date)"},
		"PARTS":  {"resolved", "shapes the graph at Makefile:6"},
		"app":    {"Makefile:6: app: $(PARTS) | out", "prerequisites a.o", "order-only    out", "deferred"},
		"a.o":    {"built in: %.o: %.c", "cc -O2 -Wall -g -DA   -c -o a.o a.c"},
		"b.o":    {"cc -O2 -Wall -g   -c -o b.o b.c"},
		"a.c":    {"source file"},
		"sub":    {"late"},
	} {
		tr.contains(tr.succeed("mk2x", "explain", "-f", "Makefile", name).Out, phrases...)
	}
	tr.refuse([]string{"mk2x", "explain", "CFLAG"}, "did you mean 'CFLAGS'")
	tr.refuse([]string{"mk2x", "explain", "X=1"}, "name a variable or a target")
}

func TestSummary(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", explained, "a.c", "")
	tr.env = append(tr.env, "CPPFLAGS=-DX")
	tr.contains(tr.succeed("mk2x", "ninja", "app", "sub").Err,
		"4 steps: 1 resolved, 1 live, 1 deferred, 1 late", "late: Makefile:11: sub: ", "environment: CPPFLAGS", "next: ninja app sub")
	tr.refuse([]string{"mk2x", "ninja", "--strict", "sub"}, "Makefile:11: cannot convert", "--strict")
	tr.succeed("mk2x", "ninja", "--strict", "app")
}
