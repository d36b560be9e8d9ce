package bazel_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/bazel"
	"github.com/mk2x/mk2x/ir"
)

const (
	buildFile = "BUILD.bazel"
	report    = "BAZEL_MIGRATION.md"
)

const library = `
-- Makefile --
CFLAGS = -O2 -g -Wall -MMD -DLEVEL=1 -Iinclude
LDLIBS = -lm
app: main.o libcalc.a ; $(CC) -o $@ $^ $(LDLIBS)
libcalc.a: add.o sub.o
	$(AR) rcs $@ $^
clean:
	rm -f app *.o *.a
install: app
	cp app /usr/local/bin
-- include/calc.h --
int add(int, int);
-- add.c --
#include "calc.h"
int add(int a, int b) { return a + b; }
-- sub.c --
int sub(int a, int b) { return a - b; }
-- main.c --
#include <calc.h>
#include <stdio.h>
int main(void) { printf("%d\n", add(LEVEL, 2)); return 0; }
`

func TestFlagsAreSortedAndNamed(t *testing.T) {
	t.Parallel()
	p := newTree(t, library)
	p.convert()
	p.has(buildFile, `CFLAGS = ["-Wall"]`, `CFLAGS_DEFINES = ["LEVEL=1"]`, `LDLIBS = ["-lm"]`,
		`cc_library(name = "calc", srcs = ["add.c", "sub.c"], hdrs = ["include/calc.h"], copts = CFLAGS, includes = ["include"]`,
		`cc_binary(name = "app", srcs = ["main.c"], copts = CFLAGS, linkopts = LDLIBS`, `deps = [":calc"]`)
	p.lacks(buildFile, "-O2", "-g", "-MMD", "genrule", "mk2x.bzl")
	p.has(report, "`-O2 -g`", "| `clean` | Makefile:6 |", "| `install` | Makefile:8 |", "| `libcalc.a` | Makefile:4 | `//:calc` | cc_library |")
}

func TestPerFileFlagsSplitALibrary(t *testing.T) {
	t.Parallel()
	p := newTree(t, library)
	p.write("Makefile", p.read("Makefile")+"sub.o: CFLAGS += -O0\n")
	p.convert()
	p.has(buildFile, `cc_archive(name = "calc", out = "libcalc.a"`, `srcs = ["sub.c"]`, `"-O0"`)
}

func TestABuiltTreeConvertsLikeAFreshOne(t *testing.T) {
	t.Parallel()
	p := newTree(t, strings.Replace(library, "LDLIBS", "main.o: version.h\nversion.h: Makefile ; echo > $@\nLDLIBS", 1))
	p.write("main.c", "#include \"version.h\"\n"+p.read("main.c"))
	p.convert("app")
	fresh := p.read(buildFile)
	p.make("app")
	if p.convert("app"); p.read(buildFile) != fresh {
		t.Errorf("before building:\n%s\nafter:\n%s", fresh, p.read(buildFile))
	}
}

func TestOutOfTreeBuild(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- build/Makefile --
top := $(abspath ..)
VPATH = $(top)/src
CPPFLAGS = -I$(top)/include -DDATA='"$(top)/data"'
app: app.o
-- include/app.h --
-- src/app.c --
#include <app.h>
`)
	if result := p.convert("-C", "build"); result.Workspace != p.dir {
		t.Errorf("the workspace is %s, want %s", result.Workspace, p.dir)
	}
	p.has("build/"+buildFile, `srcs = ["//:src/app.c"]`, `'DATA=\"./data\"'`, `deps = ["//:headers"]`)
	p.has(buildFile, `includes = ["include"]`)
	p.has(report, "the tree's own path in a flag")
}

func TestGoalsAndTests(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- Makefile --
.PHONY: all tools main check unit smoke
all: tools
tools: one two
main: one
check: unit smoke
unit: unit_test
	./unit_test --quick
smoke: one
	./one | diff - want.txt
-- one.c --
-- two.c --
-- unit_test.c --
-- want.txt --
`)
	p.convert()
	p.has(buildFile, `filegroup(name = "tools", srcs = [":one", ":two"])`, `alias(name = "main", actual = ":one")`,
		`cc_test(name = "unit_test", srcs = ["unit_test.c"], args = ["--quick"]`,
		`sh_test(name = "smoke"`, `data = ["want.txt", ":one"]`, `test_suite(name = "check", tests = [":smoke", ":unit_test"])`)
	p.lacks(buildFile, `name = "all"`)
}

const incomplete = `
-- Makefile --
all: fine.txt manual.pdf deploy
fine.txt:
	echo fine > $@
manual.pdf: manual.dvi
	cat $< > $@
manual.dvi:
	no-such-typesetter -o $@
deploy:
	sh -c 'exit 0'
`

func TestWhatIsLeftOutIsReported(t *testing.T) {
	t.Parallel()
	p := newTree(t, incomplete)
	var left []string
	for _, late := range p.convert().Late {
		left = append(left, late.Target+" "+late.Pos.String())
	}
	if got, want := strings.Join(left, ", "), "manual.dvi Makefile:6, manual.pdf Makefile:4, deploy Makefile:8"; got != want {
		t.Errorf("left out: %s, want %s", got, want)
	}
	p.has(report, "no-such-typesetter, which is not installed | Install it", "it needs manual.dvi, which is left out")
	p.has(buildFile, `outs = ["fine.txt"]`)
	p.lacks(buildFile, "manual")
}

func TestStrictRefusesAndWritesNothing(t *testing.T) {
	t.Parallel()
	p := newTree(t, incomplete)
	_, err := bazel.Emit(p.load(), bazel.Options{Strict: true})
	if fault := (*ir.Error)(nil); !errors.As(err, &fault) || fault.Pos.Line != 6 || !fault.Unsupported {
		t.Errorf("got %v, want a refusal at line 6", err)
	}
	if files := p.files(); len(files) != 1 {
		t.Errorf("the tree holds %v", files)
	}
}

func TestAWildcardStaysAGlob(t *testing.T) {
	t.Parallel()
	p := newTree(t, "-- Makefile --\napp: $(wildcard src/*.c)\n\t$(CC) -o $@ $^\n-- src/a.c --\n-- src/b.c --\n")
	p.convert()
	p.has(buildFile, `srcs = glob(["src/*.c"])`)
}

func TestRecipesGetTheVariablesThatTheyRead(t *testing.T) {
	t.Parallel()
	p := newTree(t, "-- Makefile --\nout.txt:\n\tOWN=1; echo $$OWN $${OUTER:-none} > $@\n")
	p.convert()
	p.has(".bazelrc", "build --action_env=OUTER")
	p.lacks(".bazelrc", "OWN")
}

const configurable = `
-- Makefile --
CFLAGS = -O2 -Wall
OBJS = main.o
GREETING = hello
ifdef TRACE
CFLAGS = -O0 -Wall -DTRACE
OBJS += trace.o
EXTRA = dump
endif
all: out.txt $(EXTRA)
out.txt: app
	{ echo $(GREETING); ./app; } > $@
app: $(OBJS)
	$(CC) -o $@ $^
-- main.c --
#include <stdio.h>
int main(void) {
#ifdef TRACE
	extern const char *trace;
	puts(trace);
#endif
	return 0;
}
-- trace.c --
const char *trace = "traced";
-- dump.c --
int main(void) { return 0; }
`

func (t *tree) convertVariants() {
	t.Helper()
	t.convertWith(bazel.Options{Variants: map[string]*ir.Graph{"trace": t.load("TRACE=1"), "french": t.load("GREETING=salut")}})
}

func TestVariantsBecomeSelect(t *testing.T) {
	t.Parallel()
	p := newTree(t, configurable)
	p.convertVariants()
	p.has(buildFile, `CFLAGS = select({"//:variant_trace": ["-O0"], "//conditions:default": []}) + ["-Wall"]`,
		`srcs = ["main.c"] + select({"//:variant_trace": ["trace.c"], "//conditions:default": []})`,
		`target_compatible_with = select({"//:variant_trace": [], "//conditions:default": ["@platforms//:incompatible"]})`,
		`values = ["default", "french", "trace"]`)
	p.has(".bazelrc", "build:trace --//:variant=trace")
	if _, err := bazel.Emit(p.load(), bazel.Options{Variants: map[string]*ir.Graph{"a b": p.load()}}); err == nil {
		t.Error("a variant may have a blank in its name")
	}
}
