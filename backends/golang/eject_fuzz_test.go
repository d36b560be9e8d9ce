package golang_test

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"testing"

	"github.com/mk2x/mk2x/backends/golang/internal/translate"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/ir"
)

// FuzzEject wants any text to be refused at a line, or to give well-formed statements and Go that parses.
func FuzzEject(f *testing.F) {
	for _, makefile := range []string{
		"A ?= $(if $B,x,$(or $C,y))\nifeq ($A,x) # why\nall:: a | b ; @echo `x` $(words $^)\nelse ifdef A\nendif\n",
		"define T\n$1: $$(filter $2,$$X)\n\t$$(CC) $1\n$1_V += $2\nendef\n$(foreach n,a b,$(eval $(call T,$n,%.c)))\n",
		".SECONDEXPANSION:\nf = $(file >$1,$2)$(subst a,,$1)\na b: %: $$(call f,$$@) $A\nx: export V := $(V:.c=$A)\nvpath %.c a\n-include Makefile\n",
	} {
		f.Add(makefile)
	}
	f.Fuzz(func(t *testing.T, makefile string) {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "Makefile"), []byte(makefile), 0o666); err != nil {
			t.Fatal(err)
		}
		g, err := frontend.LoadSource(t.Context(), frontend.Options{Dir: dir})
		if refusal := new(ir.Error); errors.As(err, &refusal) && refusal.Pos.Line > 0 {
			return
		} else if err == nil {
			err = g.Validate()
		}
		if err != nil {
			t.Fatal(err)
		}
		files, err := translate.Files(g.Source, translate.Options{Runtime: "build/internal/mk"})
		if err == nil {
			var parsed *ast.File
			if parsed, err = parser.ParseFile(token.NewFileSet(), "main.go", files[0].Text, 0); err == nil && len(parsed.Decls) < 4 {
				t.Errorf("declarations are missing from:\n%s", files[0].Text)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}
