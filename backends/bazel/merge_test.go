package bazel_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/bazel"
	"github.com/mk2x/mk2x/backends/internal/safefile"
)

func TestConvertingAgainKeepsEdits(t *testing.T) {
	t.Parallel()
	p := newTree(t, library)
	p.convert()
	p.replace(buildFile, `"add.c",`, "\"add.c\",\n\"extra.c\",  # keep\n\"unmarked.c\",")
	p.replace(buildFile, "linkopts = LDLIBS,", "linkopts = LDLIBS + [\"-static\"],  # keep\ntags = [\"mine\"],")
	p.replace(buildFile, `CFLAGS = ["-Wall"]`, `CFLAGS = ["-Wextra"]  # keep`)
	p.write(buildFile, p.read(buildFile)+"\n# Ours.\ncc_binary(\n    name = \"demo\",\n    copts = CFLAGS_DEFINES,\n)\n")
	p.write("mul.c", "")
	p.replace("Makefile", "add.o sub.o", "add.o mul.o")
	p.replace("Makefile", "-DLEVEL=1", "")
	p.replace("Makefile", "-lm", "-ldl")
	p.convert()
	p.has(buildFile, `"add.c", "extra.c", # keep "mul.c"`, `linkopts = LDLIBS + ["-static"], # keep`, `LDLIBS = ["-ldl"]`,
		`tags = ["mine"]`, `CFLAGS = ["-Wextra"] # keep`, `# Ours. cc_binary(name = "demo"`, `CFLAGS_DEFINES = ["LEVEL=1"]`)
	p.lacks(buildFile, "sub.c", "unmarked.c", "local_defines")
}

func TestRulesThatAreGoneAreRemovedUnlessKept(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- Makefile --
all: a.txt b.txt
	$(MAKE) -C sub
a.txt b.txt:
	date > $@
-- sub/Makefile --
c.txt:
	date > $@
`)
	p.convert()
	p.has("sub/"+buildFile, "c.txt")
	p.replace(buildFile, "# mk2x: gen_b_txt", "# keep\n# mk2x: gen_b_txt")
	p.write("Makefile", "d.txt:\n\techo > $@\n")
	p.convert()
	p.has(buildFile, "b.txt", "d.txt", `load("//:mk2x.bzl", "recipe")`)
	p.lacks(buildFile, "a.txt")
	if _, left := p.files()["sub/"+buildFile]; left {
		t.Error("the package that is gone still has its BUILD file")
	}
}

func TestOtherPeoplesFilesNeedForce(t *testing.T) {
	t.Parallel()
	for _, name := range []string{buildFile, "BUILD", report} {
		p := newTree(t, library)
		p.write(name, "# Ours.\n")
		before := len(p.files())
		if _, err := bazel.Emit(p.load(), bazel.Options{}); !errors.Is(err, safefile.ErrForeign) || !strings.Contains(err.Error(), "--force") {
			t.Errorf("with %s: got %v, want a refusal", name, err)
		}
		if p.has(name, "# Ours."); len(p.files()) != before {
			t.Errorf("with %s: files were written", name)
		}
		p.convertWith(bazel.Options{Force: true})
		p.has(buildFile, "cc_binary")
	}
}

func TestUnreadableFilesAreLeftAlone(t *testing.T) {
	t.Parallel()
	for old, replacement := range map[string]string{"(format 2)": "(format 99)", "cc_binary(": "cc_binary(("} {
		p := newTree(t, library)
		p.convert()
		p.replace(buildFile, old, replacement)
		if _, err := bazel.Emit(p.load(), bazel.Options{}); err == nil || !strings.Contains(err.Error(), buildFile) {
			t.Errorf("with %s: got %v, want an error that names the file", replacement, err)
		}
		p.has(buildFile, replacement)
	}
}

func TestModuleAndOptionsAreOnlyAddedTo(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- Makefile --
app: app.cc
test: app
	./app | grep x
-- app.cc --
-- MODULE.bazel --
"""Ours."""

module(name = "ours")

bazel_dep(name = "rules_cc", version = "0.1.1")
-- .bazelrc --
build --jobs=3
`)
	p.convert()
	p.has("MODULE.bazel", `module(name = "ours")`, `bazel_dep(name = "rules_cc", version = "0.1.1")`, `bazel_dep(name = "rules_shell"`)
	p.has(".bazelrc", "--cxxopt=-std=gnu++17", "# mk2x: end. build --jobs=3")
}

func TestBazelsOwnLinksAreNoSources(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- Makefile --
all.txt: $(wildcard */*.in) join.sh
	cat */other/*.txt; sh join.sh > $@
-- join.sh --
cat part/*.in
-- part/a.in --
-- b.in --
-- other/c.txt --
`)
	p.convert()
	first := p.read(buildFile)
	must(t, os.Symlink(p.dir, filepath.Join(p.dir, "bazel-tree")))
	if p.convert(); p.read(buildFile) != first {
		t.Errorf("the links changed the file to:\n%s", p.read(buildFile))
	}
}
