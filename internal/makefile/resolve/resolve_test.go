package resolve

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/makefile/eval"
)

func newResolver(t *testing.T, makefile, files string) *Resolver {
	t.Helper()
	dir := t.TempDir()
	err := os.WriteFile(filepath.Join(dir, "Makefile"), []byte(makefile+"\n"), 0o666)
	for name := range strings.FieldsSeq(files) {
		name = filepath.Join(dir, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(name), 0o777), os.WriteFile(name, nil, 0o666))
	}
	m, startErr := eval.New(t.Context(), eval.Config{
		View: &disk.View{Cache: disk.NewCache(), Dir: dir}, Cache: eval.NewCache(), Options: &makeflags.Options{},
		Stdout: io.Discard, Stderr: io.Discard,
	})
	if err = errors.Join(err, startErr, m.ReadMakefiles()); err != nil {
		t.Fatal(err)
	}
	return New(m)
}

// chain shows a file as path(prerequisites), with a "~" before one that is temporary.
func chain(t *testing.T, r *Resolver, file *eval.File) string {
	t.Helper()
	scope, err := r.m.Scope(file, nil)
	if err == nil {
		file, err = r.Prepare(file, scope)
	}
	if err != nil {
		t.Fatal(err)
	}
	text := file.Path()
	if r.Temporary(file) {
		text = "~" + text
	}
	var needs []string
	for _, dep := range file.Deps {
		needs = append(needs, chain(t, r, dep.File))
	}
	if needs != nil {
		text += "(" + strings.Join(needs, " ") + ")"
	}
	return text
}

func TestPrepare(t *testing.T) {
	for _, c := range []struct{ name, makefile, files, goal, want string }{
		{"built-in rule", "", "a.c", "a.o", "a.o(a.c)"},
		{"cancelled rule", "%.o: %.c", "a.c", "a.o", "a.o"},
		{"no search for a task", ".PHONY: a.o", "a.c", "a.o", "a.o"},
		{"shortest stem", "%.x: %.p ; 1\nlib%.x: %.q ; 2", "liba.p a.q", "liba.x", "liba.x(a.q)"},
		{"the folder is put back", "e%t: c%r ; 1", "d/car", "d/eat", "d/eat(d/car)"},
		{"chain", "%.x: %.y ; 1\n%.y: %.z ; 2", "a.z", "a.x", "a.x(~a.y(a.z))"},
		{"a mentioned link stays", "%.x: %.y ; 1\n%.y: %.z ; 2\nb: a.y", "a.z", "a.x", "a.x(a.y(a.z))"},
		{"a direct rule beats a chain", "%.x: %.y ; 1\n%.y: %.z ; 2\n%.x: %.z ; 3", "a.z", "a.x", "a.x(a.z)"},
		{"a terminal rule starts no chain", "%.x:: %.y ; 1\n%.y: %.z ; 2", "a.z", "a.x", "a.x"},
		{"suffix rule", ".SUFFIXES: .in .txt\n.in.txt: ; 1", "a.in", "a.txt", "a.txt(a.in)"},
		{"vpath comes before VPATH", "VPATH = one\nvpath %.c two", "one/a.c two/a.c", "a.o", "a.o(two/a.c)"},
		{"library", "VPATH = lib\nx: -lq", "lib/libq.a", "x", "x(lib/libq.a)"},
		{"second expansion", ".SECONDEXPANSION:\nx: $$@.in $$V\nx: V = b", "", "x", "x(x.in b)"},
	} {
		r := newResolver(t, c.makefile, c.files)
		if got := chain(t, r, r.m.Enter(c.goal)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}
