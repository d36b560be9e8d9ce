package ir

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// Validate checks what every reader of a graph relies on: no entry is missing, every index is in range, a variable
// refers only to those before it, and no step depends on itself.
func (g *Graph) Validate() error {
	v := validator{Graph: g}
	v.tables()
	if v.err != nil {
		return v.err
	}
	each(&v, "make", g.Makes, v.make)
	each(&v, "step", g.Steps, v.step)
	each(&v, "recipe", g.Recipes, v.recipe)
	each(&v, "variable", g.Variables, v.variable)
	each(&v, "environment", g.Envs, v.env)
	each(&v, "target", g.Targets, v.target)
	if v.err == nil {
		v.acyclic()
	}
	if v.err == nil && g.Source != nil {
		return g.Source.Validate()
	}
	return v.err
}

// validator keeps the first fault, and the entry that is being checked.
type validator struct {
	*Graph
	table string
	entry int
	err   error
}

func each[T any](v *validator, table string, entries []T, check func(T)) {
	v.table = table
	for v.entry = 0; v.entry < len(entries) && v.err == nil; v.entry++ {
		check(entries[v.entry])
	}
}

func (v *validator) fail(format string, args ...any) {
	if v.err != nil {
		return
	}
	where := ""
	if v.table != "" {
		where = fmt.Sprintf("%s %d: ", v.table, v.entry)
	}
	v.err = fmt.Errorf("invalid graph: %s%s", where, fmt.Sprintf(format, args...))
}

func inRange[ID ~int32](v *validator, what string, id ID, count int) bool {
	if id < 0 || int(id) >= count {
		v.fail("there is no %s %d", what, id)
		return false
	}
	return true
}

func (v *validator) tables() {
	switch {
	case !path.IsAbs(v.Root):
		v.fail("the root %q is not absolute", v.Root)
	case len(v.Makes) == 0:
		v.fail("it has no make")
	case len(v.Envs) == 0 || len(v.Envs[0]) > 0:
		v.fail("environment 0 must exist and be empty")
	case slices.Contains(v.Makes, nil), slices.Contains(v.Steps, nil), slices.Contains(v.Recipes, nil),
		slices.Contains(v.Variables, nil):
		v.fail("a table has an empty entry")
	}
}

func (v *validator) make(m *Make) {
	if m.Dir == "" {
		v.fail("it has no folder")
	}
	if v.entry == 0 {
		if m.Caller != None {
			v.fail("the top-level make has a caller")
		}
	} else if inRange(v, "step", m.Caller, len(v.Steps)) && int(v.Steps[m.Caller].Make) >= v.entry {
		v.fail("it does not come after the make that calls it")
	}
	for _, goal := range m.Goals {
		inRange(v, "step", goal, len(v.Steps))
	}
	for _, remake := range m.Remake {
		inRange(v, "step", remake.Step, len(v.Steps))
	}
	for i := range m.Guards {
		v.guard(&m.Guards[i])
	}
}

func (v *validator) guard(g *Guard) {
	inRange(v, "environment", g.Env, len(v.Envs))
	switch {
	case g.Kind == "":
		v.fail("a guard has no kind")
	case g.Kind == GuardRules && g.Search == nil:
		v.fail("a guard on rules describes no search")
	}
}

func (v *validator) step(s *Step) {
	if s.Name == "" {
		v.fail("it has no name")
	}
	inRange(v, "make", s.Make, len(v.Makes))
	inRange(v, "environment", s.Env, len(v.Envs))
	if s.Recipe != None {
		inRange(v, "recipe", s.Recipe, len(v.Recipes))
	}
	for _, prereq := range s.Prereqs {
		if inRange(v, "step", prereq.Step, len(v.Steps)) && v.Steps[prereq.Step].Make != s.Make {
			v.fail("its prerequisite %d belongs to another make", prereq.Step)
		}
	}
	for _, also := range s.Also {
		inRange(v, "step", also, len(v.Steps))
	}
	for i := range s.Commands {
		for _, piece := range s.Commands[i].Pieces {
			if piece.Make != None && inRange(v, "make", piece.Make, len(v.Makes)) && piece.Make == 0 {
				v.fail("it calls the top-level make")
			}
		}
	}
}

func (v *validator) recipe(r *Recipe) {
	for _, line := range r.Lines {
		v.expr(line.Expr, len(v.Variables))
	}
}

func (v *validator) variable(variable *Variable) {
	if variable.Flavor != Simple && variable.Flavor != Recursive {
		v.fail("%q is not a flavour", variable.Flavor)
	}
	v.expr(variable.Expr, v.entry)
}

func (v *validator) env(changes []EnvVar) {
	for _, change := range changes {
		v.expr(change.Expr, len(v.Variables))
	}
}

func (v *validator) target(t Target) {
	if t.Step != None {
		inRange(v, "step", t.Step, len(v.Steps))
	} else if t.Late == "" {
		v.fail("it has no step and is not late")
	}
}

// expr checks an expression that may refer to the first visible variables.
func (v *validator) expr(e Expr, visible int) {
	for i := range e {
		switch part := &e[i]; part.Kind {
		case Literal, Local:
		case Ref:
			if inRange(v, "variable", part.Index, len(v.Variables)) && int(part.Index) >= visible {
				v.fail("it refers to variable %d, which does not come before it", part.Index)
			}
		case Auto:
			if name := part.Text; name == "" || !strings.Contains("@<^+|*?%", name[:1]) ||
				name[1:] != "" && name[1:] != "D" && name[1:] != "F" {
				v.fail("%q is not an automatic variable", name)
			}
		case Probe:
			if inRange(v, "make", part.Make, len(v.Makes)) {
				inRange(v, "guard", part.Index, len(v.Makes[part.Make].Guards))
			}
		case Call:
			if part.Text == "" {
				v.fail("a call names no function")
			}
			for _, arg := range part.Args {
				v.expr(arg, visible)
			}
		default:
			v.fail("%d is not a kind of part", part.Kind)
		}
	}
}

// acyclic peels off the steps that nothing needs. What remains is in a cycle or below one.
func (v *validator) acyclic() {
	users := make([]int32, len(v.Steps))
	for _, step := range v.Steps {
		v.needs(step, func(id StepID) { users[id]++ })
	}
	var free []StepID
	for id, count := range users {
		if count == 0 {
			free = append(free, StepID(id))
		}
	}
	for next := 0; next < len(free); next++ {
		v.needs(v.Steps[free[next]], func(id StepID) {
			if users[id]--; users[id] == 0 {
				free = append(free, id)
			}
		})
	}
	if len(free) < len(v.Steps) {
		v.table, v.entry = "step", v.inCycle(users)
		v.fail("%q depends on itself", v.Steps[v.entry].Name)
	}
}

// inCycle follows the users of the steps that still have some, until it must be going round.
func (v *validator) inCycle(users []int32) int {
	user, at := make([]int, len(users)), 0
	for id, step := range v.Steps {
		if users[id] > 0 {
			at = id
			v.needs(step, func(needed StepID) { user[needed] = id })
		}
	}
	for range users {
		at = user[at]
	}
	return at
}

func (v *validator) needs(s *Step, visit func(StepID)) {
	for _, prereq := range s.Prereqs {
		visit(prereq.Step)
	}
	for i := range s.Commands {
		for _, piece := range s.Commands[i].Pieces {
			if piece.Make != None {
				for _, goal := range v.Makes[piece.Make].Goals {
					visit(goal)
				}
			}
		}
	}
}
