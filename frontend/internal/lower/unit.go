package lower

import (
	"fmt"
	"io"
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// unit is the conversion of one make.
type unit struct {
	*converter
	id     ir.MakeID
	make   *ir.Make
	parent *unit
	call   interpret.Call
	// env is the make's whole environment, and given how that differs from the build's own.
	env     []string
	given   []ir.EnvVar
	tracker eval.Tracker
	stdout  *heldOutput

	session *interpret.Session
	m       *eval.Machine
	// now is the disk without planned files.
	now *disk.View
	// remaking is true while the makefiles' own rules are walked.
	remaking         bool
	exportsPerTarget bool
	// otherGoals is true once the conversion's own goals are done.
	otherGoals bool

	steps []ir.StepID
	// unsupplied holds the prerequisites of the intermediate files that no target has had built yet.
	unsupplied map[ir.StepID][]eval.Dep
	local      localTables
	depfiles
}

func (c *converter) newUnit(parent *unit, call interpret.Call, env []string) *unit {
	u := &unit{converter: c, id: ir.MakeID(len(c.graph.Makes)), parent: parent, call: call, env: env, unsupplied: map[ir.StepID][]eval.Dep{}}
	u.make = &ir.Make{Dir: c.graph.Locate(".", call.Dir), Level: call.Level, Caller: ir.None}
	u.now = &disk.View{Cache: c.disk, Dir: call.Dir}
	c.graph.Makes = append(c.graph.Makes, u.make)

	o := *call.Options
	u.make.Parallel = o.Jobs > 1 || o.Jobs < 0 || o.Jobs == 0 && parent != nil && parent.make.Parallel
	u.make.NotParallel = parent != nil && o.JobsGiven && o.Jobs == 1
	o.Jobs, o.JobsGiven, o.JobserverAuth = 0, false, ""
	u.call.Options = &o
	if parent == nil {
		u.tracker.Watch = c.Watch
	} else {
		u.tracker.Reads, u.tracker.RecordOf = u.checkRead, u.recordOf
	}
	return u
}

// open reads the makefiles. What those of a sub-make print is left for the build to print in its turn.
func (u *unit) open() (err error) {
	setup := interpret.Setup{Name: "mk2x", BeforeRecipe: u.permitRemaking, Config: eval.Config{
		View: &disk.View{Cache: u.disk, Dir: u.call.Dir, Planned: u.plan}, Cache: u.parsed, Options: u.call.Options,
		Stdin: u.Stdin, Env: u.env, Level: u.call.Level, Stdout: io.Discard, Stderr: io.Discard,
		Show: u.locate, Memo: shellmemo.From(u.ctx), Recall: recallProbe, Permit: u.permit, Tracker: &u.tracker,
	}}
	if u.parent == nil {
		setup.Stdout, setup.Stderr = u.stdout, u.Stderr
	}
	if u.session, err = interpret.Open(u.ctx, setup); err != nil {
		return err
	}
	u.session.Close()
	u.m = u.session.Machine
	o := u.m.Options
	if option := buildOnlyOption(o); option != "" {
		return &ir.Error{Pos: u.m.Global("MAKEFLAGS").Pos, Message: "MAKEFLAGS asks for " + option, Unsupported: true}
	}
	u.make.AlwaysMake, u.make.Parallel = o.AlwaysMake, u.make.Parallel || o.Jobs > 1 || o.Jobs < 0
	u.make.NotParallel = u.make.NotParallel || u.m.NotParallel || o.Jobs == 1
	u.make.Silent, u.make.KeepGoing = o.Silent || u.m.AllSilent, o.KeepGoing
	u.exportsPerTarget = u.m.ExportsPerTarget()
	u.findDepfiles()
	return nil
}

// locate returns the path, from the graph's root, of a name that this make uses.
func (u *unit) locate(name string) string { return u.graph.Locate(u.make.Dir, name) }

func cannot(pos ir.Pos, format string, args ...any) error {
	return &ir.Error{Pos: pos, Message: fmt.Sprintf(format, args...), Unsupported: true}
}

// permit decides whether reading a makefile may run a command or write a file now.
func (u *unit) permit(effect eval.Effect) error {
	what := "run `" + abridge(effect.Command) + "`"
	if effect.File != "" {
		what = "write " + effect.File
	}
	switch {
	case u.NoShell:
		return noShellError{cannot(effect.Pos, "this line would %s, which --no-shell forbids", what)}
	case u.unasked:
		return cannot(effect.Pos, "reading it would %s", what)
	case u.parent != nil && effect.Command != "":
		for _, word := range shell.Analyze(effect.Command).Words {
			if err := u.checkRead(word, effect.Pos); err != nil {
				return err
			}
		}
	}
	return nil
}

// noShellError stops the whole conversion, where another error would only make one sub-make late.
type noShellError struct{ error }

func (e noShellError) Unwrap() error { return e.error }

func abridge(command string) string {
	const width = 60
	if len(command) > width {
		return command[:width] + "…"
	}
	return command
}

func (u *unit) checkRead(name string, pos ir.Pos) error {
	if name != "" && u.plan.files[absolute(u.call.Dir, name)] {
		return cannot(pos, "it reads %s, which an earlier step has yet to write", u.locate(name))
	}
	return nil
}

// recordOf returns the target of the earlier step, in this same folder, that writes a missing file on the side.
// If the make can do without the file, it is enough that the step may write it.
func (u *unit) recordOf(name string, optional bool) string {
	abs := absolute(u.call.Dir, name)
	writer := u.plan.sideFiles[abs]
	if writer == nil || u.graph.Makes[writer.Make].Dir != u.make.Dir || !u.plan.files[abs] && (!optional || u.now.Exists(name)) {
		return ""
	}
	return writer.Name
}

// checkRecords makes sure that the files which were taken for records of other targets do not matter to this make.
func (u *unit) checkRecords() error {
	for _, g := range u.m.Guards {
		if g.Kind != ir.GuardRecord {
			continue
		}
		if file := u.m.Lookup(g.Value); file != nil && file.Step > 0 || u.m.UsedAny(g.Value) {
			return cannot(g.Pos, "it reads %s, which an earlier step has yet to write", u.locate(g.Subject))
		}
	}
	return nil
}

// permitRemaking decides whether the recipe for a makefile, or for something that one needs, may run now.
func (u *unit) permitRemaking(file *eval.File) error {
	switch {
	case u.NoShell:
		return noShellError{cannot(file.Pos, "remaking '%s' would run a command, which --no-shell forbids", file.Name)}
	case u.parent == nil:
		u.stdout.release()
	case u.unasked || u.plan.unsettled():
		return cannot(file.Pos, "it must first remake %s, and earlier steps have yet to run", u.locate(file.Name))
	}
	return nil
}

// convertGoals makes the steps for the makefiles' own rules, and then for the goals.
func (u *unit) convertGoals() error {
	goals, err := u.session.Goals()
	if err != nil {
		return err
	}
	if expected := len(u.m.Files) * 9 / 8; u.parent == nil {
		u.graph.Steps, u.infos, u.steps = slices.Grow(u.graph.Steps, expected), slices.Grow(u.infos, expected), slices.Grow(u.steps, expected)
	}
	u.remaking = true
	for _, makefile := range u.session.Remade {
		file := makefile.File
		if (file.Recipe == nil || file.Recipe.IsEmpty()) && file.Deps == nil && file.Entries == nil {
			continue
		}
		id, err := u.visit(file, nil)
		if err != nil {
			return err
		}
		u.make.Remake = append(u.make.Remake, ir.Remake{Step: id, Optional: makefile.Optional})
	}
	u.remaking = false
	for _, goal := range goals {
		id, err := u.visit(goal, nil)
		if err != nil {
			return err
		}
		u.make.Goals = append(u.make.Goals, id)
	}
	return u.checkRecords()
}

// finish writes what the machine has recorded into the graph.
func (u *unit) finish() {
	u.markShared()
	u.disownDepfiles()
	for _, id := range u.steps {
		// A file that is made along with another may have become a link of a chain since its step was made.
		if file, step := u.infos[id].file, u.graph.Steps[id]; step.Also != nil && step.Missing {
			step.Intermediate, step.Temporary = file.Intermediate, u.session.Resolver.Temporary(file)
		}
	}
	readsGoals := u.m.Used("MAKECMDGOALS")
	facts := u.m.Facts()
	if i, found := slices.BinarySearch(facts.Pinned, "MAKECMDGOALS"); readsGoals && !found {
		facts.Pinned = slices.Insert(facts.Pinned, i, "MAKECMDGOALS")
	}
	u.make.Pinned, u.make.PinsAll = facts.Pinned, u.make.PinsAll || facts.PinsAll
	for _, consulted := range facts.Consulted {
		u.consulted[consulted.Name] = u.consulted[consulted.Name] || consulted.Pinned
	}
	if u.tracker.Given["PWD"] && u.m.Used("PWD") {
		u.m.NoteRoot()
	}
	for i, makefile := range u.m.Makefiles {
		if makefile.Source != nil && !makefile.Carried && !u.isDepfile[int32(i)] {
			if path := u.locate(makefile.File.Name); u.makefiles[path] == nil {
				u.makefiles[path] = &makefileText{text: makefile.Source.Text}
			}
		}
	}
	u.publish(u.collectGuards())
}
