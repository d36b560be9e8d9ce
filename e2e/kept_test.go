package e2e

import (
	"strings"
	"testing"
)

const evaluatedAgain = "evaluated again"

// program runs the Go program, and wants its lines, and whether it says that it evaluates makefiles.
func (t *tree) program(want string, evaluates bool, args ...string) {
	t.Helper()
	result := t.succeed(args...)
	if got := strings.Join(strings.Fields(result.Out), " "); got != want || strings.Contains(result.Err, evaluatedAgain) != evaluates {
		t.Fatalf("%q prints %q, want %q; evaluating should be %v:\n%s", args, got, want, evaluates, result.Err)
	}
}

func TestAGoProgramKeepsANewGraph(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "$(info reading)\nX := $(shell sh count.sh)\nall: $(wildcard *.in)\n\t@echo $^\n\t@$(MAKE) -s -C sub\nother: ; @echo other $(V)\n",
		"count.sh", "echo >> ../count\n", "a.in", "", "sub/Makefile", "all: $(wildcard *.in) ; @echo sub $^\n")
	tr.succeed("mk2x", "go", "--binary", "../build")
	tr.program("reading a.in sub", false, "../build")

	tr.write("b.in", "", "../count", "")
	tr.program("reading a.in b.in sub", true, "../build")
	for range 2 {
		tr.program("reading a.in b.in sub", false, "../build")
	}
	if runs := len(tr.read("../count")); runs != 3 {
		t.Errorf("three builds ran the makefile's command %d times", runs)
	}
	tr.program("reading other", false, "../build", "other")
	tr.program("reading other 1", false, "env", "V=1", "../build", "other")
	tr.program("reading other 2", false, "../build", "V=2", "other")

	tr.write("sub/c.in", "")
	tr.program("reading a.in b.in sub c.in", true, "../build")
	tr.program("reading a.in b.in sub c.in", false, "../build")

	tr.write(".mk2x/program-graph", "damaged")
	tr.program("reading a.in b.in sub c.in", true, "../build")
	for range 2 {
		tr.program("reading a.in b.in sub c.in", true, "env", "PATH=/usr/bin:/bin", "../build")
	}
}

func TestAKeptGraphHoldsNoValueOfOneRun(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: ; @echo old\n")
	tr.succeed("mk2x", "go", "--binary", "../build")
	tr.write("Makefile", "all: ; @echo token $(TOKEN)\n")
	tr.program("token hidden", true, "env", "TOKEN=hidden", "../build")
	tr.program("token hidden", false, "env", "TOKEN=hidden", "../build")
	tr.program("token other", false, "env", "TOKEN=other", "../build")
	for name, text := range tr.files() {
		if strings.Contains(text, "hidden") {
			t.Errorf("%s holds the value", name)
		}
	}
	tr.program("token", true, "../build")
}

func TestAGuardThatAlwaysFailsIsConvertedEverLessOften(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "ifeq ($(shell echo >> ../count; cat ../count | wc -l),0)\nendif\nall: ; @:\n")
	tr.succeed("mk2x", "go", "--binary", "../build")
	tr.succeed("../build")
	tr.write("../count", "\n")
	conversions := 0
	for range 12 {
		if !strings.Contains(tr.succeed("../build").Err, evaluatedAgain) {
			conversions++
		}
	}
	if runs := len(tr.read("../count")); conversions != 3 || runs != 13 {
		t.Errorf("12 builds converted %d times, and ran the command %d times", conversions, runs-1)
	}
}
