package plan

import (
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/bazel/internal/includes"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// walker goes through the steps in make's serial order, so that each recipe is read against the files made before it.
type walker struct {
	*Plan
	Shared
	g       *ir.Graph
	tree    *cc.Tree
	scanner *includes.Scanner
	envs    []map[string]string
	wanted  string

	visited []bool
	// done holds the actions that each step gave rise to.
	done [][]*Action
	// targets are the files that some step's recipe is to make; configured, those that the makefiles are made from.
	targets, configured map[string]bool
	// written and named map files that no rule has as its target to the script that writes or merely names them.
	written, named map[string]*Action
	removed        map[string]bool
	// recipes maps the text of each recipe read so far to its actions.
	recipes map[string][]*Action
	tokens  map[string][]string
	// assigns holds the actions whose recipes have assigned each variable.
	assigns map[string][]*Action
	// harness marks the scripts that lead to too many others.
	harness map[string]bool
	// late is the first call of make that could not be followed.
	late *Action

	observations
	translator *deferred.Translator
	// sides maps the files that native rules do not write to their step. If one is needed, the step joins scripted, and
	// the next walk makes a genrule of it.
	sides    map[string]*ir.Step
	scripted map[*ir.Step]bool
	// changedBy maps a generated file to a later recipe whose change to it is lost.
	changedBy map[*File]*Action
	// absorbed holds the targets whose recipes have become part of tests.
	absorbed map[string]bool
	// built holds the files and tasks that the goals need apart from their tests.
	built map[string]bool
	// headers maps the text of each recipe that writes computed macros to its file.
	headers     map[string]*File
	identifiers map[*File]map[string]bool
	symbols     map[*File]*symbols
	// exported holds the names that each of the system's libraries defines.
	exported map[string]map[string]bool

	requested, testing bool
}

func newWalker(build *observed.Build, workspace string, scripted map[*ir.Step]bool) *walker {
	g := build.Graph
	w := &walker{
		Plan: &Plan{Graph: g, Workspace: workspace, Reader: cc.NewReader(), files: map[string]*File{}},
		g:    g, envs: cc.Environments(g), wanted: workspace, scripted: scripted,
		visited: make([]bool, len(g.Steps)), done: make([][]*Action, len(g.Steps)),
		translator: deferred.NewTranslator(g, workspace), observations: newObservations(build),

		targets: map[string]bool{}, configured: map[string]bool{}, removed: map[string]bool{}, harness: map[string]bool{},
		built: map[string]bool{}, absorbed: map[string]bool{}, written: map[string]*Action{}, named: map[string]*Action{},
		assigns: map[string][]*Action{}, recipes: map[string][]*Action{}, tokens: map[string][]string{},
		sides: map[string]*ir.Step{}, headers: map[string]*File{}, changedBy: map[*File]*Action{},
		symbols: map[*File]*symbols{}, exported: map[string]map[string]bool{}, identifiers: map[*File]map[string]bool{},
	}
	w.tree, w.Reader.Query = w.Reader.Tree, true
	w.Reader.Inherits = func(folder string) bool { return !w.Inside(folder) }
	for _, name := range cc.SearchVariables() {
		if slices.ContainsFunc(filepath.SplitList(os.Getenv(name)), func(dir string) bool { return !w.Inside(cc.Abs(g.Root, dir)) }) {
			w.Inherited = append(w.Inherited, name)
		}
	}
	w.scanner = includes.New(scanned{w})
	w.SystemHeaders = w.scanner.System
	return w
}

func (w *walker) dir(step *ir.Step) string {
	return cc.Abs(w.g.Root, w.g.Makes[step.Make].Dir)
}

func (w *walker) path(step *ir.Step) string {
	return cc.Abs(w.dir(step), step.Name)
}

// IsTestGoal tells the goals that are taken to run tests.
func IsTestGoal(name string) bool {
	return name == "check" || name == "test" || name == "tests"
}

func (w *walker) run() {
	w.survey()
	if w.wanted != w.Workspace {
		return
	}
	w.markBuilt(w.g.Makes[0].Goals, make([]bool, len(w.g.Steps)))
	w.requested = true
	for _, goal := range w.g.Makes[0].Goals {
		w.visit(goal)
	}
	w.requested = false
	for _, target := range w.g.Targets {
		if IsTestGoal(target.Name) && target.Step != ir.None {
			w.visit(target.Step)
		}
	}
	w.foldIntoTests()
	w.settle()
	w.planGoals()
}

// survey notes what must be known before the first recipe is read.
func (w *walker) survey() {
	folders := map[string]bool{}
	makes := map[ir.MakeID]bool{}
	w.g.Walk(w.g.Makes[0].Goals, func(_ ir.StepID, step *ir.Step) {
		if !makes[step.Make] {
			makes[step.Make], folders[w.dir(step)] = true, true
			w.reach(w.dir(step), anyDepth)
		}
		// An empty recipe only keeps make from looking for a rule, so its file is a source.
		if step.Recipe != ir.None && !step.Phony && (step.Missing || step.Deferred || len(step.Commands) > 0) {
			w.targets[w.path(step)] = true
		} else if cc.LanguageOf(step.Name) != "" {
			w.reach(w.source(step), anyDepth)
		}
	})
	for _, makefile := range w.g.Makefiles {
		switch file := cc.Abs(w.g.Root, makefile.Path); path.Base(file) {
		case "Makefile", "makefile", "GNUmakefile":
			folders[path.Dir(file)] = true
		}
	}
	w.Folders = slices.Sorted(maps.Keys(folders))
	for id := range makes {
		for _, remake := range w.g.Makes[id].Remake {
			if name := path.Base(w.g.Steps[remake.Step].Name); path.Ext(name) != ".d" && !strings.Contains(name, "dep") {
				w.g.Walk([]ir.StepID{remake.Step}, func(_ ir.StepID, step *ir.Step) {
					if step.Recipe != ir.None {
						w.configured[w.path(step)] = true
					}
				})
			}
		}
	}
}

// source returns where a step's file is if nothing makes it.
func (w *walker) source(step *ir.Step) string {
	if step.Found != "" {
		return cc.Abs(w.dir(step), step.Found)
	}
	return w.path(step)
}

// subGoals returns the goals of the sub-makes that are folded into a step.
func (w *walker) subGoals(step *ir.Step) []ir.StepID {
	var goals []ir.StepID
	for _, command := range step.Commands {
		for _, piece := range command.Pieces {
			if piece.Make != ir.None {
				goals = append(goals, w.g.Makes[piece.Make].Goals...)
			}
		}
	}
	return goals
}

func (w *walker) visit(id ir.StepID) {
	if w.visited[id] {
		return
	}
	w.visited[id] = true
	step := w.g.Steps[id]
	defer func(old bool) { w.testing = old }(w.testing)
	w.testing = w.testing || w.runsTests(step)
	for i, prereq := range step.Prereqs {
		w.visit(prereq.Step)
		if source := w.g.Steps[prereq.Step]; source.Source && !source.Phony {
			w.findSource(step, i)
		}
	}
	goals := w.subGoals(step)
	first := len(goals) > 0 && w.preparesSubMake(step)
	if first {
		w.step(id, step)
	}
	for _, goal := range goals {
		w.visit(goal)
	}
	if !first {
		w.step(id, step)
	}
}

// buildsProgram tells a program named "test" from the goal of that name.
func (w *walker) buildsProgram(step *ir.Step) bool {
	return !step.Phony && slices.ContainsFunc(step.Commands, func(c ir.Command) bool { return strings.Contains(c.Text, "-o "+step.Name) })
}

// preparesSubMake reports whether a step's last act is to call make, so that its own commands come first.
func (w *walker) preparesSubMake(step *ir.Step) bool {
	pieces := step.Commands[len(step.Commands)-1].Pieces
	return len(pieces) > 0 && pieces[len(pieces)-1].Make != ir.None
}
