package compdb_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/backends/compdb"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/scenario"
	"github.com/mk2x/mk2x/ir"
)

const project = `
-- Makefile --
all: tool
	$(MAKE) -C lib
tool: one.c two.c
	@echo CC $@; ccache cc -DNAME='"a tool"' -o $@ $^ -lm
-- lib/Makefile --
CPPFLAGS = -Iinclude -DSIZE=$(shell echo 4) -MMD
lib.a: part.o
	ar rc $@ $^
-- lib/include/part.h --
typedef int part[SIZE];
-- lib/part.c --
#include <part.h>
part it;
-- one.c --
_Static_assert(sizeof NAME == sizeof "a tool", "the define is one argument");
-- two.c --
int main(void) { return 0; }
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, files string) *ir.Graph {
	t.Helper()
	c, err := scenario.Parse(t.Name(), files)
	must(t, err)
	dir := t.TempDir()
	must(t, c.Unpack(dir))
	g, err := frontend.Load(t.Context(), frontend.Options{Dir: dir, Env: []string{"PATH=" + os.Getenv("PATH")}, Forecast: true})
	must(t, err)
	return g
}

type entry struct {
	Directory, File, Output string
	Arguments               []string
}

func TestEntriesSatisfyClang(t *testing.T) {
	g := load(t, project)
	result, err := compdb.Emit(g, compdb.Options{Strict: true})
	must(t, err)
	text, err := os.ReadFile(result.Path)
	must(t, err)
	var got []entry
	must(t, json.Unmarshal([]byte(strings.ReplaceAll(string(text), g.Root, "/top")), &got))
	want := []entry{
		{"/top", "/top/one.c", "", []string{"cc", `-DNAME="a tool"`, "-c", "one.c"}},
		{"/top", "/top/two.c", "", []string{"cc", `-DNAME="a tool"`, "-c", "two.c"}},
		{"/top/lib", "/top/lib/part.c", "/top/lib/part.o", []string{"cc", "-Iinclude", "-DSIZE=4", "-c", "part.c", "-o", "part.o"}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if _, err := os.Stat(filepath.Join(g.Root, "lib", "part.o")); err == nil {
		t.Error("something was built")
	}
	check := scenario.Command{Dir: g.Root, Env: os.Environ(), Args: []string{"clang-check", "-p", ".", "one.c", "two.c", "lib/part.c"}}
	_, err = check.Succeed()
	must(t, err)
	must(t, os.Remove(result.Path))
	if _, err := check.Succeed(); err == nil {
		t.Error("the sources need no database, so clang proves nothing")
	}
}

func TestUnknownCommandsAreReported(t *testing.T) {
	g := load(t, "-- Makefile --\na.o: a.c\n\tcc `./flags` -c $<\n-- a.c --\n")
	result, err := compdb.Emit(g, compdb.Options{})
	if must(t, err); result.Entries != 0 || len(result.Late) != 1 || result.Late[0].Target != "a.o" {
		t.Errorf("got %+v", result)
	}
	if _, err := compdb.Emit(g, compdb.Options{Strict: true}); err == nil {
		t.Error("a strict conversion succeeded")
	}
}

func TestOnlyADatabaseIsReplaced(t *testing.T) {
	g := load(t, project)
	options := compdb.Options{Out: filepath.Join(g.Root, "one.c")}
	if _, err := compdb.Emit(g, options); err == nil || !strings.Contains(err.Error(), "--force") {
		t.Errorf("got %v, want a refusal", err)
	}
	options.Force = true
	_, err := compdb.Emit(g, options)
	must(t, err)
}
