package lower

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/frontend/internal/submake"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// Bounds on folding a make that may call itself for ever.
const (
	maxFoldDepth = 40
	maxMakes     = 100_000
)

// caller is a step whose commands are being taken apart. It answers the questions that their shell would ask.
type caller struct {
	*unit
	stepID ir.StepID
	step   *ir.Step
	shell  []string
	// changes are the step's changes to the make's environment; opaque, those known only at build time.
	changes []ir.EnvVar
	opaque  map[string]ir.Expr
	// inheritedGuards are the commands that gave the other changes their values.
	inheritedGuards []ir.Guard
	command         *ir.Command
	// withoutShell means that make would start the command directly.
	withoutShell bool
	// doubt is why an answer given to the shell may be wrong by the time that the command runs.
	doubt string
}

// foldCalls replaces each call of make in a step's commands by the sub-make's own steps.
func (u *unit) foldCalls(id ir.StepID, step *ir.Step, site eval.Site, trace eval.Trace, env *eval.TracedEnv) error {
	step.Dormant = u.remaking || !u.isStale(id)
	switch {
	case u.remaking:
		u.leaveLate(step, trace, "it remakes a makefile")
		return nil
	case u.foldBudget == 0:
		u.leaveLate(step, trace, "its goal was not named at conversion")
		return nil
	case !u.Strict && u.foldWouldStoreTransient(trace, env):
		u.leaveLate(step, trace, "it uses a value from this run's environment")
		return nil
	case trace.Shell != nil && !proc.IsPosixShell(trace.Shell):
		u.leaveLate(step, trace, "its recipe is written for "+trace.Shell[0])
		return nil
	}
	if step.Dormant && !u.unasked {
		u.unasked = true
		defer func() { u.unasked = false }()
	}
	u.plan.catchUp()
	c := &caller{unit: u, stepID: id, step: step, shell: trace.Shell}
	if reason := c.settleEnv(site, env); reason != "" {
		u.leaveLate(step, trace, reason)
		return nil
	}
	for _, line := range trace.Lines {
		u.m.Pin(line.Expr, step.Pos)
	}
	u.infos[id].sensitive = true
	for i := range step.Commands {
		c.command, c.doubt = &step.Commands[i], ""
		if !shell.CallsMake(c.command.Text) {
			u.plan.run(u.call.Dir, c.command.Text)
		} else if err := c.takeApart(); err != nil {
			return err
		}
	}
	u.session.Resolver.Replan()
	return nil
}

func (c *caller) takeApart() error {
	mark := c.mark()
	_, c.withoutShell = proc.Argv(c.command.Text, c.shell, c.m.OneShell)
	errexit := slices.ContainsFunc(c.shell, func(word string) bool {
		return len(word) > 1 && word[0] == '-' && word[1] != '-' && strings.Contains(word, "e")
	})
	err := submake.Interpret(c.command.Text, c.call.Dir, errexit, c)
	var late *submake.Late
	if errors.As(err, &late) {
		c.doubt, err = late.Reason, nil
	}
	switch {
	case c.doubt != "":
		c.rollBack(mark)
		c.command.Pieces, c.command.Late = nil, c.doubt
		c.plan.wild = c.plan.wild || !c.step.Dormant
	case c.command.Pieces == nil:
		c.command.Pieces = []ir.Piece{{Script: ":", Make: ir.None}}
	}
	return err
}

// Exists implements submake.Host.
func (c *caller) Exists(name string) (exists, isDir bool) {
	literal, abs := escapeGlob(name), absolute(c.call.Dir, name)
	exists = c.m.View.Glob(literal) != nil
	isDir = exists && c.plan.isFolder(abs)
	wild := c.plan.wild && !c.step.Dormant
	switch {
	case !exists && (wild || c.plan.outputs[abs] && !c.step.Dormant):
		c.doubt = "it depends on whether an earlier step writes " + c.locate(name)
	case exists && (c.plan.mayRemove(abs) || wild && !isDir && !c.isLasting(name)):
		c.doubt = "it depends on whether an earlier step removes " + c.locate(name)
	default:
		c.m.Glob(literal)
	}
	return exists, isDir
}

// isLasting tells the files that unknown programs are trusted not to remove: the step's own target, files that are
// yet to be built, and makefiles, which are looked at again when their turn comes.
func (c *caller) isLasting(name string) bool {
	base := strings.ToLower(path.Base(name))
	return name == c.step.Name || c.plan.Has(absolute(c.call.Dir, name)) || strings.Contains(base, "makefile") || path.Ext(base) == ".mk"
}

var escapeGlob = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`).Replace

// Glob implements submake.Host.
func (c *caller) Glob(pattern string) []string {
	matches := c.m.View.Glob(pattern)
	switch {
	case c.plan.wild && !c.step.Dormant:
		c.doubt = "it depends on what earlier steps add to " + c.locate(pattern)
	case slices.ContainsFunc(matches, func(name string) bool { return c.plan.mayRemove(absolute(c.call.Dir, name)) }):
		c.doubt = "it depends on what earlier steps remove from " + c.locate(pattern)
	default:
		return c.m.Glob(pattern)
	}
	return matches
}

// Output implements submake.Host.
func (c *caller) Output(script string) (string, int, error) {
	if !c.mayCommit(script) {
		return "", 0, &submake.Late{Reason: "it depends on what `" + abridge(script) + "` prints at that point"}
	}
	return c.m.Output(script, c.shell, c.changes, c.step.Pos)
}

// Getenv implements submake.Host.
func (c *caller) Getenv(name string) (string, bool) {
	if c.opaque[name] != nil {
		c.doubt = "it uses " + name + ", which is known only as the recipe starts"
	}
	if i := slices.IndexFunc(c.changes, func(v ir.EnvVar) bool { return v.Name == name }); i >= 0 {
		return c.changes[i].Value, !c.changes[i].Unset
	}
	if !c.Strict && c.isTransient(name) {
		c.doubt = "it uses " + name + " from this run's environment"
		return "", false
	}
	c.m.Consult(name)
	return proc.Getenv(c.env, name)
}

// Emit implements submake.Host.
func (c *caller) Emit(piece submake.Piece) error {
	if c.doubt != "" {
		return &submake.Late{Reason: c.doubt}
	}
	made := ir.Piece{Script: piece.Script, Make: ir.None, Ignore: piece.Ignore}
	if piece.Call == nil {
		c.plan.run(c.call.Dir, piece.Script)
	} else {
		mark := c.mark()
		var err error
		made.Make, err = c.fold(piece.Call)
		if errors.As(err, &eval.NeedsMakefiles{}) && c.opaque != nil {
			if c.rollBack(mark); c.seeThroughOpaque() {
				made.Make, err = c.fold(piece.Call)
			}
		}
		if err != nil {
			if errors.As(err, &noShellError{}) && !c.unasked || c.ctx.Err() != nil {
				return err
			}
			c.rollBack(mark)
			made.Make, made.Late = ir.None, reasonOf(err)
			c.plan.wild = c.plan.wild || !c.step.Dormant
		}
	}
	c.command.Pieces = append(c.command.Pieces, made)
	return nil
}

// reasonOf puts an error on one line.
func reasonOf(err error) string {
	var fault *ir.Error
	switch {
	case !errors.As(err, &fault):
		return err.Error()
	case fault.Pos.File == "":
		return fault.Message
	}
	return fault.Message + " (" + fault.Pos.String() + ")"
}

// fold converts the sub-make that a call starts.
func (c *caller) fold(call *submake.Call) (ir.MakeID, error) {
	child, err := c.start(call)
	if err != nil {
		return ir.None, err
	}
	if c.Progress != nil {
		c.Progress(child.make.Dir)
	}
	if c.foldBudget > 0 {
		c.foldBudget--
	}
	if err := child.open(); err != nil {
		return ir.None, err
	}
	if err := child.convertGoals(); err != nil {
		return ir.None, err
	}
	child.finish()
	c.plan.catchUp()
	// What the sub-make assumed of earlier steps does not hold for a goal that leaves them out.
	assumes := func(g ir.Guard) bool { return g.Assume != nil }
	c.infos[c.stepID].foreign = c.infos[c.stepID].foreign || slices.ContainsFunc(child.make.Guards, assumes)
	return child.id, nil
}

// start works out the folder, arguments and environment of a sub-make.
func (c *caller) start(call *submake.Call) (*unit, error) {
	var added []ir.EnvVar
	for _, entry := range call.Env {
		name, value, _ := strings.Cut(entry, "=")
		added = append(added, ir.EnvVar{Name: name, Value: value})
	}
	for _, name := range call.Unset {
		added = append(added, ir.EnvVar{Name: name, Unset: true})
	}
	changes, dir := mergeEnv(c.changes, added), absolute(c.call.Dir, call.Dir)
	env := proc.ApplyEnv(c.env, changes)
	if !c.withoutShell {
		env = proc.ApplyEnv(env, []ir.EnvVar{{Name: "PWD", Value: dir}})
	}
	parsed, err := interpret.Parse(dir, call.Args, env)
	if err != nil {
		parsed, err = c.parseInPlannedFolder(parsed, err)
	}
	switch {
	case err != nil:
		return nil, err
	case buildOnlyOption(parsed.Options) != "":
		return nil, errors.New("it is called with " + buildOnlyOption(parsed.Options))
	case c.depth() > maxFoldDepth || len(c.graph.Makes) > maxMakes:
		return nil, errors.New("make may call itself without end")
	case c.foldBudget == 0:
		return nil, errors.New("its goal was not named at conversion")
	}
	child := c.newUnit(c.unit, parsed, env)
	child.make.Caller, child.given = c.stepID, mergeEnv(c.given, changes)
	child.tracker.Given = map[string]bool{"PWD": !c.withoutShell || c.tracker.Given["PWD"]}
	for _, change := range child.given {
		child.tracker.Given[change.Name] = true
	}
	child.tracker.Opaque, child.make.Guards = c.opaqueFor(child, added), c.guardsFor(child)
	child.tracker.Fixed = map[string]bool{}
	for name := range c.tracker.Fixed {
		child.tracker.Fixed[name] = true
	}
	for _, arg := range call.Args {
		if name, _, _, ok := syntax.SplitAssignment(arg); ok && makeflags.IsAssignment(arg) {
			child.tracker.Fixed[name] = true
		}
	}
	cuts := func(name string) bool { return name == "MAKEFLAGS" || name == "MAKEOVERRIDES" }
	child.make.PinsAll = c.make.PinsAll || c.m.CutsOverrides() || child.tracker.Fixed["MAKEFLAGS"] ||
		slices.ContainsFunc(added, func(v ir.EnvVar) bool { return cuts(v.Name) })
	return child, nil
}

// parseInPlannedFolder accepts a call whose folder an earlier step has yet to create.
func (c *caller) parseInPlannedFolder(parsed interpret.Call, err error) (interpret.Call, error) {
	if parsed.Dir = path.Clean(parsed.Dir); errors.Is(err, fs.ErrNotExist) && c.plan.Has(parsed.Dir) {
		return parsed, nil
	}
	return parsed, err
}

func (u *unit) depth() int {
	if u.parent == nil {
		return 0
	}
	return 1 + u.parent.depth()
}

// mark is a point to which the graph can be cut back, when a sub-make turns out to be late.
type mark struct{ makes, steps, recipes, variables, envs int }

func (c *converter) mark() mark {
	g := c.graph
	return mark{len(g.Makes), len(g.Steps), len(g.Recipes), len(g.Variables), len(g.Envs)}
}

func (c *converter) rollBack(to mark) {
	g := c.graph
	c.plan.catchUp()
	g.Makes, g.Steps, c.infos = g.Makes[:to.makes], g.Steps[:to.steps], c.infos[:to.steps]
	c.tables.cut(to)
}
