// Package statements reads makefiles into the IR's statements, with every branch of each conditional.
//
// Nothing is evaluated. To find the files that are included or handed to sub-makes, it guesses at the words that a
// variable may hold. A guess decides only which files are read, and never what a statement says.
package statements

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/ir"
)

// Options are those of frontend.Options that matter here.
type Options struct {
	Dir            string
	Args, Env      []string
	Strict, Serial bool
}

// maxPasses bounds the readings. Each knows from the one before which variables are templates and which files are made.
const maxPasses = 6

// pass is one reading of all the makefiles.
type pass struct {
	*tree
	ir.Source
	before *pass
	units  map[string]*unit
	errors []error
	// targets are the files that the top-level make has recipes for, as far as their names can be guessed.
	targets []ir.Target
	// templates holds the definitions that $(eval) has read as text, and mentioned the names used in any other way.
	templates map[ir.Pos]bool
	mentioned map[string]bool
	// readByCommands holds the makefiles whose text a command needs.
	readByCommands map[string]bool
}

// Load reads the makefiles that the arguments name, and all that those lead to.
func Load(ctx context.Context, options Options) (*ir.Graph, error) {
	flags := &makeflags.Options{}
	if err := flags.Parse(options.Args); err != nil {
		return nil, err
	}
	t, dir, err := openTree(ctx, options, flags)
	if err != nil {
		return nil, err
	}
	makefiles := slices.Clone(flags.Files)
	if name := t.defaultMakefile(dir); makefiles == nil && name != "" {
		makefiles = []string{name}
	} else if makefiles == nil {
		return nil, &ir.Error{Message: "there is no GNUmakefile, makefile or Makefile in " + dir}
	}
	if err := checkOptions(flags, options.Env, ir.Pos{File: makefiles[0], Line: 1}); err != nil {
		return nil, err
	}
	var p *pass
	for range maxPasses {
		p = &pass{
			tree: t, before: p, units: map[string]*unit{},
			templates: map[ir.Pos]bool{}, mentioned: map[string]bool{}, readByCommands: map[string]bool{},
		}
		if p.readUnit(dir, makefiles, nil); p.agreesWithBefore() || ctx.Err() != nil {
			break
		}
	}
	if err := cmp.Or(ctx.Err(), errors.Join(p.errors...)); err != nil {
		return nil, err
	}
	for _, file := range p.Files {
		if p.readByCommands[file.Path] {
			file.Text = t.texts[disk.Join(t.root, file.Path)]
		}
	}
	p.Options = t.keptOptions(dir, options.Serial)
	return &ir.Graph{
		Root: t.root, Makes: []*ir.Make{{Dir: ".", Caller: ir.None}}, Envs: [][]ir.EnvVar{nil}, Targets: p.targets, Source: &p.Source,
	}, nil
}

func (p *pass) agreesWithBefore() bool {
	return p.before != nil && maps.Equal(p.templates, p.before.templates) && maps.Equal(p.mentioned, p.before.mentioned) &&
		len(p.Files) == len(p.before.Files)
}

func checkOptions(flags *makeflags.Options, env []string, pos ir.Pos) error {
	message := ""
	switch more, _ := proc.Getenv(env, "MAKEFILES"); {
	case more != "":
		message = "MAKEFILES names makefiles from outside; include them instead"
	case flags.DryRun || flags.Question || flags.Touch || flags.AlwaysMake || flags.Old != nil || flags.WhatIf != nil:
		message = "-n, -q, -t, -B, -o and -W say how to build once; give them to the program"
	case flags.Evals != nil:
		message = "--eval is makefile text; put it in the makefile"
	case slices.Contains(flags.Files, "-") || slices.Contains(flags.IncludeDirs, "-"):
		message = "'-' is not a file or folder that the program could name"
	case flags.CheckSymlinks:
		message = "-L is not supported"
	}
	for _, word := range flags.Assignments {
		line, ok := datafile.Assignment(word)
		if line.Name == "MAKEFILES" || line.Name == "GPATH" || line.Name == ".EXTRA_PREREQS" {
			message = line.Name + " is not supported"
		} else if _, err := datafile.Expand(line.Value, strings.Clone); !ok || err != nil {
			message = fmt.Sprintf("the argument '%s' calls a function, which the program's command line cannot", word)
		}
	}
	if message == "" {
		return nil
	}
	return &ir.Error{Pos: pos, Message: message, Unsupported: true}
}

// keptOptions returns the options that become the program's defaults, with no absolute path into the tree.
func (t *tree) keptOptions(dir string, serial bool) []string {
	kept := *t.flags
	kept.Files, kept.IncludeDirs = nil, nil
	kept.Debug, kept.DebugAll, kept.Trace, kept.Shuffle, kept.JobserverAuth, kept.SyncMutex = nil, false, false, "", "", ""
	if serial {
		kept.Jobs = 0
	}
	args := kept.Args()
	if dir != t.root {
		args = append(args, "-C", t.show(dir))
	}
	for i, names := range [][]string{t.flags.Files, t.flags.IncludeDirs} {
		for _, name := range names {
			if relative, err := filepath.Rel(dir, name); err == nil && filepath.IsLocal(t.show(name)) {
				name = relative
			}
			args = append(args, []string{"-f", "-I"}[i], name)
		}
	}
	return args
}

// keep adds a makefile's statements. One function stands for a file, so each make that reads it must find the same.
func (p *pass) keep(path string, statements []ir.Statement, slot int) {
	switch kept := p.Files[slot]; {
	case kept.Statements == nil:
		kept.Statements = statements
	case !reflect.DeepEqual(kept.Statements, statements):
		p.refuseAt(ir.Pos{File: path, Line: 1}, "", "this file is read more than once, and its $(eval) calls use other templates each time")
	}
}

// slotOf returns a makefile's place in Files, and reserves one for a new file, so that it precedes those that it includes.
func (p *pass) slotOf(path string) int {
	slot := slices.IndexFunc(p.Files, func(f *ir.SourceFile) bool { return f.Path == path })
	if slot < 0 {
		slot, p.Files = len(p.Files), append(p.Files, &ir.SourceFile{Path: path})
	}
	return slot
}

func (p *pass) refuseAt(pos ir.Pos, source, message string) {
	source, _, _ = strings.Cut(strings.TrimSpace(source), "\n")
	err := &ir.Error{Pos: pos, Message: message, Source: source, Unsupported: true}
	if !slices.ContainsFunc(p.errors, func(known error) bool { return reflect.DeepEqual(known, err) }) {
		p.errors = append(p.errors, err)
	}
}

func (p *pass) note(pos ir.Pos, format string, args ...any) {
	if note := (ir.Note{Pos: pos, Message: fmt.Sprintf(format, args...)}); !slices.Contains(p.Notes, note) {
		p.Notes = append(p.Notes, note)
	}
}

// attempt reads a file that a build may never reach. If it cannot be translated, it is left out with a note.
func (p *pass) attempt(pos ir.Pos, file string, read func()) {
	files, templates, errs := len(p.Files), len(p.Templates), len(p.errors)
	if read(); len(p.errors) == errs || p.strict {
		return
	}
	reason, _, _ := strings.Cut(p.errors[errs].Error(), "\n")
	p.Files, p.Templates, p.errors = p.Files[:files], p.Templates[:templates], p.errors[:errs]
	p.note(pos, "%s may be meant here, but stays a makefile: %s", p.show(file), reason)
}
