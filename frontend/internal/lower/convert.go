// Package lower turns evaluated makefiles into a graph: it walks the goals as make would, makes a step of each file,
// and folds in each sub-make that it meets.
package lower

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// Options are those of frontend.Load.
type Options struct {
	Dir                                           string
	Args, Env                                     []string
	Strict, Serial, NoShell, Forecast, FoldOthers bool
	Watch                                         string
	Transient                                     []string
	Stdin                                         io.Reader
	Stdout, Stderr                                io.Writer
	Progress                                      func(dir string)
}

// converter holds what all the makes of one conversion share.
type converter struct {
	Options
	ctx    context.Context
	graph  *ir.Graph
	disk   *disk.Cache
	parsed *eval.Cache
	plan   *plan
	tables tables
	// infos has one entry for each step.
	infos     []info
	unused    []ir.Step
	consulted map[string]bool
	makefiles map[string]*makefileText
	// depfileTargets maps the path of each dependency file that a sub-make writes to that of its target.
	depfileTargets map[string]string
	// unasked is true while a target is walked that the conversion's goals do not need, or need not rebuild.
	unasked bool
	// foldBudget is how many more sub-makes may be read for goals that were not named; negative means any number.
	foldBudget int
}

// Convert builds the graph.
func Convert(ctx context.Context, o Options) (*ir.Graph, error) {
	call, err := interpret.Parse(o.Dir, o.Args, o.Env)
	if err != nil {
		return nil, err
	}
	option := buildOnlyOption(call.Options)
	if call.Options.AlwaysMake {
		option = "-B"
	}
	if option != "" {
		return nil, errors.New(option + " says how to build, so it cannot be part of a conversion")
	}
	c := &converter{
		Options: o, ctx: ctx, disk: disk.NewCache(), parsed: eval.NewCache(), foldBudget: -1,
		consulted: map[string]bool{}, makefiles: map[string]*makefileText{}, depfileTargets: map[string]string{},
	}
	c.reset(call)
	output := &heldOutput{w: o.Stdout}
	top := c.newUnit(nil, call, o.Env)
	top.stdout = output
	if err = top.open(); err == nil {
		err = top.convertGoals()
		if needed := (eval.NeedsMakefiles{}); errors.As(err, &needed) && !o.Strict {
			return top.leaveAllLate(call, needed.Fault)
		}
	}
	output.release()
	if err != nil {
		return nil, err
	}
	top.convertOthers()
	top.watch()
	top.finish()
	c.finish()
	if o.Strict {
		return c.graph, refuseLate(c.graph)
	}
	return c.graph, ctx.Err()
}

func (c *converter) reset(call interpret.Call) {
	given := *call.Options
	given.JobserverAuth = ""
	c.graph = &ir.Graph{
		Root: call.Dir, Options: given.Args(), Assignments: given.Assignments, Goals: given.Goals, Serial: c.Serial,
		Envs: [][]ir.EnvVar{nil},
	}
	c.infos, c.tables, c.plan = nil, newTables(c.graph), newPlan(c)
}

// buildOnlyOption names an option under which make does something other than build its goals.
func buildOnlyOption(o *makeflags.Options) string {
	for option, given := range map[string]bool{
		"-n": o.DryRun, "-q": o.Question, "-t": o.Touch, "-o": o.Old != nil, "-W": o.WhatIf != nil,
		"-p": o.PrintDatabase, "--version": o.Version, "--help": o.Help,
	} {
		if given {
			return option
		}
	}
	return ""
}

// finish fills in what depends on the whole graph.
func (c *converter) finish() {
	g := c.graph
	steps.Complete(g)
	c.keepTasksInOrder()
	for _, name := range slices.Sorted(maps.Keys(c.consulted)) {
		value, set := proc.Getenv(c.Env, name)
		g.Environment = append(g.Environment, ir.Consulted{Name: name, Value: value, Set: set, Pinned: c.consulted[name]})
	}
	for _, path := range slices.Sorted(maps.Keys(c.makefiles)) {
		g.Makefiles = append(g.Makefiles, ir.Makefile{Path: path, Text: c.makefiles[path].text})
	}
	for _, targets := range [][]ir.Target{g.Targets, g.Patterns} {
		for i := range targets {
			targets[i].Help, targets[i].Section = c.help(targets[i].Pos), c.section(targets[i].Pos)
		}
	}
	g.Patterns = slices.DeleteFunc(g.Patterns, func(t ir.Target) bool { return t.Help == "" })
	c.forgetTransient()
	digester := guard.NewDigester(g, c.disk)
	for id, make := range g.Makes {
		for i := range make.Guards {
			if search := make.Guards[i].Search; search != nil {
				make.Guards[i].Value = digester.Digest(ir.MakeID(id), search)
			}
		}
	}
}

func refuseLate(g *ir.Graph) error {
	if late := g.LateSteps(); late != nil {
		message := "'" + late[0].Target + "' needs a late step, which --strict refuses: " + late[0].Reason
		return &ir.Error{Pos: late[0].Pos, Message: message, Unsupported: true}
	}
	return nil
}

// heldOutput keeps what the makefiles print until it is clear that the build will not read them again and repeat it.
type heldOutput struct {
	w        io.Writer
	held     bytes.Buffer
	released bool
}

func (h *heldOutput) Write(p []byte) (int, error) {
	if h.released {
		return h.w.Write(p)
	}
	return h.held.Write(p)
}

func (h *heldOutput) release() {
	h.released = true
	_, _ = h.held.WriteTo(h.w)
}
