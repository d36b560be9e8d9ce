package plan

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
)

// settle decides, once every recipe has been read, which actions can stand.
func (w *walker) settle() {
	w.Actions = slices.DeleteFunc(w.Actions, func(a *Action) bool { return a.superseded })
	w.dropFolderStamps()
	repeated := map[*Action]bool{}
	for _, a := range slices.Backward(w.Actions) {
		w.keepSecrets(a)
		for _, f := range a.Inputs {
			if changer := w.changedBy[f]; changer != nil && changer.order < a.order {
				a.fail("it reads "+w.Rel(f.Path)+" after the recipe of "+w.Rel(changer.Target)+" has changed it", "Have one rule make that file.")
			}
		}
		if a.Kept && !a.Problem.Late {
			w.keepIngredients(a)
		}
		for i := 0; a.Script != nil && a.Problem == nil && (len(a.Outputs) > 0 || a.Kind == Test) && i < len(a.Script.repeats); i++ {
			repeated[a.Script.repeats[i]] = true
		}
		if a.Kind == Generate && len(a.Outputs) == 0 {
			a.Kind = Task
			if repeated[a] && a.Problem == nil {
				a.Kept, a.Problem = true, &Problem{Reason: "it makes no file that can be named, so the genrules that need it repeat its recipe"}
			}
			a.fail("its recipe makes no file that can be named", "If it is a tool for developers, make it an sh_binary for `bazel run`.")
		}
		for _, out := range a.Outputs {
			if a.Kept {
				out.Maker = nil
			} else if a.Kind != Object && w.files[out.Path] != out && a.Kind != Task {
				a.fail("a later recipe makes "+w.Rel(out.Path)+" in another way", "Give the two files different names.")
			}
		}
	}
	behind := map[*Action]map[*Action]bool{}
	for _, a := range w.Actions {
		if a.Kind != Object {
			continue
		}
		// A header that is made only later is behind a conditional, or else the makefile works by luck.
		a.Inputs = append(a.Inputs[:1], slices.DeleteFunc(slices.Clone(a.Inputs[1:]), func(f *File) bool {
			if f.Maker == nil {
				return !w.tree.OnDisk(f.Path)
			}
			if f.Maker.order < a.order {
				return false
			}
			if behind[f.Maker] == nil {
				behind[f.Maker] = map[*Action]bool{}
				markInputs(f.Maker, behind[f.Maker])
			}
			return f.Maker.Problem != nil || behind[f.Maker][a]
		})...)
	}
	w.propagate()
	w.nameAfterCopies()
}

// keepSecrets leaves out an action that would still hold a private value. That happens where the value also shapes
// the rules, and so has become plain text.
func (w *walker) keepSecrets(a *Action) {
	if len(w.translator.Secrets) == 0 {
		return
	}
	var texts []string
	switch {
	case a.Compile != nil:
		texts = append(texts, fmt.Sprint(a.Compile.Flags))
	case a.Link != nil:
		for _, option := range a.Link.Options {
			texts = append(texts, option.Text)
		}
	case a.Script != nil:
		texts = slices.AppendSeq(slices.Clone(a.Script.Commands), maps.Values(a.Script.Env))
		for _, f := range a.Inputs {
			texts = append(texts, f.Text)
		}
	}
	all := strings.Join(texts, "\n")
	for _, value := range slices.Sorted(maps.Keys(w.translator.Secrets)) {
		if strings.Contains(all, value) {
			a.fail("its rule would hold the private value of "+w.translator.Secrets[value], "Have the recipe read that variable itself, as $$NAME.")
		}
	}
}

// dropFolderStamps forgets the empty hidden files that only record that a folder was made or cleared, as
// Automake's .dirstamp.
func (w *walker) dropFolderStamps() {
	used := map[*File]bool{}
	for _, a := range w.Actions {
		for _, f := range a.Inputs {
			used[f] = true
		}
	}
	w.Actions = slices.DeleteFunc(w.Actions, func(a *Action) bool {
		if a.Kind != Generate || len(a.Outputs) != 1 || used[a.Outputs[0]] || path.Base(a.Target)[0] != '.' || len(a.Script.Calls) < 2 ||
			slices.ContainsFunc(a.Script.Calls, func(c cc.Call) bool { return !slices.Contains([]string{"mkdir", "rm", "touch", ":"}, c.Program()) }) {
			return false
		}
		a.Outputs[0].Maker, a.Outputs = nil, nil
		return true
	})
}

// nameAfterCopies has a product that is built in a subfolder, and copied up beside its makefile, made in that place.
// The file in the subfolder is then the copy.
func (w *walker) nameAfterCopies() {
	for _, a := range w.Actions {
		if a.Kind != Copy || a.Problem != nil {
			continue
		}
		from, to := a.Inputs[0], a.Outputs[0]
		if (from.MadeBy(Binary) || from.MadeBy(Archive)) && path.Base(from.Path) == path.Base(to.Path) &&
			path.Dir(to.Path) == w.dir(from.Maker.Step) && within(path.Dir(to.Path), from.Path) {
			to.Maker, from.Maker = from.Maker, a
			to.Maker.Outputs[0], a.Inputs[0], a.Outputs[0] = to, to, from
		}
	}
	for _, a := range w.Actions {
		for i := 0; a.Link != nil && i < len(a.Link.Libraries); i++ {
			a.Link.Libraries[i].File = a.Link.Libraries[i].File.Origin()
		}
	}
}

// keepIngredients takes from the disk what a kept file is made from, too.
func (w *walker) keepIngredients(kept *Action) {
	for _, prereq := range kept.Step.Prereqs {
		for _, a := range w.done[prereq.Step] {
			if a.Kind == Generate && w.tree.OnDisk(a.Target) && kept.Kind == Task {
				a.Problem, a.Kept = kept.Problem, true
			}
		}
	}
}

func markInputs(a *Action, marked map[*Action]bool) {
	for _, f := range a.Inputs {
		if f.Maker != nil && !marked[f.Maker] {
			marked[f.Maker] = true
			markInputs(f.Maker, marked)
		}
	}
}

// inherit leaves out an action if one of its inputs is left out. The map is false for those being looked at.
func (p *Plan) inherit(a *Action, finished map[*Action]bool) {
	if done, seen := finished[a]; seen {
		if !done {
			a.fail("it depends on its own output", "Break the cycle in the makefile.")
		}
		return
	}
	finished[a] = false
	for _, f := range a.Inputs {
		switch {
		case f.Maker != nil:
			if p.inherit(f.Maker, finished); f.Maker.Problem == nil {
				continue
			}
			name := f.Path
			if name == "" {
				name = f.Maker.Compile.Source
			}
			a.fail("it needs "+p.Rel(name)+", which is left out", "Convert that first.")
		case !nameable(p.Rel(f.Path)):
			a.fail("Bazel has no label for the name "+p.Rel(f.Path), "Rename the file.")
		}
	}
	finished[a] = true
}

// LeaveOut gives up an action, and those that need it.
func (p *Plan) LeaveOut(a *Action, reason, advice string) {
	a.fail(reason, advice)
	p.propagate()
	for _, goal := range p.Goals {
		goal.Files = slices.DeleteFunc(goal.Files, func(f *File) bool { return f.Maker.Problem != nil })
		goal.Tests = slices.DeleteFunc(goal.Tests, func(test *Action) bool { return test.Problem != nil })
	}
}

func (p *Plan) propagate() {
	finished := map[*Action]bool{}
	for _, a := range p.Actions {
		p.inherit(a, finished)
	}
}
