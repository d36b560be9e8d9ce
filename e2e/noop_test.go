package e2e

import (
	"strings"
	"testing"
)

// These tests count what a build starts, since that is what its speed rests on.

func TestNinjaChecksManySubmakesInOneGo(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: prepare ; $(MAKE) -C top\nprepare: ; sh prepare.sh\n", "prepare.sh", "",
		"top/Makefile", "all: a b c d e f ; @:\na b c d e f: ; $(MAKE) -C $@\n.PHONY: all a b c d e f\n")
	for _, name := range strings.Fields("a b c d e f") {
		tr.write("top/"+name+"/in", "", "top/"+name+"/Makefile",
			"out: in FORCE\n\t$(if $(filter-out FORCE,$?),cp in out,:)\n\tset -e; trap 'rm -f $@' INT\nFORCE:\n")
	}
	tr.succeed("mk2x", "ninja")
	tr.succeed("sh", "-c", "ninja && mk2x ninja && ninja")
	// The manifest's own check, the script, and one checkpoint.
	if out := tr.succeed("ninja").Out; strings.Count(out, "\n") != 3 {
		t.Errorf("a build with nothing to do ran:\n%s", out)
	}
}

func TestSubmakeFoldsOnceItsEnvironmentCanBeKnown(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "export V = $(shell cat version 2>/dev/null)\nall: version ; $(MAKE) -C a\nversion: ; echo 1 > $@\n",
		"a/Makefile", "all: ; $(MAKE) -C b\n", "a/b/Makefile", "lib.$(V): ; touch $@\n")
	tr.contains(tr.succeed("mk2x", "ninja").Err, "1 late")
	tr.succeed("ninja")
	tr.succeed("mk2x", "ninja", "--strict")
}

func TestSideFilesAreNotFoundAsSources(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "define two\necho 'a\\\nb'\nendef\nall: $(shell find . -name '*.sh' -o -name '*.awk' -o -name '*.d') ; $(two)\n")
	tr.succeed("mk2x", "ninja")
	if out := tr.succeed("ninja").Err; strings.Contains(out, "converting again") {
		t.Error(out)
	}
}

func TestCheckpointStandsInForTheSourcesOfDeferredEdges(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", ".PHONY: all\nall:\n\tsh prepare.sh\n\t$(MAKE) -C a\n", "prepare.sh", "",
		"a/Makefile", "out: in common.h ; echo $? > $@\n", "a/in", "", "a/common.h", "")
	tr.succeed("mk2x", "ninja")
	tr.succeed("ninja")
	if strings.Contains(tr.read("build.ninja"), "common.h") {
		t.Error("the manifest lists a source that the checkpoint looks at")
	}
	for _, goal := range []string{"all", "a/out"} {
		tr.succeed("sh", "-c", "echo stale > a/out && touch -t 200101010000 a/in && touch -t 200201010000 a/out && ninja "+goal)
		if got := tr.read("a/out"); got != "common.h\n" {
			t.Errorf("after ninja %s, $? was %q", goal, got)
		}
	}
}

func TestGuardsSeeWhatAnEarlierMakeWritesAsItReads(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "$(shell rm -f mark)\nall: $(wildcard mark) ; $(MAKE) -f other.mk\n",
		"other.mk", "$(shell touch mark)\nall: $(wildcard mark) ; @echo $^\n")
	tr.succeed("mk2x", "ninja")
	if out := tr.succeed("ninja").Err; strings.Contains(out, "converting again") {
		t.Error(out)
	}
	tr.builds("mark", quietNinja...)
	tr.builds("mark", quietNinja...)
}
