package golang

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mk2x/mk2x/backends/golang/internal/translate"
	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/internal/base/carried"
	"github.com/mk2x/mk2x/ir"
)

const (
	ejectedMarker  = "ejected with mk2x (format 1)"
	ejectedRuntime = "backends/golang/internal/ejected/mk"
	// topFile marks the top of a tree that does not hold the module itself.
	topFile = ".mk2x/top"
)

var ejectedKind = safefile.Kind{Marker: "ejected with mk2x (format", Version: 1, Seal: "//"}

// Eject writes the graph's Source as a Go module that replaces the makefiles, and compiles it if asked to.
// Of the options, Strict and StartedIn do not count.
func Eject(g *ir.Graph, options Options) (err error) {
	if g.Source == nil || options.Dir == "" {
		return errors.New("ejecting needs the makefiles' statements, and a folder for the module")
	} else if err := g.Source.Validate(); err != nil {
		return err
	}
	compiler := ""
	if options.Binary != "" {
		if compiler, err = prepareCompile(g, options); err != nil {
			return err
		}
	}
	top := topOf(g.Root, options.Dir)
	own, err := translate.Files(g.Source, translate.Options{Runtime: module + "/internal/mk", Marker: ejectedMarker, Top: top})
	if err != nil {
		return err
	}
	files, err := runtimeFiles()
	if err != nil {
		return err
	}
	files = append(files, carried.File{Path: "go.mod", Text: []byte("// A module " + ejectedMarker + ".\nmodule " + module + "\n\ngo " + oldestGo + "\n")})
	for _, file := range own {
		files = append(files, carried.File{Path: file.Name, Text: file.Text})
	}
	if top == topFile {
		if err := markTop(g.Root); err != nil {
			return err
		}
	}
	if err := replaceFiles(options, files, "*.go", "*.help.txt", tableFile, "internal/*/*.go"); err != nil || compiler == "" {
		return err
	}
	return compile(compiler, options)
}

// UpdateRuntime replaces the runtime of an ejected module with this version's, and leaves the owner's code alone.
// Of the options, Strict and StartedIn do not count.
func UpdateRuntime(options Options) error {
	main := filepath.Join(options.Dir, "internal/mk/mk.go")
	if _, err := os.Stat(main); err != nil || errors.Is(ejectedKind.Check(main), safefile.ErrForeign) {
		return fmt.Errorf("%s is not a module that 'mk2x go --eject' wrote; name that with --out", options.Dir)
	}
	files, err := runtimeFiles()
	if err == nil {
		err = replaceFiles(options, files, "internal/*/*.go")
	}
	if err != nil || options.Binary == "" {
		return err
	}
	compiler, err := prepareCompile(&ir.Graph{}, options)
	if err != nil {
		return err
	}
	return compile(compiler, options)
}

func runtimeFiles() ([]carried.File, error) {
	files, err := carried.Bundle(module, ejectedRuntime)
	for i := range files {
		files[i].Text = append([]byte("// Code generated for a module "+ejectedMarker+". DO NOT EDIT.\n\n"), files[i].Text...)
	}
	return files, err
}

// topOf returns the file by which the program finds the top of the tree: one of its own, if the module is in a folder inside.
func topOf(root, dir string) string {
	dir, _ = filepath.Abs(dir)
	for rest := ""; dir != filepath.Dir(dir); dir, rest = filepath.Dir(dir), filepath.Join(filepath.Base(dir), rest) {
		if resolved, _ := filepath.EvalSymlinks(dir); resolved == root && rest != "" {
			return filepath.Join(rest, "internal/mk/mk.go")
		}
	}
	return topFile
}

func markTop(root string) error {
	file := filepath.Join(root, topFile)
	if err := os.MkdirAll(filepath.Dir(file), 0o777); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(filepath.Dir(file), ".gitignore"), []byte("*\n"), 0o666),
		os.WriteFile(file, []byte("The top of a tree whose makefiles were "+ejectedMarker+".\n"), 0o666),
	)
}

// replaceFiles writes files together, and removes those of an earlier conversion that match some patterns.
func replaceFiles(options Options, files []carried.File, patterns ...string) error {
	tx, err := safefile.Begin(options.Dir, options.Force)
	if err != nil {
		return err
	}
	defer tx.Abort()
	for _, file := range files {
		kind, _ := kindOnDisk(filepath.Join(options.Dir, file.Path))
		if err := tx.Write(file.Path, kind, file.Text); err != nil {
			return err
		}
	}
	for _, pattern := range patterns {
		earlier, _ := fs.Glob(os.DirFS(options.Dir), pattern)
		for _, name := range earlier {
			kind, ours := kindOnDisk(filepath.Join(options.Dir, name))
			if ours && !slices.ContainsFunc(files, func(f carried.File) bool { return f.Path == name }) {
				if err := tx.Remove(name, kind); err != nil {
					return err
				}
			}
		}
	}
	return tx.Commit()
}

// kindOnDisk tells whether a file was ejected or comes from a plain conversion, so that ejecting can replace either.
func kindOnDisk(file string) (kind safefile.Kind, ours bool) {
	for _, kind := range []safefile.Kind{ejectedKind, sourceKind, tableKind} {
		if !errors.Is(kind.Check(file), safefile.ErrForeign) {
			return kind, true
		}
	}
	return ejectedKind, false
}
