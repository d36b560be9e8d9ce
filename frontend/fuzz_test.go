package frontend

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mk2x/mk2x/internal/scenario"
)

// FuzzLoad wants any text to give a valid graph or an error. It runs no command, and writes only the makefile.
func FuzzLoad(f *testing.F) {
	cases, err := scenario.Load("../testdata/cases")
	if err != nil {
		f.Fatal(err)
	}
	for _, c := range cases {
		for _, file := range c.Files {
			if file.Name == "Makefile" && len(file.Text) < 1000 {
				f.Add(file.Text)
			}
		}
	}
	dir := f.TempDir()
	// Without these signs a makefile cannot spell a name outside its folder.
	confine := strings.NewReplacer("/", "_", "~", "_", "..", "._").Replace
	f.Fuzz(func(t *testing.T, makefile string) {
		if err := os.WriteFile(filepath.Join(dir, "Makefile"), []byte(confine(makefile)), 0o644); err != nil {
			t.Fatal(err)
		}
		// A makefile may be slow by its own fault.
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		g, err := Load(ctx, Options{Dir: dir, Args: []string{"-I-"}, NoShell: true, FoldOthers: true})
		if err == nil {
			if err := g.Validate(); err != nil {
				t.Error(err)
			}
		}
		if entries, err := os.ReadDir(dir); err != nil || len(entries) != 1 {
			t.Errorf("the folder holds %v, %v", entries, err)
		}
	})
}
