package interpret

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/resolve"
	"github.com/mk2x/mk2x/ir"
)

// Setup is what Open needs.
type Setup struct {
	eval.Config
	// Name starts the executor's messages.
	Name string
	// Slot gives the job slots, once the makefiles have had their say about -j. Without it the build is serial.
	Slot func(*eval.Machine) (*executor.Slot, error)
	// BeforeRecipe, if set, is asked before each recipe runs.
	BeforeRecipe func(*eval.File) error
	// Tune, if set, may change the executor's options.
	Tune func(*executor.Options)

	invocation *Invocation
	witness    Witness
}

// Session is a make whose makefiles have been read, and are up to date.
type Session struct {
	Machine  *eval.Machine
	Resolver *resolve.Resolver
	// Remade are the makefiles that were checked.
	Remade []eval.Makefile
	build  *executor.Build
	source *source
}

// Open reads the makefiles, remakes those that are out of date, and starts again until none is.
func Open(ctx context.Context, setup Setup) (*Session, error) {
	given := setup.Options
	for ; ; setup.Restarts++ {
		own := *given
		own.IncludeDirs, own.Evals, own.Assignments = slices.Clone(own.IncludeDirs), slices.Clone(own.Evals), slices.Clone(own.Assignments)
		setup.Options = &own
		session, err := read(ctx, setup)
		if err != nil {
			return nil, err
		}
		changed, err := session.remake()
		if err == nil && !changed {
			return session, nil
		}
		if session.Close(); err != nil {
			return nil, err
		}
		if setup.Restarts == executor.MaxRestarts {
			return nil, session.endlessRemaking()
		}
		session.Machine.Forget()
	}
}

func read(ctx context.Context, setup Setup) (*Session, error) {
	if setup.witness != nil {
		setup.witness.Read()
	}
	m, err := eval.New(ctx, setup.Config)
	if err == nil {
		err = m.ReadMakefiles()
	}
	if err != nil {
		return nil, err
	}
	for _, name := range m.Options.Goals {
		goal := m.Enter(name)
		goal.IsGoal, goal.Explicit = true, true
	}
	o := m.Options
	runOptions := executor.Options{
		Dir: m.View.Dir, Name: setup.Name, Serial: m.NotParallel, Silent: o.Silent || m.AllSilent, KeepGoing: o.KeepGoing,
		Stdout: m.Stdout, Stderr: m.Stderr, Collect: o.OutputSync != "" && o.OutputSync != "none",
		Hint: func(name string) string { return Hint(m, name) },
	}
	runOptions.Stdin, _ = m.Stdin.(*os.File)
	if setup.Slot != nil {
		if runOptions.Slot, err = setup.Slot(m); err != nil {
			return nil, err
		}
	}
	if slot := runOptions.Slot; slot != nil && slot.Pool != nil && !slot.Pool.Serial() {
		runOptions.InOrder = setup.invocation != nil && setup.invocation.InOrder || slot.Pool.MustKeepOrder(m.Env)
	}
	if setup.Tune != nil {
		setup.Tune(&runOptions)
	}
	s := &Session{Machine: m, Resolver: resolve.New(m)}
	s.source = &source{m: m, resolver: s.Resolver, beforeRecipe: setup.BeforeRecipe, invocation: setup.invocation}
	var source executor.Source = s.source
	if setup.witness != nil {
		source = setup.witness.Watch(m, source, &runOptions)
	}
	if runOptions.InOrder {
		s.source.inOrder = []ir.EnvVar{runOptions.Slot.Pool.KeepOrder()}
	}
	s.build = executor.New(ctx, source, runOptions)
	for _, name := range o.Old {
		s.source.node(m.Enter(name)).Freeze()
	}
	if setup.Restarts == 0 {
		s.pretendNew()
	}
	return s, nil
}

func (s *Session) pretendNew() {
	for _, name := range s.Machine.Options.WhatIf {
		s.source.node(s.Machine.Enter(name)).SetTime(executor.Newest)
	}
}

func modeOf(o *makeflags.Options) executor.Mode {
	return executor.Mode{DryRun: o.DryRun, Question: o.Question, Touch: o.Touch, AlwaysMake: o.AlwaysMake}
}

// remake brings the makefiles up to date. That is done for real even under -n, -q and -t, unless they are goals too.
func (s *Session) remake() (changed bool, err error) {
	m, o := s.Machine, s.Machine.Options
	mode := modeOf(o)
	pretending := mode.DryRun || mode.Question || mode.Touch
	var makefiles []executor.Makefile
	listed := make(map[*eval.File]bool, len(m.Makefiles))
	for _, makefile := range m.Makefiles {
		file := makefile.File
		alwaysRuns := slices.ContainsFunc(file.Entries, func(e *eval.File) bool { return e.Recipe != nil && e.Deps == nil })
		if makefile.Missing && !makefile.Optional && (file.Phony || alwaysRuns) {
			return false, makefile.Unreadable()
		}
		if makefile.Carried || file.Phony || alwaysRuns || pretending && file.IsGoal || listed[file] && makefile.Optional {
			continue
		}
		// Until some makefile has a rule, nothing runs, so one without a rule needs no further look.
		if makefiles == nil {
			if ruled, err := s.hasRule(file); err != nil {
				return false, err
			} else if !ruled && makefile.Missing && !makefile.Optional {
				return false, makefile.Unreadable()
			} else if !ruled {
				continue
			}
		}
		if !listed[file] || makefile.Missing {
			makefiles = append(makefiles, executor.Makefile{Node: s.source.node(file), Optional: makefile.Optional})
			s.Remade = append(s.Remade, makefile)
		}
		listed[file] = true
	}
	if pretending {
		o.DryRun, o.Question, o.Touch = false, false, false
		m.RefreshFlags()
		defer func() {
			o.DryRun, o.Question, o.Touch = mode.DryRun, mode.Question, mode.Touch
			m.RefreshFlags()
		}()
	}
	s.build.Mode = executor.Mode{AlwaysMake: mode.AlwaysMake && m.Restarts == 0}
	changed, err = s.build.Makefiles(makefiles)
	s.build.Mode = mode
	if errors.Is(err, executor.ErrFailed) && o.KeepGoing && changed {
		err = nil
	}
	return changed, err
}

func (s *Session) hasRule(file *eval.File) (bool, error) {
	scope, err := s.Machine.Scope(file, nil)
	if err == nil {
		file, err = s.Resolver.Prepare(file, scope)
	}
	return file.IsTarget || file.Recipe != nil || file.Found != "", err
}

func (s *Session) endlessRemaking() error {
	err := &ir.Error{Message: fmt.Sprintf("the makefiles were remade %d times, which is the limit, and are still out of date", executor.MaxRestarts)}
	for _, makefile := range s.Remade {
		if makefile.File.Recipe != nil {
			err.Pos = makefile.File.Pos
			err.Notes = append(err.Notes[:0], "'"+makefile.File.Name+"' has a rule that may run every time")
		}
	}
	return err
}

// Goals returns the files to build: those named, or else the default goal.
func (s *Session) Goals() ([]*eval.File, error) {
	m := s.Machine
	var goals []*eval.File
	for _, name := range m.Options.Goals {
		goals = append(goals, m.Enter(name))
	}
	if goals != nil {
		return goals, nil
	}
	goal, err := m.DefaultGoal()
	if goal != nil || err != nil {
		return []*eval.File{goal}, err
	}
	for _, makefile := range m.Makefiles {
		if !makefile.Missing {
			return nil, &ir.Error{Pos: ir.Pos{File: makefile.File.Name}, Message: "there is no target to build"}
		}
	}
	return nil, noMakefile(m)
}

func noMakefile(m *eval.Machine) error {
	message := "there is no GNUmakefile, makefile or Makefile in " + m.View.Dir
	for _, hint := range [][2]string{
		{"configure", "run ./configure first"}, {"Makefile.in", "run its configure script first"},
		{"Makefile.am", "run autoreconf and ./configure first"}, {"CMakeLists.txt", "run cmake first"},
	} {
		if m.View.Exists(hint[0]) {
			found := strings.Join(slices.Concat(m.View.Glob("Makefile.[ai][mn]"), m.View.Glob("CMakeLists.txt"), m.View.Glob("configure")), ", ")
			return &ir.Error{Message: message, Notes: []string{"the tree has " + found + " but has not been configured: " + hint[1]}}
		}
	}
	return &ir.Error{Message: message}
}

// Build brings the goals up to date.
func (s *Session) Build() error {
	goals, err := s.Goals()
	if err != nil {
		return err
	}
	if s.Machine.Restarts > 0 {
		s.pretendNew()
	}
	nodes := make([]*executor.Node, len(goals))
	for i, goal := range goals {
		nodes[i] = s.source.node(goal)
	}
	return s.build.Goals(nodes)
}

// Close removes the intermediate files that were built.
func (s *Session) Close() {
	// A file that was made along with another may have become a link of a chain since.
	for _, e := range s.source.entries {
		e.node.Temporary = s.Resolver.Temporary(e.file)
	}
	s.build.Close()
}
