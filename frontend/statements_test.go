package frontend_test

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/scenario"
	"github.com/mk2x/mk2x/ir"
)

// loadSource reads a makefile beside pairs of a file's name and text, in a git checkout.
func loadSource(t *testing.T, makefile string, pairs ...string) (*ir.Graph, error) {
	t.Helper()
	dir := t.TempDir()
	for pair := range slices.Chunk(append(pairs, "Makefile", makefile+"\n"), 2) {
		if err := scenario.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if err := exec.CommandContext(t.Context(), "git", "init", "-q", dir).Run(); err != nil {
		t.Fatal(err)
	}
	return frontend.LoadSource(t.Context(), frontend.Options{Dir: dir})
}

func TestSourceRefusals(t *testing.T) {
	for makefile, want := range map[string]string{
		"\n$(eval $(shell cat rules))":                    "2: cannot convert: what $(eval) reads",
		"T = a: b\nifdef X\nT = c: d\nendif\n$(eval $T)":  "5: cannot convert: what $(eval) reads",
		"ifdef X\nT = a: b\nendif\n$(eval $(call T))":     "4: cannot convert: what $(eval) reads",
		"L := -Wl,$$$$ORIGIN\n$(eval F = $L)":             "2: cannot convert: a variable puts",
		"H = a: b\n$H: c":                                 "2: cannot convert: a variable here holds",
		"ifdef X\na:\nendif\n\tV = 1":                     "4: cannot convert: whether this line",
		"Makefile: Makefile.in\n\t./config.status":        "1: cannot convert: this rule writes the makefile",
		"A = $B\nall: ; echo $(value A)":                  "2: cannot convert: $(value)",
		"-include local.mk":                               "1: cannot convert: the program must read this file on each run, since git ignores it",
		"H = <$1>\nT = x: ; echo $H\n$(eval $(call T,a))": "3: cannot convert: a variable that this template uses",
	} {
		_, err := loadSource(t, makefile, "local.mk", "ifdef A\nendif\n", ".gitignore", "local.mk\n")
		if err == nil || !strings.HasPrefix(err.Error(), "Makefile:"+want) {
			t.Errorf("%q gives %v, want Makefile:%s", makefile, err, want)
		}
	}
}

func TestSourceFindsItsFiles(t *testing.T) {
	tree := []string{
		"a/Makefile", "x:", "b/Makefile", "x:", "b/c/Makefile", "x:", "common.mk", "A = 1", "config.mak", "A = 1",
		"local.mk", "A = 1", "made.mk", "A = 1", ".gitignore", "local.mk\n",
	}
	for makefile, want := range map[string]string{
		"include *.mk config.mak\nmade.mk: ; touch $@":       "common.mk",
		"x: ; echo run make -C a":                            "",
		"x: ; $(MAKE) -C a":                                  "a/Makefile",
		"x: ; cd b && make -C c":                             "b/Makefile b/c/Makefile",
		"D = a\nifdef X\nD = b\nendif\n$D: ; @$(MAKE) -C $@": "a/Makefile b/Makefile",
		"x: ; $(MAKE) -C `cat list`/$$d":                     "a/Makefile b/Makefile b/c/Makefile",
		"x: ; $(MAKE) -C a\na/Makefile: ; ./configure":       "",
	} {
		g, err := loadSource(t, makefile, tree...)
		if err != nil {
			t.Fatalf("%q: %v", makefile, err)
		}
		var got []string
		for _, file := range g.Source.Files[1:] {
			got = append(got, file.Path)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q leads to %q, want %q", makefile, got, want)
		}
	}
}

func TestSourceSurvivesJSON(t *testing.T) {
	g, err := loadSource(t, "T = $1: ; echo caf\xe9 $$(sort $$^)\n$(foreach n,a b,$(eval $(call T,$n)))\nx: ; true")
	var text bytes.Buffer
	if err == nil {
		err = ir.Encode(&text, g)
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, err := ir.Decode(strings.NewReader(strings.Replace(text.String(), `"sort"`, `"subst"`, 1))); err == nil {
		t.Error("a call with too few arguments was accepted")
	}
	decoded, err := ir.Decode(&text)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(g.Source, decoded.Source); diff != "" || len(g.Source.Templates) != 1 {
		t.Errorf("there are %d templates, and these changes:\n%s", len(g.Source.Templates), diff)
	}
}
