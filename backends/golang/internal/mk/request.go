package mk

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/ir"
)

// request is a command line laid over the conversion's.
type request struct {
	// own is what this run was given; flags has the conversion's options beneath it.
	own, flags    makeflags.Options
	list, verbose bool
	// assignments are the conversion's that still stand, and then the command line's.
	assignments []string
	overrides   []replay.Override
	// asConverted means that its assignments, and its options apart from -j, are the conversion's.
	asConverted bool
	// unfit says why the graph cannot serve the request, if it cannot.
	unfit string
}

func parseRequest(t *graphfile.Graph, args, environ []string) (*request, error) {
	r, g := new(request), t.Head
	end := slices.Index(append(slices.Clip(args), "--"), "--")
	r.list, r.verbose = slices.Contains(args[:end], "--list"), slices.Contains(args[:end], "--verbose")
	ours := func(arg string) bool { return arg == "--list" || arg == "--verbose" }
	args = append(slices.DeleteFunc(slices.Clone(args[:end]), ours), args[end:]...)

	makeflags, _ := proc.Getenv(environ, "MAKEFLAGS")
	if err := r.own.ParseFlags(strings.ReplaceAll(makeflags, "$$", "$")); err != nil {
		return nil, err
	}
	inherited := len(r.own.Assignments)
	if err := r.own.Parse(args); err != nil {
		return nil, err
	}
	if err := r.mergeOptions(t); err != nil {
		return nil, err
	}
	r.mergeAssignments(g, inherited)
	for _, v := range g.Environment {
		value, set := proc.Getenv(environ, v.Name)
		if set && value != v.Value && strings.Contains(value, "$") {
			r.reject("the environment's %s has a '$', which make would expand", v.Name)
		}
	}
	r.asConverted = r.asConverted && r.unfit == "" && len(r.overrides) == 0
	return r, nil
}

func (r *request) reject(format string, args ...any) {
	if r.unfit == "" {
		r.unfit = fmt.Sprintf(format, args...)
	}
}

func (r *request) mergeOptions(t *graphfile.Graph) error {
	own, flags := &r.own, &r.flags
	if err := flags.Parse(t.Head.Options); err != nil {
		return err
	}
	converted := *flags
	for _, list := range []struct {
		option string
		own    []string
		base   *[]string
	}{{"-f", own.Files, &flags.Files}, {"-I", own.IncludeDirs, &flags.IncludeDirs}, {"--eval", own.Evals, &flags.Evals}} {
		if len(list.own) > 0 {
			if !slices.Equal(list.own, *list.base) {
				r.reject("%s is not what it was at conversion", list.option)
			}
			*list.base = nil
		}
	}
	if err := flags.Parse(own.Args()); err != nil {
		return err
	}
	if flags.EnvOverrides != converted.EnvOverrides || flags.NoBuiltinRules != converted.NoBuiltinRules ||
		flags.NoBuiltinVars != converted.NoBuiltinVars {
		r.reject("-e, -r and -R change how makefiles are read")
	}
	if len(flags.Old)+len(flags.WhatIf) > 0 || flags.CheckSymlinks || flags.PrintDatabase {
		r.reject("-o, -p, -W and -L need the makefiles")
	}
	letters := func(o *makeflags.Options) string {
		word, _, _ := strings.Cut(o.Makeflags(), " ")
		return word
	}
	if r.asConverted = letters(flags) == letters(&converted); !r.asConverted && slices.Contains(t.Pinned(0), "MAKEFLAGS") {
		r.reject("the makefiles read MAKEFLAGS, and the options are not those of the conversion")
	}
	return nil
}

// mergeAssignments lets this run's assignments to a name replace all of the conversion's.
func (r *request) mergeAssignments(g *ir.Graph, inherited int) {
	to := func(name string, assignments []string) []string {
		return slices.DeleteFunc(slices.Clone(assignments), func(a string) bool { return replay.AssignedName(a) != name })
	}
	for _, assignment := range g.Assignments {
		if len(to(replay.AssignedName(assignment), r.own.Assignments)) == 0 {
			r.assignments = append(r.assignments, assignment)
		}
	}
	r.assignments = append(r.assignments, r.own.Assignments[inherited:]...)
	for _, assignment := range r.own.Assignments {
		name := replay.AssignedName(assignment)
		if slices.Equal(to(name, r.own.Assignments), to(name, g.Assignments)) {
			continue
		}
		left, value, _ := strings.Cut(assignment, "=")
		switch operator := strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(left), name)); {
		case strings.Trim(operator, ":") != "" || strings.Contains(name+strings.ReplaceAll(value, "$$", ""), "$"):
			r.reject("'%s' needs the makefiles' own variables", assignment)
		case isSpecial(name):
			r.reject("setting %s changes how make works", name)
		}
		r.overrides = slices.DeleteFunc(r.overrides, func(o replay.Override) bool { return o.Name == name })
		value = strings.ReplaceAll(strings.TrimLeft(value, " \t"), "$$", "$")
		r.overrides = append(r.overrides, replay.Override{Name: name, Value: value})
	}
}

// isSpecial reports whether make itself reads a variable.
func isSpecial(name string) bool {
	switch name {
	case "SHELL", "VPATH", "GPATH", "MAKE", "MAKEFILES", "MAKEFLAGS", "GNUMAKEFLAGS", "MAKEOVERRIDES", "MAKECMDGOALS":
		return true
	}
	return strings.HasPrefix(name, ".")
}

// goals returns the steps for the goals that were asked for. If anyRule reports true, a goal that the conversion did not
// offer may be any target of the top-level make.
func (r *request) goals(t *graphfile.Graph, anyRule func() bool) (steps []ir.StepID) {
	g, names := t.Head, r.own.Goals
	if slices.Equal(names, g.Goals) && len(g.Makes[0].Goals) > 0 {
		return g.Makes[0].Goals
	}
	if slices.Contains(t.Pinned(0), "MAKECMDGOALS") {
		r.reject("the makefiles read MAKECMDGOALS, and the goals are not those of the conversion")
	}
	if len(names) == 0 {
		if names = []string{g.DefaultGoal}; g.DefaultGoal == "" {
			r.reject("there is no default goal")
		}
	}
	targets := t.Targets()
	for _, name := range names {
		for strings.HasPrefix(name, "./") && len(name) > 2 {
			name = strings.TrimLeft(name[2:], "/")
		}
		var step ir.StepID
		if at := slices.IndexFunc(targets, func(t ir.Target) bool { return t.Name == name || g.Locate(".", t.Name) == name && path.IsAbs(t.Name) }); at >= 0 {
			if step = targets[at].Step; step == ir.None {
				r.reject("the goal '%s' is late: %s", name, targets[at].Late)
			}
		} else if step = findRule(t, name); step == ir.None || !anyRule() {
			r.reject("the conversion does not know the goal '%s'", name)
		}
		steps = append(steps, step)
	}
	if r.unfit == "" && len(steps) > 1 {
		if name := builtTwoWays(t, steps); name != "" {
			r.reject("these goals build '%s' in different ways", name)
		}
	}
	return steps
}

func findRule(t *graphfile.Graph, name string) ir.StepID {
	for id := range ir.StepID(t.NumSteps()) {
		if owner, file, _ := t.File(id); owner == 0 && file == name && !t.FullStep(id).Entry {
			return id
		}
	}
	return ir.None
}

// builtTwoWays returns a target for which the goals have different steps. Make would build it only once.
func builtTwoWays(t *graphfile.Graph, goals []ir.StepID) string {
	seen, names := make([]bool, t.NumSteps()), map[string]bool{}
	var scratch ir.Step
	for pending := slices.Clone(goals); len(pending) > 0; {
		id := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; seen[id] {
			continue
		}
		seen[id] = true
		step, _ := t.Step(id, &scratch)
		if !step.Entry && !step.Source {
			if names[step.Name] {
				return step.Name
			}
			names[step.Name] = true
		}
		for _, prereq := range step.Prereqs {
			pending = append(pending, prereq.Step)
		}
	}
	return ""
}
