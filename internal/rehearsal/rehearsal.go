// Package rehearsal builds in a scratch copy of a tree, in make's serial order, and records what each step does.
//
//	stage, err := rehearsal.Open(ctx, rehearsal.Options{Dir: dir, Args: args, Env: env})
//	defer stage.Close()
//	build, err := stage.Make(ctx)                 // the user's goals
//	tests, err := stage.Make(ctx, "-k", "check")  // more, in the same copy
//
// The build is "mk2x make" under the observer. Every sub-make is mk2x too, even one that a script starts, and says
// through package witness where its steps begin and end.
package rehearsal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

// linger is how long a process that a recipe left in the background may outlive the build.
const linger = 10 * time.Second

// Options say what to build.
type Options struct {
	// Dir is the absolute folder from which the user would run make, and Args are make's arguments.
	Dir       string
	Args, Env []string
	// Root is the folder to copy. It defaults to Dir, or to make's folder if -C leads out of Dir.
	Root string
	// Mk2x is the program that builds. It defaults to the running one.
	Mk2x string
	// Parallel hands -j to the makefiles, so that Make.Serial tells which makes would use it. Recipes still run one at a time.
	Parallel bool
	// Progress, if set, is told of each step as it starts.
	Progress func(*Step)
}

// Stage is a scratch copy. Its Tree holds what the builds so far have left.
type Stage struct {
	*scratch.Copy
	options Options
	flags   makeflags.Options
}

// Open copies the tree. The error is observe.ErrUnavailable where commands cannot be observed.
func Open(ctx context.Context, options Options) (s *Stage, err error) {
	s = &Stage{options: options}
	if err := s.flags.Parse(options.Args); err != nil {
		return nil, err
	}
	if s.flags.DryRun || s.flags.Question || s.flags.Touch {
		return nil, errors.New("with -n, -q or -t nothing is built, so nothing can be observed")
	}
	s.flags.Jobs = 0
	if options.Parallel {
		s.flags.Jobs = 2
	}
	if options.Mk2x == "" {
		if s.options.Mk2x, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	if s.Copy, err = scratch.Plan(options.Dir, options.Root, s.flags.Dirs); err != nil {
		return nil, err
	}
	// A refusal should come before the time is spent on copying.
	if _, err := observe.Run(ctx, proc.Cmd{Argv: []string{"/bin/sh", "-c", ":"}}, observe.Options{}); err != nil {
		return nil, err
	}
	if err := s.Create("mk2x-rehearsal-"); err != nil {
		return nil, err
	}
	if err := s.Fill(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Goals are the goals among the user's arguments.
func (s *Stage) Goals() []string { return s.flags.Goals }

// Close removes the copy.
func (s *Stage) Close() error { return scratch.RemoveTree(s.Folder) }

// Make runs make in the copy with the user's options and assignments, and with more in place of their goals, if given.
// A build that fails is no error: see Build.Failure.
func (s *Stage) Make(ctx context.Context, more ...string) (*Build, error) {
	if len(more) == 0 {
		more = s.flags.Goals
	}
	log, err := os.Create(filepath.Join(s.Folder, "make.log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	c := proc.Cmd{Dir: filepath.Join(s.Tree, s.Top), Argv: []string{s.options.Mk2x, "make"}, Stdout: log, Stderr: log}
	for _, word := range slices.Concat(s.flags.Args(), s.flags.Assignments, more) {
		c.Argv = append(c.Argv, s.Relocate(word))
	}
	for _, entry := range s.options.Env {
		if !strings.HasPrefix(entry, "PWD=") {
			c.Env = append(c.Env, s.Relocate(entry))
		}
	}
	c.Env = append(c.Env, "PWD="+c.Dir)
	r := newRecorder(s.Copy, s.options.Progress)
	result, err := observe.Run(ctx, c, observe.Options{Sink: r.take, Notes: true, Quick: true, Protect: s.Root, Linger: linger})
	switch {
	case err != nil:
		return nil, err
	case result.Trespass != "":
		return nil, fmt.Errorf("the build in the copy was about to change %s, and was stopped: "+
			"a program or a binary file holds the tree's own path", result.Trespass)
	case !result.OK():
		r.build.Failure = fmt.Errorf("the build failed in the copy:\n%s", s.Restore(tail(log.Name())))
		if r.build.Above != "" {
			r.build.Failure = fmt.Errorf("%w\nit looked for %s, which lies outside the copied folder %s", r.build.Failure, r.build.Above, s.Root)
		}
	}
	if result.Incomplete != "" {
		r.build.Incomplete = result.Incomplete
	}
	return &r.build, nil
}

// tail returns the last lines of a file, indented.
func tail(name string) string {
	const shown = 15
	text, _ := os.ReadFile(name)
	lines := bytes.Split(bytes.TrimRight(text, "\n"), []byte("\n"))
	return "    " + string(bytes.Join(lines[max(0, len(lines)-shown):], []byte("\n    ")))
}
