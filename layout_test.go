package mk2x

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/mk2x/mk2x/"

// mayImport gives, for the packages at or below a folder, the folders of this module that they may import. The
// longest folder decides. docs/architecture.md draws the same picture.
var mayImport = map[string][]string{
	"ir":                   {},
	"internal/base":        {"internal/base", "ir"},
	"internal/executor":    {"internal/base", "ir"},
	"internal/shell":       {"internal/shell"},
	"internal/shell/steps": {"internal/shell", "internal/base", "ir"},
	"internal/ninjatool":   {"internal/graph/ninjahelper"},
	"internal/scenario":    {},

	"internal/makefile/syntax":    aboveExecutor(),
	"internal/makefile/eval":      aboveExecutor("internal/makefile/syntax"),
	"internal/makefile/resolve":   aboveExecutor("internal/makefile/syntax", "internal/makefile/eval"),
	"internal/makefile/interpret": aboveExecutor("internal/makefile"),

	"internal/graph/graphfile":   aboveExecutor(),
	"internal/graph/guard":       aboveExecutor("internal/graph/graphfile"),
	"internal/graph/replay":      aboveExecutor("internal/graph/graphfile", "internal/graph/guard"),
	"internal/graph/ninjahelper": aboveExecutor("internal/graph"),

	"internal/rehearsal":         {"internal/rehearsal/scratch", "internal/rehearsal/internal", "internal/base", "ir"},
	"internal/rehearsal/witness": aboveExecutor("internal/rehearsal/internal", "internal/makefile"),

	"frontend": aboveExecutor("frontend", "internal/makefile", "internal/shell", "internal/graph/graphfile", "internal/graph/guard"),

	"backends/internal":                 backend("backends/internal"),
	"backends/bazel":                    backend("backends/bazel"),
	"backends/compdb":                   backend("backends/compdb"),
	"backends/ninja":                    backend("backends/ninja"),
	"backends/golang":                   backend("backends/golang"),
	"backends/golang/internal/mk":       aboveExecutor("internal/graph"),
	"backends/golang/internal/ejected":  aboveExecutor(),
	"backends/golang/internal/fallback": aboveExecutor("internal/makefile", "backends/golang/internal/mk"),

	"cmd": backend("cmd", "backends", "frontend", "internal/makefile"),
}

// carriedRoots are the packages from which a generated program's runtime is copied.
var carriedRoots = []string{"backends/golang/internal/mk", "backends/golang/internal/fallback"}

func aboveExecutor(more ...string) []string {
	return append(more, "internal/executor", "internal/base", "ir")
}

func backend(more ...string) []string {
	return aboveExecutor(append(more, "", "backends/internal", "internal/graph", "internal/shell", "internal/ninjatool",
		"internal/rehearsal")...)
}

type listed struct {
	ImportPath string
	Imports    []string
	Deps       []string
	GoFiles    []string
}

// ownName returns a package's folder in this module; the root package's is empty.
func ownName(importPath string) (string, bool) {
	name, own := strings.CutPrefix(importPath+"/", module)
	return strings.TrimSuffix(name, "/"), own
}

func within(name, folder string) bool { return name == folder || strings.HasPrefix(name, folder+"/") }

func listPackages(t *testing.T) map[string]listed {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", "list", "-pgo=off", "-json=ImportPath,Imports,Deps,GoFiles", "./...").Output()
	if err != nil {
		t.Fatal(err)
	}
	packages := map[string]listed{}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p listed
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		if name, _ := ownName(p.ImportPath); name != "" && len(p.GoFiles) > 0 {
			packages[name] = p
		}
	}
	return packages
}

func TestImportRules(t *testing.T) {
	packages := listPackages(t)
	t.Run("layers", func(t *testing.T) {
		for name, p := range packages {
			checkLayer(t, name, p)
		}
	})
	t.Run("carried", func(t *testing.T) {
		lastNames := map[string]string{}
		for _, root := range carriedRoots {
			for _, dep := range append(packages[root].Deps, module+root) {
				name, own := ownName(dep)
				if first, _, _ := strings.Cut(dep, "/"); !own && strings.Contains(first, ".") {
					t.Errorf("%s reaches %s, which a generated program cannot carry", root, dep)
				}
				if !own {
					continue
				}
				if _, err := fs.ReadDir(files, name); err != nil {
					t.Errorf("%s reaches %s, which sources.go does not embed", root, name)
				}
				if other, taken := lastNames[path.Base(name)]; taken && other != name {
					t.Errorf("%s and %s would share a folder in a generated module", name, other)
				}
				lastNames[path.Base(name)] = name
			}
		}
	})
}

func checkLayer(t *testing.T, name string, p listed) {
	t.Helper()
	folder := name
	for mayImport[folder] == nil && folder != "." {
		folder = path.Dir(folder)
	}
	if folder == "." {
		t.Errorf("%s has no import rule", name)
		return
	}
	for _, imported := range p.Imports {
		own, ok := ownName(imported)
		if ok && !slices.ContainsFunc(mayImport[folder], func(allowed string) bool { return within(own, allowed) }) {
			t.Errorf("%s may not import %s", name, imported)
		}
	}
}
