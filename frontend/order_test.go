package frontend_test

import "testing"

func TestOnlyStepsThatShowTheirTargetOverlap(t *testing.T) {
	for rules, waits := range map[string]bool{
		"a b: ; cc -c -o $@ x.c":                                    false,
		"a b: ; ./libtool --mode=compile cc -c -o $@ x.c":           false,
		"a b: ; cc $(shell pkg-config --cflags x) -c -o $@ x.c":     false,
		"a b: ; ./generate > $@.tmp && mv $@.tmp $@":                false,
		"a b: ; mkdir -p $@/inner":                                  false,
		"a b: | prepare ; touch $@\nprepare: ; ./setup":             true,
		"a b: ; ./apply $@":                                         true,
		"a b: ; $(MAKE) -C sub":                                     true,
		"a b: ; ./serve > $@ &":                                     true,
		"a b: ; echo $(shell read name; echo $$name) > $@":          true,
		"a: one ; touch $@\nb: two ; touch $@\none two: ; ./run $@": true,
		".PHONY: a b\na b: ; cc -c -o $@ x.c":                       true,
		"MAKEFLAGS += -j4\n.PHONY: a b\na b: ; $(MAKE) -C sub":      false,
	} {
		g := load(t, "Makefile", "all: a b\n"+rules+"\n", "sub/Makefile", "x.o: ; cc -c x.c\n")
		equal(t, rules, stepFor(t, g, "all").Prereqs[1].Wait, waits)
	}
}

func TestATaskThatManyNeedHoldsUpOnlyTheSecond(t *testing.T) {
	g := load(t, "Makefile", "all: a b c\na b c: | prepare ; touch $@\nprepare: ; ./setup\n")
	equal(t, "the third waits", stepFor(t, g, "all").Prereqs[2].Wait, false)
}

func TestTasksInOrderAreCounted(t *testing.T) {
	equal(t, "count", load(t, "Makefile", "all: a b c\na b c: ; ./run $@\nother: a b\n").InOrder, 2)
}
