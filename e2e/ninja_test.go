package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// builds runs a command, and checks the lines that the build itself prints.
func (t *tree) builds(want string, args ...string) {
	t.Helper()
	var got []string
	for line := range strings.Lines(t.succeed(args...).Out) {
		if !strings.HasPrefix(line, "ninja: ") && !strings.HasPrefix(line, "mk2x: ") {
			got = append(got, strings.TrimSpace(line))
		}
	}
	if strings.Join(got, "; ") != want {
		t.Fatalf("%q prints %q, want %q", args, got, want)
	}
}

// edit changes a file so that it is newer than all that was built.
func (t *tree) edit(name, text string) {
	t.Helper()
	t.succeed("sleep", "0.03")
	t.write(name, text)
}

var quietNinja = []string{"ninja", "-j1", "--quiet"}

func TestNinjaTakesTheEnvironmentForOneRun(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "MODE ?= none\nout: ; @echo building; touch out\ninstall: out ; @echo $(DESTDIR)/bin $(MODE) $$MODE\n")
	tr.succeed("env", "MODE=given", "mk2x", "ninja")
	tr.builds("building; /bin given given", with(quietNinja, "install")...)
	tr.builds("/stage/bin other other", "env", "DESTDIR=/stage", "MODE=other", "ninja", "--quiet", "install")
	tr.builds("/bin given given", with(quietNinja, "install")...)
}

func TestNinjaRebuildsAnEditedRecipe(t *testing.T) {
	t.Parallel()
	const other = "all: a b\nb: ; @echo b; touch b\n"
	tr := newTree(t, "Makefile", other+"a: ; @echo first; touch a\n", "a", "", "b", "")
	tr.succeed("mk2x", "ninja")
	tr.builds("", quietNinja...)
	tr.edit("Makefile", other+"a: ; @echo second; touch a\n")
	tr.builds("second", quietNinja...)
	tr.builds("", quietNinja...)
}

func TestNinjaReportsABrokenMakefile(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: ; @echo fine\n")
	tr.succeed("mk2x", "ninja")
	manifest := tr.read("build.ninja")
	tr.edit("Makefile", "all: ; @echo fine\n$(error broken)\n")
	result := tr.run("ninja")
	if tr.contains(result.Err, "Makefile:2:", "broken"); result.Status == 0 || tr.read("build.ninja") != manifest {
		t.Error("the build went on, or lost its manifest")
	}
	tr.edit("Makefile", "all: ; @echo mended\n")
	tr.builds("mended", quietNinja...)
}

func TestNinjaRebuildsDamagedSideFiles(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "rules.mk", "all: out ; @echo $(WORD) $?\nout: ; @echo building; touch out\n")
	tr.succeed("mk2x", "ninja", "-f", "rules.mk", "WORD=kept")
	tr.builds("building; kept out", quietNinja...)
	for _, damage := range []string{"echo x > .mk2x/state", ": > .mk2x/graph", "rm -r .mk2x", "rm .ninja_log"} {
		tr.succeed("sh", "-c", damage)
		tr.builds("kept out", quietNinja...)
	}
	tr.write(".mk2x/state", "mk2x ninja state 99\n")
	tr.contains(tr.run("ninja").Err, "newer mk2x")
}

func TestNinjaBuildsOneFileOfASubmake(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: ; $(MAKE) -C sub\n", "sub/Makefile", "all: a b\na b: ; @echo $@ | tee $@\n")
	tr.succeed("mk2x", "ninja")
	tr.builds("b", with(quietNinja, "sub/b")...)
}

func TestNinjaUnderStrictStopsAtALateSubmake(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: ; sh add.sh\n\t$(MAKE) -C sub\n", "add.sh", "touch sub/x.in\n",
		"sub/Makefile", "all: $(wildcard *.in) ; @echo $^\n")
	tr.succeed("mk2x", "ninja", "--strict")
	result := tr.run("ninja")
	if tr.contains(result.Err, "sub/Makefile:1", "strict"); result.Status == 0 {
		t.Error("the build went on")
	}
	tr.builds("x.in", quietNinja...)
}

// withoutMk2x converts a tree with a copy of mk2x, and then takes that away.
func withoutMk2x(t *testing.T) *tree {
	t.Helper()
	tr := newTree(t, "Makefile", `$(info reading)
NOTE := $(shell cat note)
KIND := $(shell cat kind)
all: stamp $(KIND).out
	sh touch.sh
	$(MAKE) -C src
stamp: note ; @echo $(NOTE) | tee $@
%.out: %.txt ; @cp $< $@
clean: ; @rm -f stamp
.PHONY: all clean
`, "note", "one\n", "kind", "plain\n", "plain.txt", "", "touch.sh", "if test -e wanted; then rm wanted; touch src/n.h; fi\n",
		"src/Makefile", "all: $(patsubst %.c,%.o,$(wildcard *.c))\n%.o: %.c ; @echo cc; $(CC) -MMD -c $<\n-include *.d\n",
		"src/main.c", "#include \"n.h\"\n", "src/n.h", "int n;\n")
	tools := t.TempDir()
	tr.succeed("cp", filepath.Join(string(bin), "mk2x"), tools)
	tr.succeed(filepath.Join(tools, "mk2x"), "ninja")
	ninja, err := exec.LookPath("ninja")
	must(t, err)
	must(t, os.Remove(filepath.Join(tools, "mk2x")))
	must(t, os.Symlink(ninja, filepath.Join(tools, "ninja")))
	tr.env = []string{"PATH=" + tools + ":/usr/bin:/bin"}
	return tr
}

func TestNinjaBuildsWithoutMk2x(t *testing.T) {
	t.Parallel()
	tr := withoutMk2x(t)
	tr.builds("one; cc", quietNinja...)
	tr.builds("reading", quietNinja...)
	tr.edit("note", "two\n")
	tr.builds("reading; two", quietNinja...)
	tr.edit("wanted", "")
	tr.builds("reading; cc", quietNinja...)
	tr.builds("reading", with(quietNinja, "clean")...)
}

func TestNinjaWithoutMk2xStopsWhenItMustConvert(t *testing.T) {
	t.Parallel()
	for command, reason := range map[string]string{
		"echo >> src/Makefile; ninja": "src/Makefile has changed",
		"touch GNUmakefile; ninja":    "GNUmakefile now exists",
		"touch src/new.c; ninja":      "src/Makefile:1: $(wildcard *.c)",
		"echo other > kind; ninja":    "Makefile:3: $(shell cat kind)",
		"touch src/main.y; ninja":     "main.y",
		"CC=other ninja":              "CC has changed",
		"ninja clean all":             "goals",
	} {
		t.Run(reason, func(t *testing.T) {
			tr := withoutMk2x(t)
			result := tr.run("sh", "-c", "sleep 0.03; "+command)
			if tr.contains(result.Err, reason, "put mk2x on PATH"); result.Status == 0 {
				t.Error("the build went on")
			}
		})
	}
}
