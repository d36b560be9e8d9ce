package replay

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// runMake is one invocation of make: it checks guards, remakes makefiles, and builds goals. The top has no caller.
func (p *Player) runMake(ctx context.Context, id ir.MakeID, goals []ir.StepID, slot *executor.Slot, caller *call) error {
	top := caller == nil
	state := &p.makes[id]
	state.running.Lock()
	defer state.running.Unlock()
	if !top {
		state.remembered = nil
	}
	s := &source{Player: p, ctx: ctx, id: id, dir: p.checker.Dir(id), deleted: p.checker.Deleted(id)}
	defer s.forget()
	defer s.leave()
	build := s.newBuild(slot)
	if !p.Unguarded {
		var err error
		if build, err = s.read(build); err != nil {
			return err
		}
	}
	defer build.Close()
	if top {
		p.times.start()
	}
	var failure error
	for _, goal := range goals {
		if top || caller.alone {
			s.alone = s.node(goal)
		}
		if err := build.Goals([]*executor.Node{s.node(goal)}); err != nil {
			if failure = err; !build.KeepGoing || !errors.Is(err, executor.ErrFailed) {
				break
			}
		}
	}
	return failure
}

func (s *source) name() string {
	if level := s.head.Makes[s.id].Level; s.id != 0 {
		return s.Name + "[" + strconv.Itoa(level) + "]"
	}
	return s.Name
}

func (s *source) silent() bool {
	return s.Flags.Silent || s.head.Makes[s.id].Silent && !s.Flags.NoSilent
}

func (s *source) alwaysMakes() bool { return s.Flags.AlwaysMake || s.head.Makes[s.id].AlwaysMake }

func (s *source) newBuild(slot *executor.Slot) *executor.Build {
	m, flags := s.head.Makes[s.id], &s.Flags
	options := executor.Options{
		Dir: s.dir, Name: s.name(), Slot: slot,
		Mode:   executor.Mode{DryRun: flags.DryRun, Question: flags.Question, Touch: flags.Touch, AlwaysMake: s.alwaysMakes()},
		Serial: m.NotParallel || s.head.Serial, Silent: s.silent() || s.Part != nil, IgnoreErrors: flags.IgnoreErrors,
		KeepGoing: flags.KeepGoing || m.KeepGoing && !flags.NoKeepGoing,
		Stdin:     s.Stdin, Stdout: s.Stdout, Stderr: s.Stderr, Collect: s.Collect,
		Time: func(n *executor.Node) (executor.Time, bool) { return s.times.of(s.id, n), true },
		Spawn: func(ctx context.Context, command string, c proc.Cmd) (proc.Status, error) {
			return guard.RunCommand(ctx, s.Root, command, c)
		},
	}
	if s.Started != nil {
		options.Started = func(n *executor.Node) { s.Started(s.head.Locate(m.Dir, n.Name)) }
	}
	return executor.New(s.ctx, s, options)
}

// read does what make does before it turns to its goals, and returns the Build for them.
func (s *source) read(build *executor.Build) (*executor.Build, error) {
	m := s.head.Makes[s.id]
	if reason := s.checker.Settings(s.id); reason != "" {
		return nil, &BrokenGuard{Reason: reason}
	}
	if s.JustRead && s.id == 0 {
		s.adoptMakefiles()
		return build, nil
	}
	for restarts := range executor.MaxRestarts {
		// A makefile that is missing can be judged only once it has been made again.
		missing := restarts == 0 && s.lacksMakefile()
		if !missing {
			if err := s.check(); err != nil {
				return nil, err
			}
		}
		if !missing && s.checker.Remade(s.id) {
			s.adoptMakefiles()
			return build, nil
		}
		makefiles := make([]executor.Makefile, 0, len(m.Remake))
		for _, remake := range m.Remake {
			if n := s.node(remake.Step); !s.standsIn(n) {
				makefiles = append(makefiles, executor.Makefile{Node: n, Optional: remake.Optional})
			}
		}
		// Makefiles are really remade, even under -n.
		mode := build.Mode
		build.Mode = executor.Mode{AlwaysMake: mode.AlwaysMake && restarts == 0}
		changed, err := build.Makefiles(makefiles)
		build.Mode = mode
		if err == nil && !changed && missing {
			err = s.check()
		}
		if err == nil && !changed {
			return build, nil
		}
		if build.Close(); err != nil {
			return nil, err
		}
		s.forget()
		build = s.newBuild(build.Slot)
	}
	return nil, fmt.Errorf("the makefiles in %s are remade for ever", s.dir)
}

func (s *source) check() error {
	result, err := s.checker.Check(s.ctx, s.id)
	if err == nil && result.Broken != "" {
		return &BrokenGuard{Reason: result.Broken, Memo: result.Memo}
	}
	return err
}

// lacksMakefile reports whether a makefile that the conversion read, and that a rule makes, is gone.
func (s *source) lacksMakefile() bool {
	for _, remake := range s.head.Makes[s.id].Remake {
		n := s.node(remake.Step)
		if !n.Phony && !s.deleted && s.times.of(s.id, n) == executor.Missing && s.checker.IsCarried(s.head.Locate(s.dir, n.Name)) {
			return true
		}
	}
	return false
}

// adoptMakefiles counts the makefiles, and all that they depend on, as brought up to date by the conversion.
func (s *source) adoptMakefiles() {
	seen := map[ir.StepID]bool{}
	var adopt func(ir.StepID, bool)
	adopt = func(id ir.StepID, optional bool) {
		if seen[id] {
			return
		}
		seen[id] = true
		step, n := s.Graph.FullStep(id), s.node(id)
		time := s.times.stat(s.id, n.Name)
		// What an optional makefile needs may have failed, and a goal that needs it too must find that out.
		if optional && time == executor.Missing && !n.Phony || step.Intermediate {
			return
		}
		n.Freeze()
		n.SetTime(time)
		for _, prereq := range step.Prereqs {
			adopt(prereq.Step, optional)
		}
	}
	for _, remake := range s.head.Makes[s.id].Remake {
		adopt(remake.Step, remake.Optional)
	}
}

// call runs the pieces of a step's commands.
type call struct {
	*source
	script *executor.Script
	// alone means that nothing runs beside the step; console, that it has the terminal.
	alone, console bool
	// env computes the script's environment, which a step that only calls folded makes has not needed so far.
	env func() ([]string, error)
}

func (c *call) run(ctx context.Context, slot *executor.Slot, pieces []ir.Piece) error {
	for _, piece := range pieces {
		if err := c.piece(ctx, slot, piece); err != nil && (!piece.Ignore || ctx.Err() != nil) {
			return err
		}
	}
	return nil
}

func (c *call) piece(ctx context.Context, slot *executor.Slot, piece ir.Piece) error {
	if piece.Make != ir.None && c.Part == nil {
		err := c.runMake(ctx, piece.Make, c.head.Makes[piece.Make].Goals, slot, c)
		var broken *BrokenGuard
		var fault *ir.Error
		switch {
		case errors.As(err, &fault):
			_, _ = fmt.Fprintln(c.Stderr, fault)
			return executor.ErrFailed
		case !errors.As(err, &broken):
			return err
		case c.RefuseLate != nil && c.RefuseLate() != "":
			return fmt.Errorf("%s; %s", broken.Reason, c.RefuseLate())
		}
		c.lateNoted.Do(func() {
			if c.Outdated != nil {
				c.Outdated()
			}
			_, _ = fmt.Fprintf(c.Stderr, "%s: %s, so a sub-make is evaluated again; a new conversion would make it fast again\n",
				c.Name, broken.Reason)
		})
		return c.shell(ctx, piece, broken.Memo)
	}
	return c.shell(ctx, piece, nil)
}

// shell runs a piece's script. Done holds the commands that the make which it calls need not run again.
func (c *call) shell(ctx context.Context, piece ir.Piece, done *shellmemo.Memo) (err error) {
	if piece.Make != ir.None || piece.Late != "" {
		if _, err := proc.Shim(); err != nil {
			return err
		}
	}
	env := c.script.Env
	if env == nil {
		if env, err = c.env(); err != nil {
			return err
		}
	}
	env, remove, err := done.Export(env)
	if err != nil {
		return err
	}
	defer remove()
	c.times.invalidate()
	stdout, stderr := c.Stdout, c.Stderr
	if c.console && c.Console != nil {
		stdout, stderr = c.Console()
	}
	status, err := proc.Run(ctx, proc.Cmd{
		Argv: proc.ShellArgv(piece.Script, c.script.Shell), Dir: c.dir, Env: env,
		Stdin: c.Stdin, Stdout: stdout, Stderr: stderr,
	})
	switch {
	case err != nil || status.OK():
		return err
	case status.Code == 1 && c.Flags.Question:
		return executor.ErrOutOfDate
	}
	return fmt.Errorf("exit status %d", status.Code)
}
