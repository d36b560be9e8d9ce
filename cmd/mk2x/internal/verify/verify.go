// Package verify builds a tree with GNU make and through a conversion, in scratch copies, and compares the results.
package verify

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

// Options says what to verify.
type Options struct {
	// Backend is "ninja", "go" or "bazel".
	Backend string
	// Dir is the absolute folder from which the user would run make. Relative paths below start there.
	Dir string
	// Args are make's arguments. ConvertArgs are given to the conversion as well.
	Args, ConvertArgs []string
	Env               []string
	// Root is the folder that is copied. It defaults to Dir, or to make's folder if -C leads out of Dir.
	Root string
	// Change is a file that is edited before a third build.
	Change string
	// Clean is a goal that make runs in each copy first.
	Clean string
	// Mk2x is the program that converts. Make is GNU make; it defaults to gmake or make on PATH.
	Mk2x, Make string
	// Keep leaves the scratch folder in place.
	Keep bool
	// Progress is told as each stage starts.
	Progress func(stage string)
}

// The builds that are compared.
const (
	cleanBuild   = "clean"
	noOpBuild    = "no-op"
	changedBuild = "change"
)

// session is one verification. Every build runs at the same path, tree, so that paths embedded in outputs agree.
type session struct {
	Options
	ctx     context.Context
	make    makeflags.Options
	report  *Report
	started time.Time

	copy          *scratch.Copy
	scratch, tree string
	// top is the make's folder and change the edited file, both relative to Root.
	top, change string
	builds      []string
}

// Run verifies a conversion. A difference is not an error.
func Run(ctx context.Context, opts Options) (report *Report, err error) {
	s := &session{Options: opts, ctx: ctx, started: time.Now(), report: &Report{Version: reportVersion, Backend: opts.Backend}}
	if err := s.plan(); err != nil {
		return nil, err
	}
	if err := s.createScratch(); err != nil {
		return nil, err
	}
	defer func() {
		if s.Keep && err != nil {
			err = fmt.Errorf("%w\nthe copies and logs are in %s", err, s.scratch)
		} else if !s.Keep {
			err = errors.Join(err, scratch.RemoveTree(s.scratch))
		}
	}()
	if err := s.findTools(); err != nil {
		return nil, err
	}
	original, err := scan(s.Root, nil, false)
	if err != nil {
		return nil, err
	}
	if err := s.compareBuilds(); err != nil {
		return nil, err
	}
	now, err := scan(s.Root, nil, false)
	if written := now.writtenSince(original); len(written) > 0 {
		s.note("%d files of the original tree changed meanwhile, among them %s", len(written), slices.Min(keys(written)))
	}
	return s.report, err
}

func (s *session) plan() error {
	if !slices.Contains([]string{"ninja", "go", "bazel"}, s.Backend) {
		return fmt.Errorf("there is no backend %q: choose ninja, go or bazel", s.Backend)
	}
	if err := s.make.Parse(s.Args); err != nil {
		return err
	}
	if s.make.DryRun || s.make.Question || s.make.Touch {
		return errors.New("with -n, -q or -t nothing is built, so nothing can be compared")
	}
	var err error
	if s.copy, err = scratch.Plan(s.Dir, s.Root, s.make.Dirs); err != nil {
		return err
	}
	s.Root, s.top = s.copy.Root, s.copy.Top
	s.builds = []string{cleanBuild, noOpBuild}
	if s.Change == "" {
		return nil
	}
	s.builds = append(s.builds, changedBuild)
	file, err := filepath.EvalSymlinks(scratch.Resolve(s.Dir, s.Change))
	if err != nil {
		return fmt.Errorf("--change: %w", err)
	}
	info, err := os.Stat(file)
	var inside bool
	if s.change, inside = scratch.Below(s.Root, file); err != nil || !inside || !info.Mode().IsRegular() {
		return fmt.Errorf("--change: %s is not a file inside %s", s.Change, s.Root)
	}
	return nil
}

func (s *session) createScratch() error {
	if err := s.copy.Create("mk2x-verify-"); err != nil {
		return err
	}
	s.scratch, s.tree = s.copy.Folder, s.copy.Tree
	if s.Keep {
		s.report.Scratch = s.scratch
	}
	return nil
}

func (s *session) note(format string, args ...any) {
	s.report.Notes = append(s.report.Notes, fmt.Sprintf(format, args...))
}

func (s *session) progress(format string, args ...any) {
	if s.Progress != nil {
		s.Progress(fmt.Sprintf(format, args...))
	}
}

func (s *session) compareBuilds() error {
	reference, err := s.buildWithMake("make")
	if err != nil {
		return err
	}
	if len(reference[0].written) == 0 {
		s.note("make wrote no file, so little is proved; if the tree is already built, add --clean clean")
	} else if s.Change != "" && len(reference[len(reference)-1].written) == 0 {
		s.note("make rebuilt nothing after the change to %s", s.change)
	}
	if err := s.setAside("make"); err != nil {
		return err
	}
	converted, err := s.buildConverted(reference)
	if err != nil {
		return err
	}
	if err := s.setAside(s.Backend); err != nil {
		return err
	}
	// Only a difference makes it worth asking whether make agrees with itself.
	var repeat []outcome
	if s.fillReport(reference, converted, nil); slices.ContainsFunc(s.report.Differences, func(d Difference) bool { return d.File != "" }) {
		if repeat, err = s.buildWithMake("make again"); err != nil {
			return err
		}
		s.fillReport(reference, converted, repeat)
	}
	return s.explain()
}

// setAside moves the finished tree out of the way of the next.
func (s *session) setAside(name string) error {
	return os.Rename(s.tree, filepath.Join(s.scratch, name))
}
