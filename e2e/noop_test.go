package e2e

import (
	"os"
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

func TestACheckpointInsideASubmakeLooksForTheNext(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all:\n\t$(MAKE) -C a\n\t$(MAKE) -C b\n\t$(MAKE) -C c\n", "scan.sh", "test ! -e ../wanted || echo 2 > ../c/in\n",
		"a/Makefile", "all:\n\tsh ../scan.sh\n\t$(MAKE) out\nout: in ; cp in out\n", "a/in", "",
		"b/Makefile", "out: in ; cp in out\n", "b/in", "", "c/Makefile", "out: in ; cp in out\n", "c/in", "1\n")
	tr.succeed("sh", "-c", "mk2x ninja && ninja && ninja")
	// The manifest's own check, the script, and one checkpoint.
	if out := tr.succeed("ninja").Out; strings.Count(out, "\n") != 3 {
		t.Errorf("a build with nothing to do ran:\n%s", out)
	}
	tr.succeed("sh", "-c", "touch wanted && ninja")
	tr.contains(tr.read("c/out"), "2")
}

func TestEdgesShareALongListOfFolders(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "D = d1 d2 d3 d4 d5 d6 d7 d8\nall: a b c\na b c: | $(D) ; ls -d $(D) > $@\n$(D): ; mkdir $@\n")
	tr.succeed("sh", "-c", "mk2x ninja && ninja c && rmdir d8 && ninja b")
	tr.contains(tr.read("b")+tr.read("build.ninja"), "d8\n", ".mk2x/order/1")
}

func TestCMakesProgressIsPrintedWithoutStartingIt(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "CMakeLists.txt", "cmake_minimum_required(VERSION 3.10)\nproject(p NONE)\n"+
		"add_custom_command(OUTPUT a COMMAND touch a)\nadd_custom_command(OUTPUT b COMMAND touch b)\nadd_custom_command(OUTPUT c COMMAND touch c)\n"+
		"add_custom_target(one ALL DEPENDS a)\nadd_custom_target(two ALL DEPENDS b c)\nadd_dependencies(two one)\n")
	tr.succeed("cmake", "-G", "Unix Makefiles", "-DCMAKE_MAKE_PROGRAM=/bin/true", ".")
	tr.succeed("sh", "-c", "mk2x ninja && ninja && ninja")
	// This route runs CMake's own commands.
	want := tr.succeed("mk2x", "make").Out
	tr.contains(want, "33%] Built target one", "100%] Built target two")
	if got := tr.succeed("ninja", "--quiet").Out; got != want {
		t.Errorf("Ninja prints %q, and make %q", got, want)
	}
	if _, err := os.Stat(tr.dir + "/CMakeFiles/Progress"); err == nil || strings.Contains(tr.read("build.ninja"), "cmake_progress_start") {
		t.Error("the marks are left, or CMake keeps them")
	}
}
