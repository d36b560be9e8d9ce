package frontend_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/scenario"
	"github.com/mk2x/mk2x/ir"
)

// write makes a tree from pairs of a file's name and its text.
func write(tb testing.TB, pairs ...string) string {
	tb.Helper()
	dir := tb.TempDir()
	for pair := range slices.Chunk(pairs, 2) {
		if err := scenario.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o644); err != nil {
			tb.Fatal(err)
		}
	}
	return dir
}

func tryLoad(tb testing.TB, dir string, args ...string) (*ir.Graph, error) {
	return frontend.Load(tb.Context(), frontend.Options{Dir: dir, Args: args, Env: []string{"PATH=" + os.Getenv("PATH")}, FoldOthers: true})
}

func load(t *testing.T, pairs ...string) *ir.Graph {
	t.Helper()
	g, err := tryLoad(t, write(t, pairs...))
	if err == nil {
		err = g.Validate()
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func stepFor(t *testing.T, g *ir.Graph, path string) *ir.Step {
	t.Helper()
	i := slices.IndexFunc(g.Steps, func(s *ir.Step) bool { return g.Path(s) == path && !s.Source })
	if i < 0 {
		t.Fatalf("no step for %s", path)
	}
	return g.Steps[i]
}

func guardsOf(m *ir.Make, kind ir.GuardKind) []ir.Guard {
	return slices.DeleteFunc(slices.Clone(m.Guards), func(g ir.Guard) bool { return g.Kind != kind })
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestWhatPinsAVariable(t *testing.T) {
	for makefile, pinned := range map[string]bool{
		"all: ; echo $(V)":                                false,
		"A := $(V) x\nall: ; echo $(A)":                   false,
		"A := $(addprefix -I,$(V))\nall: ; echo $(A)":     false,
		"A :=\nA += $(V)\nall: ; echo $(A)":               false,
		"f = <$1>\nall: ; echo $(call f,$(V))":            false,
		"export V\nall: ; env":                            false,
		"all: A += $(V)\nall: ; echo $(A)":                false,
		"ifdef V\nendif\nall: ;":                          true,
		"A := $(V)\nB := $(A:.c=.o)\nall: $(B)\n1: ;":     true,
		"all: ; echo $(if $(V),a,b)":                      true,
		"all: ; echo $(foreach v,$(V),$v)":                true,
		"all: ; echo $(A_$(V))":                           true,
		"A := $(shell echo $(V))\nall: ;":                 true,
		"override V += 2\nall: ; echo $(V)":               true,
		"all: ; $(MAKE) other W=$(V)\nother: ; echo $(W)": true,
	} {
		g := load(t, "Makefile", "V = 1\n"+makefile+"\n")
		equal(t, makefile, slices.Contains(g.Makes[0].Pinned, "V"), pinned)
	}
}

func TestACommandIsLiveUntilItShapesTheGraph(t *testing.T) {
	g := load(t, "Makefile", "A := $(shell echo a)\nB != echo b\nC := $(shell echo c)\nD := $(C)\nall: $(D) ; echo $A $B $C\nc: ;\n")
	var live []bool
	for _, guard := range guardsOf(g.Makes[0], ir.GuardShell) {
		live = append(live, guard.Live)
	}
	equal(t, "live", live, []bool{true, true, false})
	equal(t, "command", stepFor(t, g, "all").Commands[0].Text, "echo a b c")
}

func TestWhatDefersARecipe(t *testing.T) {
	for line, deferred := range map[string]bool{
		"echo $^ $(sort b a) $(abspath x)":      false,
		"echo $(if ,$(shell touch ran),no)":     false,
		"echo $(if x$?,yes,$(shell touch ran))": false,
		"echo $(words $(shell touch ran))":      true,
		"echo $(foreach f,$(wildcard *),$f)":    true,
		"echo $(notdir $?)":                     true,
		"$(file >ran,x)":                        true,
		"$(eval X := $(shell touch ran))":       true,
		"$(error no)":                           true,
	} {
		g := load(t, "Makefile", "all:\n\t"+line+"\n")
		equal(t, line, stepFor(t, g, "all").Deferred, deferred)
		if _, err := os.Stat(filepath.Join(g.Root, "ran")); err == nil {
			t.Errorf("%s ran at conversion", line)
		}
	}
}

func TestAPatternRuleIsOneRecipe(t *testing.T) {
	g := load(t, "Makefile", "all: ; $(MAKE) -C a && $(MAKE) -C b\n", "rules.mk", "all: x.o y.o\n%.o: %.c ; $(CC) -c $<\n",
		"a/Makefile", "include ../rules.mk\n", "b/Makefile", "include ../rules.mk\n", "a/x.c", "", "a/y.c", "", "b/x.c", "", "b/y.c", "")
	equal(t, "recipe", stepFor(t, g, "b/y.o").Recipe, stepFor(t, g, "a/x.o").Recipe)
	equal(t, "late", len(g.LateSteps()), 0)
}

func TestADepfileBelongsToItsStep(t *testing.T) {
	g := load(t, "Makefile", "a.o: a.c ; cc -MMD -c $<\n-include $(wildcard *.d)\n", "a.c", "", "a.h", "", "a.d", "a.o: a.c a.h\n")
	step := stepFor(t, g, "a.o")
	equal(t, "depfile", step.Depfile, "a.d")
	equal(t, "prerequisites", len(step.Prereqs), 1)
	equal(t, "guarded files", len(guardsOf(g.Makes[0], ir.GuardFile)), 1)
	equal(t, "excused", guardsOf(g.Makes[0], ir.GuardGlob)[0].Except, []string{"a.d"})
}

func TestTasksKeepTheirOrderWithoutJobs(t *testing.T) {
	dir := write(t, "Makefile", ".PHONY: all\nall: a.o b.o test c.o\ntest: ; ./t\n%.o: ; touch $@\n")
	for args, want := range map[string][]bool{"": {false, false, true, true}, "-j2": {false, false, false, false}} {
		g, err := tryLoad(t, dir, strings.Fields(args)...)
		if err != nil {
			t.Fatal(err)
		}
		var waits []bool
		for _, prereq := range stepFor(t, g, "all").Prereqs {
			waits = append(waits, prereq.Wait)
		}
		equal(t, "waits with "+args, waits, want)
	}
}

func TestOtherGoalsJoinWhereTheyAgree(t *testing.T) {
	g := load(t, "Makefile", "all: a\na: ; echo $(F)\ndebug: F = -g\ndebug: a\ncheck: T = 1\ncheck: b\nb: ; echo $(G)\nalso: b\n"+
		"probe: ; $(MAKE) -f probe.mk\nbad: ; $(word x,y)\n", "probe.mk", "X := $(shell touch ran)\nall: ;\n")
	late := map[string]bool{}
	for _, target := range g.Targets {
		late[target.Name] = target.Late != "" || g.Steps[target.Step].LateReasons() != nil
	}
	equal(t, "late", late, map[string]bool{"all": false, "a": false, "debug": true, "check": false, "b": false, "also": false, "probe": true, "bad": false})
	if _, err := os.Stat(filepath.Join(g.Root, "ran")); err == nil {
		t.Error("a command ran for a goal that was not asked for")
	}
}

func TestARecordOfAnotherTargetDoesNotMakeASubMakeLate(t *testing.T) {
	const sub = "one: ; touch $@; echo 'cmd_$@ := x' > .$@.cmd\ntwo: ; touch $@\nboth: one\n-include .one.cmd\n"
	g := load(t, "Makefile", "all: ; $(MAKE) -f sub.mk one && $(MAKE) -f sub.mk two && $(MAKE) -f sub.mk both\n", "sub.mk", sub)
	pieces := stepFor(t, g, "all").Commands[0].Pieces
	equal(t, "guard", guardsOf(g.Makes[pieces[1].Make], ir.GuardRecord)[0].Value, "one")
	equal(t, "late", strings.Contains(pieces[2].Late, ".one.cmd"), true)
}

func TestErrors(t *testing.T) {
	for makefile, want := range map[string]string{
		"A = $(B)\nB = $(A)\nall: ; $(A)\n":      "Makefile:1: the variable 'A' refers to itself: A -> B -> A",
		"all: cleen\nclean: ;\n":                 "Makefile:1: no rule to make 'cleen', which 'all' needs; did you mean 'clean'?",
		"\n\ninclude gone.mk\n":                  "Makefile:3: cannot read the makefile 'gone.mk'",
		"f = $(error no)\n$(call f)\n":           "Makefile:2: no\n    | $(call f)\n  in $(call f), defined at Makefile:1",
		"load x.so\n":                            "Makefile:1: cannot convert: load",
		"ifdef X\nall: ;\n":                      "Makefile:1: this conditional has no endif",
		"all:\n\t@:\n\t$(guile (display 1))\nx:": "Makefile:3: cannot convert: $(guile)",
	} {
		_, err := tryLoad(t, write(t, "Makefile", makefile))
		var fault *ir.Error
		if !errors.As(err, &fault) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", makefile, err, want)
		}
	}
}

func TestOnlyAGlobThatTheGoalsUseIsGuarded(t *testing.T) {
	g := load(t, "Makefile", "A := $(wildcard *.a)\nB := $(sort $(wildcard *.b))\nC := $(wildcard *.c)\nD := $(wildcard *.d)\n"+
		"all: $(A) ; echo $(B)\nclean: ; rm $(C)\n")
	var patterns []string
	for _, guard := range guardsOf(g.Makes[0], ir.GuardGlob) {
		patterns = append(patterns, guard.Subject)
	}
	equal(t, "guarded", patterns, []string{"*.a", "*.b"})
	equal(t, "clean is late", g.Targets[1].Late != "", true)
}
