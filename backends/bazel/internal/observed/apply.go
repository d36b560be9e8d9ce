package observed

import (
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// Build is a graph with what was seen of its steps.
type Build struct {
	// Graph has the observed sub-makes folded in.
	Graph *ir.Graph
	// Steps have absolute paths.
	Steps map[*ir.Step]*Step
	// Stale lists the steps whose record no longer holds, and is not used.
	Stale []ir.Late

	top string
}

// index finds a graph's steps by folder and name.
type index struct {
	g          *ir.Graph
	top        string
	translator *deferred.Translator
	byName     map[string][]ir.StepID
}

func newIndex(g *ir.Graph, top string) *index {
	x := &index{g: g, top: top, translator: deferred.NewTranslator(g, top), byName: map[string][]ir.StepID{}}
	for id, step := range g.Steps {
		if step.Recipe != ir.None {
			key := cc.Abs(g.Root, g.Makes[step.Make].Dir) + "\x00" + step.Name
			x.byName[key] = append(x.byName[key], ir.StepID(id))
		}
	}
	return x
}

func (x *index) find(folder, name string) []ir.StepID {
	return x.byName[cc.Abs(x.top, folder)+"\x00"+strings.ReplaceAll(name, topMarker, x.top)]
}

// digest identifies a step's commands, apart from the tree's path and the values that the build computes.
func (x *index) digest(step *ir.Step) string {
	texts := cc.Texts(step.Commands)
	if x.translator.Needed(step) && !slices.ContainsFunc(step.Commands, func(c ir.Command) bool { return c.Pieces != nil }) {
		// What cannot be translated still has a sketch.
		if r, _ := x.translator.Translate(step, func(string) bool { return false }); r.Volatile || r.Observes || len(texts) == 0 {
			texts = slices.Concat(r.Sketch, r.Lookups)
		}
	}
	return digest(cc.ReplacePath(withoutMakeProgram(strings.Join(texts, "\n")), x.top, topMarker))
}

// withoutMakeProgram hides where mk2x is installed, which $(MAKE) may tell.
func withoutMakeProgram(text string) string {
	if self, err := os.Executable(); err == nil {
		return strings.ReplaceAll(text, self, "mk2x")
	}
	return text
}

// Apply matches a record, which may be nil, with a graph. It changes neither.
func Apply(g *ir.Graph, r *Record) *Build {
	if r == nil {
		return &Build{Graph: g}
	}
	grown := *g
	grown.Steps, grown.Makes = slices.Clone(g.Steps), slices.Clone(g.Makes)
	grown.Recipes, grown.Envs = slices.Clone(g.Recipes), slices.Clone(g.Envs)
	b := &Build{Graph: &grown, Steps: map[*ir.Step]*Step{}, top: cc.Abs(g.Root, r.Top)}
	x, runs := newIndex(g, b.top), map[string]int{}
	for _, seen := range r.Steps {
		named := x.find(seen.Folder, seen.Target)
		same := slices.DeleteFunc(slices.Clone(named), func(id ir.StepID) bool { return x.digest(g.Steps[id]) != seen.Digest })
		reason := b.changedFile(seen)
		if len(same) == 0 {
			reason = "its command"
		}
		if reason != "" && len(named) > 0 {
			step := g.Steps[named[0]]
			b.Stale = append(b.Stale, ir.Late{Target: g.Path(step), Pos: step.Pos, Reason: reason + " has changed since it was observed"})
			continue
		}
		// One recipe may run several times. Each run stands for the step at its turn, and for those after it.
		key := seen.Folder + "\x00" + seen.Target + "\x00" + seen.Digest
		for _, id := range same[min(runs[key], len(same)):] {
			b.attach(id, g.Steps[id], seen)
		}
		runs[key]++
	}
	return b
}

// changedFile returns a file behind a step's Calls or Makes that is not what it was.
func (b *Build) changedFile(seen *Step) string {
	for _, name := range slices.Sorted(maps.Keys(seen.RestsOn)) {
		if now, _ := fileDigest(b.top, name); now != seen.RestsOn[name] {
			return name
		}
	}
	return ""
}

func (b *Build) attach(id ir.StepID, original *ir.Step, seen *Step) {
	step := *original
	b.Graph.Steps[id], b.Steps[&step] = &step, b.resolve(seen)
	if len(seen.Makes) > 0 {
		b.foldMakes(id, seen)
	}
}

func (b *Build) text(recorded string) string { return strings.ReplaceAll(recorded, topMarker, b.top) }

func (b *Build) resolve(seen *Step) *Step {
	s := *seen
	for _, list := range []*[]string{&s.Headers, &s.Reads, &s.Finds, &s.Lists, &s.Runs, &s.Writes, &s.Links} {
		*list = slices.Clone(*list)
		for i, name := range *list {
			(*list)[i] = path.Join(b.top, name)
		}
	}
	s.Calls = nil
	for _, call := range seen.Calls {
		s.Calls = append(s.Calls, b.text(call))
	}
	return &s
}

// slots visits the parts of a step that call make and were not followed. Without any, its whole recipe is one, since
// a script calls make.
func slots(step *ir.Step, visit func(command, piece int, text string)) {
	if len(step.LateReasons()) == 0 && !slices.ContainsFunc(step.Commands, func(c ir.Command) bool { return c.Pieces != nil }) {
		for i, c := range step.Commands {
			visit(i, -1, c.Text)
		}
		return
	}
	for i, c := range step.Commands {
		if c.Late != "" {
			visit(i, -1, c.Text)
		}
		for k, piece := range c.Pieces {
			if piece.Late != "" {
				visit(i, k, piece.Script)
			}
		}
	}
}

// foldMakes replaces a step's late calls of make by the makes that they started.
func (b *Build) foldMakes(id ir.StepID, seen *Step) {
	step, makes := b.Graph.Steps[id], seen.Makes
	replaced, slot := map[[2]int][]ir.Piece{}, 0
	slots(step, func(command, piece int, _ string) {
		pieces := []ir.Piece{}
		for _, m := range makes {
			if m.Slot == slot {
				pieces = append(pieces, ir.Piece{Make: b.addMake(id, m)})
			}
		}
		replaced[[2]int{command, piece}] = pieces
		slot++
	})
	var commands []ir.Command
	for i, c := range step.Commands {
		pieces, whole := replaced[[2]int{i, -1}]
		for k, piece := range c.Pieces {
			if others, late := replaced[[2]int{i, k}]; late {
				pieces = append(pieces, others...)
			} else {
				pieces = append(pieces, piece)
			}
		}
		if len(pieces) > 0 || !whole && len(c.Pieces) == 0 {
			c.Pieces, c.Late = pieces, ""
			commands = append(commands, c)
		}
	}
	if len(step.Commands) == 0 {
		// The recipe had no forecast, and did nothing but call make.
		for _, m := range makes {
			commands = append(commands, ir.Command{Pieces: []ir.Piece{{Make: b.addMake(id, m)}}})
		}
	}
	for _, text := range seen.Copies {
		commands = append(commands, ir.Command{Text: b.text(text)})
	}
	step.Commands, step.Deferred, step.Dormant = commands, false, false
}

func (b *Build) addMake(caller ir.StepID, seen *Make) ir.MakeID {
	g := b.Graph
	id, dir := ir.MakeID(len(g.Makes)), path.Join(b.top, seen.Folder)
	m := &ir.Make{Dir: g.Locate(".", dir), Caller: caller, Level: g.Makes[g.Steps[caller].Make].Level + 1}
	g.Makes = append(g.Makes, m)
	envs := []ir.EnvID{0}
	for _, env := range seen.Envs {
		var vars []ir.EnvVar
		for _, name := range slices.Sorted(maps.Keys(env)) {
			vars = append(vars, ir.EnvVar{Name: name, Value: strings.ReplaceAll(b.text(env[name]), "$PATH", os.Getenv("PATH"))})
		}
		envs, g.Envs = append(envs, ir.EnvID(len(g.Envs))), append(g.Envs, vars)
	}
	first := ir.StepID(len(g.Steps))
	for i, t := range seen.Targets {
		step := &ir.Step{Make: id, Name: b.text(t.Name), Pos: t.Pos, Phony: t.Phony, Recipe: ir.None, Env: envs[t.Env]}
		if step.Pos.File != "" {
			step.Pos.File = g.Locate(".", path.Join(b.top, t.Pos.File))
		}
		_, err := os.Lstat(cc.Abs(dir, step.Name))
		step.Missing = err != nil
		for _, prereq := range t.Prereqs {
			step.Prereqs = append(step.Prereqs, ir.Prereq{Step: first + ir.StepID(prereq)})
		}
		if g.Steps = append(g.Steps, step); t.Goal {
			m.Goals = append(m.Goals, first+ir.StepID(i))
		}
	}
	for i, t := range seen.Targets {
		if t.Run != nil {
			b.addRecipe(first+ir.StepID(i), t)
		}
	}
	return id
}

func (b *Build) addRecipe(id ir.StepID, t *Target) {
	g, step := b.Graph, b.Graph.Steps[id]
	recipe := &ir.Recipe{Pos: step.Pos}
	for _, word := range t.Shell {
		recipe.Shell = append(recipe.Shell, b.text(word))
	}
	for _, command := range t.Commands {
		text, ignore := strings.CutPrefix(b.text(command), "-")
		c := ir.Command{Text: text, Ignore: ignore}
		if text == "" {
			c.Late = fmt.Sprintf("the recipe of %s does more than call it", step.Name)
		}
		step.Commands, recipe.Lines = append(step.Commands, c), append(recipe.Lines, ir.Line{Expr: ir.Expr{{Text: text}}, Ignore: ignore})
	}
	step.Recipe, g.Recipes = ir.RecipeID(len(g.Recipes)), append(g.Recipes, recipe)
	if b.Steps[step] = b.resolve(t.Run); len(t.Run.Makes) > 0 {
		b.foldMakes(id, t.Run)
	}
}
