package observed

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// lateMakes records the sub-makes of a run that the step has not folded in.
func (c *capture) lateMakes(s *Step, run *rehearsal.Step, step *ir.Step) {
	var texts []string
	slots(step, func(_, _ int, text string) { texts = append(texts, text) })
	if len(step.Commands) == 0 {
		texts = cc.Texts(run.Commands)
	}
	if len(texts) == 0 || c.doesMore(s, run, texts) {
		return
	}
	// folded holds the folder of each folded call, and the number of slots before it.
	type call struct {
		dir   string
		slots int
	}
	var folded []call
	count := 0
	for _, command := range step.Commands {
		if command.Late != "" {
			count++
		}
		for _, piece := range command.Pieces {
			if piece.Late != "" {
				count++
			} else if piece.Make != ir.None {
				folded = append(folded, call{cc.Abs(c.g.Root, c.g.Makes[piece.Make].Dir), count})
			}
		}
	}
	var late []*rehearsal.Make
	var places []int
	slot, passed := 0, 0
	for i, m := range run.SubMakes {
		due := len(folded) > 0 && (passed >= folded[0].slots || len(run.SubMakes)-i <= len(folded))
		if due && folded[0].dir == cc.Abs(c.top, m.Dir) {
			if !restarts(m) {
				slot, passed, folded = folded[0].slots, folded[0].slots, folded[1:]
			}
			continue
		}
		late, places = append(late, m), append(places, min(slot, len(texts)-1))
		if !restarts(m) {
			passed++
		}
	}
	c.record(s, s, late, places)
}

// restarts reports whether a make only brought its makefiles up to date, to read them again.
func restarts(m *rehearsal.Make) bool {
	return len(m.Targets) > 0 && !slices.ContainsFunc(m.Targets, func(t *rehearsal.Target) bool { return !t.Early })
}

// doesMore reports whether the commands that call make may also write files, which would be lost without them.
// A log that nothing reads does not count, and copies become the step's Copies:
//
//	cd lib && $(MAKE) > build.log && cp libv.a ..
func (c *capture) doesMore(s *Step, run *rehearsal.Step, texts []string) bool {
	if len(s.Writes)+len(s.Links) == 0 {
		return false
	}
	recipe := cc.NewReader().Read(texts, cc.Abs(c.top, run.Make.Dir), nil)
	if !recipe.Unreadable && !recipe.Native() && len(recipe.Copies) == 0 && !slices.ContainsFunc(recipe.Other, func(call cc.Call) bool {
		call.Args = cc.Unwrap(call.Args)
		return len(call.Writes) > 0 || !shell.IsMake(call.Program()) && call.Program() != "mk2x"
	}) {
		return false
	}
	var copiers []*rehearsal.Process
	for _, e := range run.Events {
		if !e.Op.Mutates() || !slices.Contains(s.Writes, e.Path) && !slices.Contains(s.Links, e.Path) {
			continue
		}
		switch copier := under(e.By, isCopier); {
		case copier != nil && len(texts) == len(run.Commands) && !c.readInside(e.Path, run):
			if !slices.Contains(copiers, copier) {
				copiers = append(copiers, copier)
			}
		case e.Path == run.Target.Path || len(c.readers[e.Path]) > 0 || c.readByMake[e.Path]:
			return true
		}
	}
	for _, copier := range copiers {
		text, ok := c.portable(c.command(copier, run))
		if s.Copies = append(s.Copies, text); !ok {
			s.Copies = nil
			return true
		}
	}
	return false
}

func isCopier(p *rehearsal.Process) bool {
	name := path.Base(p.Program.Argv[0])
	return (name == "cp" || name == "ln") && !rehearsal.Inside(p.Path)
}

// readInside reports whether one of a run's own sub-makes reads a file.
func (c *capture) readInside(name string, run *rehearsal.Step) bool {
	return c.readByMake[name] || slices.ContainsFunc(c.readers[name], func(reader *rehearsal.Step) bool {
		for reader != nil && reader.Make.Caller != run {
			reader = reader.Make.Caller
		}
		return reader != nil
	})
}

// record adds makes to a step, unless one of them cannot be recorded. Root is the graph's step that leads to them.
func (c *capture) record(root, s *Step, makes []*rehearsal.Make, places []int) bool {
	var recorded []*Make
	for i, m := range makes {
		r := &makeRecorder{capture: c, root: root, make: &Make{Slot: places[i], Folder: m.Dir}, ids: map[*rehearsal.Target]int{}}
		for _, t := range m.Targets {
			if t.Goal {
				r.target(t)
			}
		}
		if r.unfit || !rehearsal.Inside(m.Dir) {
			return false
		}
		recorded = append(recorded, r.make)
	}
	for _, m := range makes {
		c.grafted[m] = true
		for _, makefile := range m.Makefiles {
			if !makefile.Plain {
				c.restOn(root, makefile.Path)
			}
		}
	}
	for _, name := range slices.Concat(s.Reads, s.Runs) {
		if len(s.Copies) > 0 && c.writers[name] != nil {
			// It is copied, and steers nothing.
			continue
		}
		c.restOn(root, name)
	}
	s.Makes = recorded
	return true
}

type makeRecorder struct {
	*capture
	root *Step
	make *Make
	// ids holds the index of each target that has been visited, or -1 if it is not recorded.
	ids map[*rehearsal.Target]int
	// unfit means that some text holds a private value.
	unfit bool
}

func (r *makeRecorder) text(text string) string {
	text, ok := r.portable(text)
	r.unfit = r.unfit || !ok
	return text
}

// target records a target if a recipe ran for it or below it. The sources are known by what was read.
func (r *makeRecorder) target(t *rehearsal.Target) int {
	if id, seen := r.ids[t]; seen {
		return id
	}
	r.ids[t] = -1
	recorded := &Target{Name: r.text(t.Name), Phony: t.Phony, Goal: t.Goal}
	if rehearsal.Inside(t.Pos.File) {
		recorded.Pos = t.Pos
	}
	for _, prereq := range t.Prereqs {
		if id := r.target(prereq.Target); id >= 0 {
			recorded.Prereqs = append(recorded.Prereqs, id)
		}
	}
	if t.Step == nil && recorded.Prereqs == nil {
		return -1
	}
	if t.Step != nil {
		r.run(recorded, t.Step)
	}
	r.ids[t], r.make.Targets = len(r.make.Targets), append(r.make.Targets, recorded)
	return r.ids[t]
}

func (r *makeRecorder) run(t *Target, run *rehearsal.Step) {
	t.Run = r.files(run)
	var calls []string
	for _, command := range run.Commands {
		named := command.Always || shell.CallsMake(command.Text)
		switch {
		case len(run.SubMakes) > 0 && (named || !slices.ContainsFunc(run.Commands, func(c ir.Command) bool { return c.Always || shell.CallsMake(c.Text) })):
			t.Commands, calls = append(t.Commands, ""), append(calls, command.Text)
		case command.Ignore:
			t.Commands = append(t.Commands, "-"+r.text(command.Text))
		case strings.TrimSpace(command.Text) != "":
			t.Commands = append(t.Commands, r.text(command.Text))
		}
	}
	if len(calls) > 0 && !r.doesMore(t.Run, run, calls) {
		r.record(r.root, t.Run, run.SubMakes, make([]int, len(run.SubMakes)))
	} else if len(calls) == 0 && !r.showsCalls(cc.Texts(run.Commands), run) {
		r.lift(t.Run, run)
		for name := range t.Run.RestsOn {
			r.restOn(r.root, name)
		}
	}
	i := slices.IndexFunc(run.Events, func(e *rehearsal.Event) bool {
		return e.Op == observe.Exec && slices.ContainsFunc(run.Commands, func(c ir.Command) bool {
			return c.Text == e.Program.Argv[len(e.Program.Argv)-1] || strings.HasPrefix(c.Text, e.Program.Argv[0]+" ")
		})
	})
	if i >= 0 {
		r.surroundings(t, run, run.Events[i].Program)
	}
}

// setByMake matches the variables that make, mk2x or the shell sets.
var setByMake = lazy.MustCompile(`^(MAKE(FLAGS|LEVEL|OVERRIDES|_.*)?|MFLAGS|GNUMAKEFLAGS|MK2X.*|PWD|OLDPWD|SHLVL|_)$`)

// surroundings records the shell and the exported variables with which one of a run's commands started.
func (r *makeRecorder) surroundings(t *Target, run *rehearsal.Step, p *observe.Program) {
	if last := len(p.Argv) - 1; last > 0 && slices.Contains(cc.Texts(run.Commands), p.Argv[last]) {
		for _, word := range p.Argv[:last] {
			t.Shell = append(t.Shell, r.text(word))
		}
	}
	env := map[string]string{}
	for _, assignment := range p.Env {
		name, value, _ := strings.Cut(assignment, "=")
		if name == "PATH" {
			value = cc.PortablePath(value, r.env["PATH"])
		}
		if old, set := r.env[name]; (!set || old != value) && value != "$PATH" && !setByMake.MatchString(name) {
			env[name] = r.text(value)
		}
	}
	if len(env) == 0 {
		return
	}
	if t.Env = 1 + slices.IndexFunc(r.make.Envs, func(other map[string]string) bool { return maps.Equal(env, other) }); t.Env == 0 {
		r.make.Envs = append(r.make.Envs, env)
		t.Env = len(r.make.Envs)
	}
}
