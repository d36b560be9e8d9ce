package lower

import (
	"path"
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/ir"
)

// info is what the conversion knows about a step beyond the graph.
type info struct {
	file *eval.File
	// inherited identifies the target-specific variables that the step was given by those that need it.
	inherited *eval.Scope
	// broken is why an unrequested step could not be completed.
	broken error
	open   bool
	// sensitive means that inherited variables could change the step or one below it.
	sensitive bool
	// foreign means that a step below was shaped by a goal that this one is not part of.
	foreign bool
	// idle means that its recipe comes to no command even if every prerequisite is newer.
	idle  bool
	stale verdict
}

type verdict uint8

const (
	undecided verdict = iota
	no
	yes
)

func verdictOf(b bool) verdict {
	if b {
		return yes
	}
	return no
}

func (u *unit) newStep(file *eval.File) (ir.StepID, *ir.Step) {
	if len(u.unused) == 0 {
		u.unused = make([]ir.Step, min(max(len(u.graph.Steps), 16), 256))
	}
	id, step := ir.StepID(len(u.graph.Steps)), &u.unused[0]
	u.unused, u.graph.Steps, u.infos = u.unused[1:], append(u.graph.Steps, step), append(u.infos, info{file: file})
	file.Step, u.steps = int32(id)+1, append(u.steps, id)
	*step = ir.Step{
		Make: u.id, Name: file.Name, Found: file.Found, Pos: file.Pos, Recipe: ir.None,
		Source: !file.IsTarget && file.Recipe == nil, Phony: file.Phony, DoubleColon: file.Entries != nil, Entry: file.Head != nil,
		Intermediate: file.Intermediate, Temporary: u.session.Resolver.Temporary(file),
		Precious: file.Precious, ByPattern: file.ByPattern, LowResolution: file.LowResolution,
	}
	if file.Found != "" && file.Recipe == nil && file.Entries == nil {
		step.Name, step.Found = file.Found, ""
	}
	if _, _, member := disk.SplitMember(file.Name); member {
		step.Missing = executor.Stat(u.call.Dir, file.Path()) == executor.Missing
	} else {
		step.Missing = !u.now.Exists(file.Path())
	}
	return id, step
}

// visit returns the step for a file, making it and all below it if the file has not been reached before.
func (u *unit) visit(file *eval.File, inherited *eval.Scope) (ir.StepID, error) {
	if file.Step > 0 {
		return ir.StepID(file.Step - 1), u.infos[file.Step-1].broken
	}
	scope, err := u.m.Scope(file, inherited)
	if err != nil {
		return ir.None, err
	}
	// A file that only a pattern rule asks for is a link in a chain whenever it is missing.
	intermediate := file.Intermediate || !file.Explicit && !file.IsGoal && !file.NotIntermediate && !u.m.NoIntermediates
	same, err := u.session.Resolver.Prepare(file, scope)
	if err != nil {
		return ir.None, err
	}
	if same != file {
		id, err := u.visit(same, inherited)
		file.Step = same.Step
		return id, err
	}
	id, step := u.newStep(file)
	step.Spared = intermediate && !step.Intermediate && !step.Missing && file.Recipe != nil
	u.infos[id].inherited, u.infos[id].open = inherited.Key(), true
	err = u.complete(id, step, scope, inherited)
	u.infos[id].open, u.infos[id].broken = false, err
	return id, err
}

func (u *unit) complete(id ir.StepID, step *ir.Step, scope, inherited *eval.Scope) error {
	file := u.infos[id].file
	if step.Source && step.Missing {
		if err := u.expectFile(id, step); err != nil {
			return err
		}
	}
	if step.Source && !step.Missing && u.m.VPaths != nil && !path.IsAbs(file.Name) {
		// If it goes, directory search may find another.
		u.m.Glob(escapeGlob(step.Name))
	}
	for _, entry := range file.Entries {
		entry.Found = file.Found
		below, err := u.visit(entry, inherited)
		if err != nil {
			return err
		}
		step.Prereqs = append(step.Prereqs, ir.Prereq{Step: below})
		u.noteBelow(id, below, inherited)
	}
	deps, err := u.visitPrereqs(id, step, scope)
	if err != nil {
		return err
	}
	if err := u.supplyFor(id, scope, deps); err != nil {
		return err
	}
	if file.Recipe != nil {
		if err := u.addRecipe(id, step, scope, deps); err != nil {
			return err
		}
		u.addPeers(id, step)
	}
	return nil
}

// visitPrereqs gives a step its edges, and returns the prerequisites that they stand for.
func (u *unit) visitPrereqs(id ir.StepID, step *ir.Step, scope *eval.Scope) ([]eval.Dep, error) {
	deps, err := u.session.Resolver.AllPrereqs(u.infos[id].file, scope)
	if err != nil || len(deps) == 0 {
		return nil, err
	}
	step.Prereqs = make([]ir.Prereq, 0, len(deps))
	shared := true
	for i := 0; i < len(deps); i++ {
		dep := deps[i]
		below, err := u.visit(dep.File, scope)
		if err != nil {
			return nil, err
		}
		actual, cyclic := u.infos[below].file, u.infos[below].open
		if shared && (cyclic || actual != dep.File) {
			deps, shared = slices.Clone(deps), false
		}
		if cyclic {
			u.m.Warn(ir.Pos{File: "mk2x"}, step.Pos.String()+": circular dependency: '"+step.Name+"' does not wait for '"+actual.Name+"'")
			deps, u.infos[id].foreign = slices.Delete(deps, i, i+1), true
			i--
			continue
		}
		deps[i].File = actual
		step.Prereqs = append(step.Prereqs, ir.Prereq{Step: below, OrderOnly: dep.OrderOnly, Wait: dep.Wait, Hidden: dep.Hidden})
		u.noteBelow(id, below, scope)
	}
	return deps, nil
}

// noteBelow records whether a prerequisite's step is the one that this step alone would have led to.
func (u *unit) noteBelow(id, below ir.StepID, scope *eval.Scope) {
	own, other := &u.infos[id], &u.infos[below]
	own.sensitive = own.sensitive || other.sensitive
	own.foreign = own.foreign || other.foreign || other.sensitive && other.inherited != scope.Key()
}

// expectFile deals with a missing file that has no rule. An earlier recipe may yet write it, or its source.
func (u *unit) expectFile(id ir.StepID, step *ir.Step) error {
	if u.remaking || u.unasked {
		return nil
	}
	u.plan.catchUp()
	switch {
	case u.plan.Has(u.m.Abs(step.Name)), u.plan.isBelowFile(u.m.Abs(step.Name)):
	case u.plan.wild && !u.Strict && u.session.Resolver.MayApply(step.Name):
		step.Source, step.Dormant = false, true
		u.giveLateRecipe(id, step, []string{step.Name}, "an earlier step may write what it is made from")
	case !u.plan.wild && u.parent == nil && !u.make.KeepGoing:
		err := &ir.Error{Pos: step.Pos, Message: "no rule to make '" + step.Name + "'"}
		for i := int(id) - 1; i >= 0; i-- {
			if u.infos[i].open {
				err.Message += ", which '" + u.graph.Steps[i].Name + "' needs"
				break
			}
		}
		if near := interpret.Hint(u.m, step.Name); near != "" {
			err.Message += "; did you mean '" + near + "'?"
		}
		return err
	}
	return nil
}

// addPeers makes the steps for the other files that a step's recipe makes.
func (u *unit) addPeers(id ir.StepID, step *ir.Step) {
	group := []ir.StepID{id}
	for _, file := range u.infos[id].file.Also {
		if file.Step > 0 {
			continue
		}
		peerID, peer := u.newStep(file)
		peer.Source, peer.Pos, peer.Stem, peer.Prereqs = false, step.Pos, step.Stem, slices.Clone(step.Prereqs)
		peer.Recipe, peer.Commands, peer.Env, peer.Depfile = step.Recipe, step.Commands, step.Env, step.Depfile
		peer.Deferred, peer.DeleteOnError, peer.Dormant = step.Deferred, step.DeleteOnError, step.Dormant
		peer.Effects, peer.Task = step.Effects, step.Task
		peer.Name, peer.Found, peer.ByPattern = file.Name, file.Found, step.ByPattern
		own := u.infos[id]
		u.infos[peerID] = info{file: file, inherited: own.inherited, sensitive: own.sensitive, foreign: own.foreign}
		group = append(group, peerID)
		u.plan.add(peer)
	}
	for i := 0; len(group) > 1 && i < len(group); i++ {
		u.graph.Steps[group[i]].Also = slices.Delete(slices.Clone(group), i, i+1)
	}
}

// isStale reports whether a build would now run the step's recipe, or that of a step below it.
func (c *converter) isStale(id ir.StepID) bool {
	step := c.graph.Steps[id]
	if step.Phony || step.Missing && !step.Intermediate || c.graph.Makes[step.Make].AlwaysMake && step.Recipe != ir.None ||
		step.Entry && len(step.Prereqs) == 0 {
		return true
	}
	if c.infos[id].stale == undecided {
		own := c.timeOf(step)
		c.infos[id].stale = verdictOf(slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool {
			below := c.graph.Steps[p.Step]
			return !p.OrderOnly && (c.isStale(p.Step) || own != executor.Missing && c.timeOf(below) > own)
		}))
	}
	return c.infos[id].stale == yes
}

func (c *converter) timeOf(step *ir.Step) executor.Time {
	name := step.Name
	if step.Found != "" {
		name = step.Found
	}
	return executor.Stat(absolute(c.graph.Root, c.graph.Makes[step.Make].Dir), name)
}
