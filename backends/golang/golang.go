// Package golang writes a graph as a Go module that builds it, and needs only the standard library.
package golang

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	_ "github.com/mk2x/mk2x" // The runtime's source.
	"github.com/mk2x/mk2x/backends/internal/private"
	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/internal/base/carried"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// Options say where the program goes. At least one of Dir and Binary must be set.
type Options struct {
	// Dir receives the module.
	Dir string
	// Binary is the file into which the module is compiled.
	Binary string
	// Strict leaves out the evaluator: the program stops where a guard fails.
	Strict bool
	// Force replaces files that mk2x did not write, or that were edited.
	Force bool
	// StartedIn is the absolute folder from which -C led to the graph's root. The program, run there, goes there too.
	StartedIn string
}

// Result describes what was written.
type Result struct {
	// Late is always empty: a Go program can express all of a graph.
	Late []ir.Late
	// Table means that the graph was too large for its rules to be written in Go.
	Table bool
	// Private, if set, is where the makefiles include a file that is not meant to be committed. The module then holds no
	// rules, and the program evaluates the makefiles in every run.
	Private *ir.Pos
}

const (
	// module is the same for every program, so that Go's build cache serves their runtime.
	module    = "build"
	marker    = "by mk2x (format 1)"
	generated = "Code generated " + marker + ". DO NOT EDIT."
	// oldestGo is the release that the runtime needs. With two numbers, an older one would look for a toolchain of that name.
	oldestGo  = "1.24.0"
	tableFile = "graph.bin"
)

var (
	sourceKind = safefile.Kind{Marker: "by mk2x (format", Version: 1, Seal: "//"}
	tableKind  = safefile.Kind{Marker: "mk2x table"}
)

// Emit writes the module, and compiles it if asked to.
func Emit(g *ir.Graph, options Options) (result Result, err error) {
	if options.Dir == "" && options.Binary == "" {
		return result, errors.New("the Go program needs a folder or a file to go to")
	}
	compiler := ""
	if options.Binary != "" {
		if compiler, err = prepareCompile(g, options); err != nil {
			return result, err
		}
	}
	stored := withoutOutputs(g)
	if options.Dir != "" {
		if include, files := private.Includes(g); include != nil && options.Strict {
			return result, &ir.Error{
				Pos: include.Pos, Unsupported: true, Message: include.Subject + " is private, and a strict module would hold its values",
				Notes: []string{"convert without --strict, or write no module: --binary alone leaves no source to commit"},
			}
		} else if include != nil {
			stored, result.Private = withoutRules(g, files), &include.Pos
		}
	}
	files, err := generate(stored, options, result.Private != nil)
	if err != nil {
		return result, err
	}
	result.Table = files[0].Path == tableFile
	if options.Dir == "" {
		if options.Dir, err = os.MkdirTemp("", "mk2x-go-"); err != nil {
			return result, err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(options.Dir)) }()
	}
	if err = write(files, options); err == nil && compiler != "" {
		err = compile(compiler, options)
	}
	if err == nil && result.Private == nil {
		// In a tree that cannot be written, the first build merely repeats what reading the makefiles does.
		_ = guard.MarkFresh(g, guard.FreshFile, steps.Footprint)
	}
	return result, err
}

// generate returns the module's files: the table first if there is one, and main.go last.
func generate(g *ir.Graph, options Options, private bool) ([]carried.File, error) {
	packages := []string{"backends/golang/internal/mk"}
	if !options.Strict {
		packages = append(packages, "backends/golang/internal/fallback")
	}
	runtime, err := carried.Copy(module, packages...)
	if err != nil {
		return nil, err
	}
	p := newProgram(g, options)
	mainText, err := render(p.mainFile(private))
	if err != nil {
		return nil, err
	}
	conversionText, err := render(p.conversionFile(mainText, private))
	if err != nil {
		return nil, err
	}
	var files []carried.File
	if !p.rulesInGo {
		files = append(files, carried.File{Path: tableFile, Text: p.table()})
	}
	for _, file := range runtime {
		file.Text = append([]byte("// "+generated+"\n\n"), file.Text...)
		files = append(files, file)
	}
	return append(files,
		carried.File{Path: "go.mod", Text: []byte("// Written " + marker + ".\nmodule " + module + "\n\ngo " + oldestGo + "\n")},
		carried.File{Path: "conversion.go", Text: conversionText},
		carried.File{Path: "main.go", Text: mainText},
	), nil
}

func write(files []carried.File, options Options) error {
	tx, err := safefile.Begin(options.Dir, options.Force)
	if err != nil {
		return err
	}
	defer tx.Abort()
	written := map[string]bool{}
	for _, file := range files {
		written[file.Path] = true
		if err := tx.Write(file.Path, kindOf(file.Path), file.Text); err != nil {
			return err
		}
	}
	// An earlier conversion may have written files that this one does not need.
	earlier, err := fs.Glob(os.DirFS(options.Dir), "internal/*/*.go")
	if err != nil {
		return err
	}
	for _, name := range append(earlier, tableFile) {
		if written[name] || errors.Is(kindOf(name).Check(filepath.Join(options.Dir, name)), safefile.ErrForeign) {
			continue
		}
		if err := tx.Remove(name, kindOf(name)); err != nil {
			return err
		}
	}
	return tx.Commit()
}

func kindOf(name string) safefile.Kind {
	if name == tableFile {
		return tableKind
	}
	return sourceKind
}
