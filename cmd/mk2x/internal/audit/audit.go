// Package audit compares what a build's steps really read and write with what its makefiles say.
//
// Wherever the record leaves room for doubt, it reports nothing: a finding must be one that make itself confirms.
package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
)

// Options say what to audit.
type Options struct {
	rehearsal.Options
	// Clean is a goal that is run in the copy first.
	Clean string
	// Stage is told as each stage starts.
	Stage func(name string)
}

// audit is one build from clean, with what is known of the files around it.
type audit struct {
	Options
	stage *rehearsal.Stage
	build *rehearsal.Build
	// before and after hold the type of each file in the copy.
	before, after map[string]fs.FileMode
	// events are those of the build that concern the project's files.
	events []*rehearsal.Event
	// changed holds every path that the build wrote, moved or removed.
	changed map[string]bool
	// texts holds what mentions has read.
	texts map[string][]byte
}

// Run audits a build. A finding is not an error.
func Run(ctx context.Context, options Options) (report *Report, err error) {
	options.Parallel = true
	a := &audit{Options: options, texts: map[string][]byte{}}
	if a.stage, err = rehearsal.Open(ctx, options.Options); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, a.stage.Close()) }()
	if err := a.buildFromClean(ctx); err != nil {
		return nil, err
	}
	report = &Report{Steps: len(a.build.Steps), Unseen: a.unseen()}
	report.add(a.races())
	// Dependency files exist only now. What they add, and which steps always run, shows in the next build.
	later := &rehearsal.Build{}
	if len(a.missingPrerequisites(later))+len(a.undeclaredOutputs(later)) > 0 {
		if later, err = a.make(ctx, "running make again, to see what it knows in later builds", a.againArguments()...); err != nil {
			return nil, err
		}
		clear(a.texts)
	}
	report.add(a.missingPrerequisites(later))
	report.add(a.undeclaredOutputs(later))
	return report, nil
}

// againArguments keep one failure in the second build from hiding the rest.
func (a *audit) againArguments() []string { return append([]string{"-k"}, a.stage.Goals()...) }

func (a *audit) make(ctx context.Context, stage string, arguments ...string) (*rehearsal.Build, error) {
	a.Stage(stage)
	build, err := a.stage.Make(ctx, arguments...)
	if err == nil && build.Incomplete != "" {
		err = errors.New("the build could not be followed in full, so nothing can be said of it: " + build.Incomplete)
	}
	return build, err
}

func (a *audit) buildOnce(ctx context.Context, stage string) (err error) {
	if a.before, err = a.list(); err != nil {
		return err
	}
	if a.build, err = a.make(ctx, stage); err != nil {
		return err
	}
	if a.build.Failure != nil && a.build.Above != "" {
		return fmt.Errorf("%w: name a folder that holds both with --root", a.build.Failure)
	} else if a.build.Failure != nil {
		return a.build.Failure
	}
	a.events, a.changed = projectEvents(a.build), map[string]bool{}
	for _, e := range a.events {
		if e.Op.Mutates() {
			a.changed[e.Path] = true
		}
		if e.Op == observe.Rename {
			a.changed[e.From] = true
		}
	}
	a.after, err = a.list()
	return err
}

func (a *audit) inCopy(name string) string { return filepath.Join(a.stage.Tree, name) }

func (a *audit) list() (map[string]fs.FileMode, error) {
	files := map[string]fs.FileMode{}
	return files, fs.WalkDir(os.DirFS(a.stage.Tree), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if files[name] = entry.Type(); entry.IsDir() && inRepository(name) {
			return fs.SkipDir
		}
		return nil
	})
}

func isFile(files map[string]fs.FileMode, name string) bool {
	kind, exists := files[name]
	return exists && (kind.IsRegular() || kind == fs.ModeSymlink)
}

func ran(t *rehearsal.Target) bool {
	return t.Step != nil || slices.ContainsFunc(t.Also, func(peer *rehearsal.Target) bool { return peer.Step != nil })
}

// sourceOutside finds the sign of a build that has a folder of its own: a recipe whose first prerequisite lies elsewhere.
func (a *audit) sourceOutside() string {
	for _, step := range a.build.Steps {
		if prereqs := step.Target.Prereqs; len(prereqs) > 0 && !prereqs[0].Phony && !rehearsal.Inside(prereqs[0].Path) {
			return prereqs[0].Path
		}
	}
	return ""
}

// unseen says which parts of the build the audit has not looked into.
func (a *audit) unseen() (parts []string) {
	if files := a.upToDate(true); len(files) > 0 {
		parts = append(parts, "recipes that did not run, because their files were up to date: "+some(files))
	}
	if file := cmp.Or(a.build.Above, a.sourceOutside()); file != "" {
		parts = append(parts, "files outside the tree, such as "+file+"; --root takes in more")
	}
	var callers []string
	for _, e := range a.build.Events {
		if name := path.Base(e.Path); e.Op == observe.Exec && (name == "make" || name == "gmake") && !e.By.IsMake {
			callers = append(callers, labelOf(e.Step))
		}
	}
	if callers = slices.Compact(callers); len(callers) > 0 {
		parts = append(parts, "the steps of another make program, started by "+some(callers))
	}
	return parts
}
