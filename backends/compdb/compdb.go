// Package compdb writes a graph's compilations as compile_commands.json, for clangd, clang-tidy and their like.
package compdb

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/ir"
)

// Options control a conversion.
type Options struct {
	// Out is the file to write. Empty means compile_commands.json in the graph's Root.
	Out string
	// Force replaces a file that is not a compilation database.
	Force bool
	// Strict refuses to write a database that may lack entries.
	Strict bool
	// Observed, if set, gives the commands that a build really ran.
	Observed *Observation
}

// Result is what a conversion wrote.
type Result struct {
	Path    string
	Entries int
	// Late lists the steps whose compilations cannot be known without building.
	Late []ir.Late
}

// Emit writes one entry for each source that building the graph's goals compiles.
func Emit(g *ir.Graph, options Options) (Result, error) {
	result := Result{Path: options.Out}
	if result.Path == "" {
		result.Path = filepath.Join(g.Root, "compile_commands.json")
	}
	var compiles []*cc.Compile
	compiles, result.Late = collect(g)
	if options.Observed != nil {
		compiles, result.Late = options.Observed.complete(compiles, result.Late)
	}
	if options.Strict && len(result.Late) > 0 {
		first := result.Late[0]
		return Result{}, &ir.Error{Pos: first.Pos, Unsupported: true, Message: first.Target + ": " + first.Reason}
	}
	old, err := os.ReadFile(result.Path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Result{}, err
	}
	if old = bytes.TrimSpace(old); len(old) > 0 && old[0] != '[' && !options.Force {
		return Result{}, fmt.Errorf("%s is not a compilation database; use --force to replace it", result.Path)
	}
	tx, err := safefile.Begin(filepath.Dir(result.Path), options.Force)
	if err != nil {
		return Result{}, err
	}
	defer tx.Abort()
	var text []byte
	text, result.Entries = encode(compiles)
	if err := tx.Write(filepath.Base(result.Path), safefile.Kind{}, text); err != nil {
		return Result{}, err
	}
	return result, tx.Commit()
}

// configurationOf returns the files that the makefiles are made from. Remaking those compiles nothing of the project's.
func configurationOf(g *ir.Graph) map[string]bool {
	var makefiles []ir.StepID
	for _, m := range g.Makes {
		for _, remake := range m.Remake {
			makefiles = append(makefiles, remake.Step)
		}
	}
	configuration := map[string]bool{}
	g.Walk(makefiles, func(_ ir.StepID, step *ir.Step) { configuration[g.Path(step)] = true })
	return configuration
}

const unknownCompiler = "it seems to compile, with a program that is not known as a compiler"

func collect(g *ir.Graph) (compiles []*cc.Compile, late []ir.Late) {
	reader, envs, configuration := cc.NewReader(), cc.Environments(g), configurationOf(g)
	reader.Query, reader.AnyCompiler = true, true
	g.Walk(g.Makes[0].Goals, func(_ ir.StepID, step *ir.Step) {
		if step.Recipe == ir.None {
			return
		}
		dir := cc.Abs(g.Root, g.Makes[step.Make].Dir)
		recipe := reader.Read(cc.Texts(cc.Scripts(step)), dir, envs[step.Env])
		reader.Tree.Add(cc.Abs(dir, step.Name))
		compiles = append(compiles, recipe.Compiles...)
		reason := ""
		switch reasons := step.LateReasons(); {
		case configuration[g.Path(step)]:
			return
		case len(reasons) > 0:
			reason = reasons[0]
		case len(step.Commands) == 0 && step.Deferred && readsSource(g, step):
			reason = "its command is computed as it starts"
		case slices.ContainsFunc(recipe.Other, computedCompile):
			reason = "the shell computes the compiler's arguments"
		case slices.ContainsFunc(recipe.Other, hiddenCompile) || !recipe.Native() && makesObject(g, step) && len(recipe.Other) > 0:
			reason = unknownCompiler
		default:
			return
		}
		late = append(late, ir.Late{Target: g.Path(step), Pos: step.Pos, Reason: reason})
	})
	return compiles, late
}

func readsSource(g *ir.Graph, step *ir.Step) bool {
	return slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool { return cc.LanguageOf(g.Steps[p.Step].Name) != "" })
}

func computedCompile(call cc.Call) bool {
	call.Args = cc.Unwrap(call.Args)
	return cc.IsCompiler(call.Program()) && strings.Contains(strings.Join(call.Args, ""), cc.Unknown)
}

// makesObject reports whether a step's names are those of a compilation, as in "a.o: a.c".
func makesObject(g *ir.Graph, step *ir.Step) bool {
	return slices.Contains([]string{".o", ".obj", ".lo", ".rel"}, filepath.Ext(step.Name)) && readsSource(g, step)
}

// hiddenCompile tells a call such as "./wrap -c a.c".
func hiddenCompile(call cc.Call) bool {
	call.Args = cc.Unwrap(call.Args)
	asks := slices.Contains(call.Args, "-c") || slices.ContainsFunc(call.Args, func(arg string) bool {
		return strings.HasPrefix(arg, "-I") || strings.HasPrefix(arg, "-D") || strings.HasPrefix(arg, "-O")
	}) && slices.Contains(call.Args, "-o")
	return asks && !slices.Contains(call.Args, "-E") && !cc.Harmless(call.Program()) &&
		slices.ContainsFunc(call.Args, func(arg string) bool { return cc.LanguageOf(arg) != "" })
}

// encode returns the database, and the number of its entries, of which no two are equal.
func encode(compiles []*cc.Compile) ([]byte, int) {
	seen := make(map[string]bool, len(compiles))
	text := []byte("[")
	var entry []byte
	for _, c := range compiles {
		entry = appendString(append(entry[:0], "\n  {\n    \"directory\": "...), c.Dir)
		entry = appendString(append(entry, ",\n    \"file\": "...), c.Source)
		if c.Object != "" {
			entry = appendString(append(entry, ",\n    \"output\": "...), c.Object)
		}
		entry = append(entry, ",\n    \"arguments\": ["...)
		for i, arg := range c.Args {
			if i > 0 {
				entry = append(entry, ", "...)
			}
			entry = appendString(entry, arg)
		}
		if entry = append(entry, "]\n  }"...); seen[string(entry)] {
			continue
		}
		if len(seen) > 0 {
			text = append(text, ',')
		}
		seen[string(entry)], text = true, append(text, entry...)
	}
	return append(text, "\n]\n"...), len(seen)
}

// appendString quotes text for JSON. Unlike encoding/json it keeps bytes that are not UTF-8, as file names need.
func appendString(b []byte, text string) []byte {
	b = append(b, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
