package e2e

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/golang"
	"github.com/mk2x/mk2x/backends/ninja"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/internal/scenario"
	"github.com/mk2x/mk2x/ir"
)

// benchTree writes 200 modules of ten sources each, and returns the folder and its makefile.
func benchTree(b *testing.B) (dir, makefile string) {
	dir, err := filepath.EvalSymlinks(b.TempDir())
	check(b, err)
	var text strings.Builder
	text.WriteString("all:\nCFLAGS = -O2 $(OWN)\n%.o: %.c\n\t$(CC) $(CFLAGS) -c -o $@ $<\n" +
		"define library\n$1.a: OWN := -I$1\n$1.a: $(patsubst %.c,%.o,$(wildcard $1/*.c))\n\t$$(AR) rc $$@ $$^\nall: $1.a\nendef\n")
	for module := range 200 {
		fmt.Fprintf(&text, "$(eval $(call library,m%d))\n", module)
		for source := range 10 {
			fmt.Fprintf(&text, "m%d/f%d.o: m%d/f0.c \\\n Makefile\n", module, source, module)
			check(b, scenario.WriteFile(fmt.Sprintf("%s/m%d/f%d.c", dir, module, source), nil, 0o644))
		}
	}
	check(b, os.WriteFile(dir+"/Makefile", []byte(text.String()), 0o644))
	return dir, text.String()
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func BenchmarkStages(b *testing.B) {
	dir, makefile := benchTree(b)
	load := func() (*ir.Graph, error) { return frontend.Load(b.Context(), frontend.Options{Dir: dir}) }
	graph, err := load()
	check(b, err)
	out := b.TempDir()
	for _, stage := range []struct {
		name string
		run  func() error
	}{
		{"parse", func() error { syntax.Parse(makefile, nil); return nil }},
		{"evaluate", func() error {
			view := &disk.View{Cache: disk.NewCache(), Dir: dir}
			m, err := eval.New(b.Context(), eval.Config{View: view, Cache: eval.NewCache(), Options: &makeflags.Options{}})
			if err != nil {
				return err
			}
			return m.ReadMakefiles()
		}},
		{"dry-run", func() error {
			if interpret.Main(b.Context(), interpret.Invocation{Dir: dir, Args: []string{"-n"}, Stdout: io.Discard, Stderr: os.Stderr}) != 0 {
				return os.ErrInvalid
			}
			return nil
		}},
		{"load", func() error { _, err := load(); return err }},
		{"json", func() error { return ir.Encode(io.Discard, graph) }},
		{"ninja", func() error { _, err := ninja.Emit(graph, ninja.Options{}); return err }},
		{"go", func() error { _, err := golang.Emit(graph, golang.Options{Dir: out}); return err }},
	} {
		b.Run(stage.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				check(b, stage.run())
			}
		})
	}
}
