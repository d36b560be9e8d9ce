package rehearsal

import (
	"encoding/json"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal/internal/note"
	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
	"github.com/mk2x/mk2x/ir"
)

// recorder sorts the observer's events into steps. A process belongs to the step that its parent was in when it was
// forked, so that even makes in the background of one recipe are kept apart.
type recorder struct {
	copy     *scratch.Copy
	progress func(*Step)
	build    Build

	processes map[int]*process
	paths     map[string]string
	// folders holds the folders whose links have been resolved, while one make's summary is read.
	folders map[string]string
	envs    map[string][]string
}

type process struct {
	now *Process
	// step is the one that it was started for.
	step *Step
	// makes are those running in it, innermost last.
	makes []*runningMake
}

type runningMake struct {
	*Make
	absDir string
	step   *Step
	// recipe is the step to return to, once the exported variables have been expanded.
	recipe  *Step
	targets map[int32]*Target
}

func newRecorder(copy *scratch.Copy, progress func(*Step)) *recorder {
	return &recorder{
		copy: copy, progress: progress, processes: map[int]*process{0: {now: &Process{}}},
		paths: map[string]string{}, envs: map[string][]string{},
	}
}

func (p *process) currentStep() *Step {
	if len(p.makes) == 0 {
		return p.step
	}
	return p.makes[len(p.makes)-1].step
}

func (r *recorder) take(e observe.Event) {
	if e.Op == observe.Fork {
		parent := r.processes[e.Parent]
		r.processes[e.Process] = &process{
			now: &Process{Parent: parent.now, Path: parent.now.Path, Program: parent.now.Program}, step: parent.currentStep(),
		}
	}
	p := r.processes[e.Process]
	if e.Op == observe.Note {
		r.hear(p, e.Text)
		return
	}
	if e.Op == observe.Absent && r.build.Above == "" {
		r.build.Above = r.missedAbove(e.Path)
	}
	onlyLooks := e.Op == observe.Stat || e.Op == observe.Absent || e.Op == observe.List
	step := p.currentStep()
	expanding := step != nil && step.Target != nil && step.Commands == nil
	if onlyLooks && (p.now.IsMake && !expanding || !strings.HasPrefix(e.Path, r.copy.Tree)) {
		return
	}
	switch e.Path = r.locate(e.Path); e.Op {
	case observe.Symlink:
		e.From = r.copy.Restore(e.From)
	case observe.Rename, observe.Link:
		e.From = r.locate(e.From)
	case observe.Exec:
		r.restore(e.Program)
		p.now = &Process{Parent: p.now, Path: e.Path, Program: e.Program}
	}
	if step != nil {
		event := &Event{Event: e, Step: step, By: p.now}
		step.Events, r.build.Events = append(step.Events, event), append(r.build.Events, event)
	}
}

// missedAbove returns the file that a name beside the copy would have been for the user, if there is one. Tools look
// for hidden files, such as .git, in every folder above.
func (r *recorder) missedAbove(name string) string {
	if !strings.HasPrefix(name, r.copy.Folder+"/") || strings.HasPrefix(name+"/", r.copy.Tree+"/") {
		return ""
	}
	relative, err := filepath.Rel(r.copy.Tree, name)
	if err != nil || strings.HasPrefix(strings.ReplaceAll(relative, "../", ""), ".") {
		return ""
	}
	file := filepath.Join(r.copy.Root, relative)
	if _, err := os.Stat(file); err != nil {
		return ""
	}
	return file
}

// locate turns a clean absolute path into one of a Build. Equal paths share their bytes.
func (r *recorder) locate(name string) string {
	located, ok := r.paths[name]
	if !ok {
		located = name
		for _, tree := range []string{r.copy.Root, r.copy.Tree} {
			if rest, inside := strings.CutPrefix(name+"/", tree+"/"); inside {
				located = path.Clean(rest)
			}
		}
		r.paths[name] = located
	}
	return located
}

func (r *recorder) restore(p *observe.Program) {
	p.Name, p.Dir = r.copy.Restore(p.Name), r.locate(p.Dir)
	for i, word := range p.Argv {
		p.Argv[i] = r.copy.Restore(word)
	}
	key := strings.Join(p.Env, "\x00")
	if r.envs[key] == nil && key != "" {
		r.envs[key] = strings.Split(r.copy.Restore(key), "\x00")
	}
	p.Env = r.envs[key]
}

func (r *recorder) hear(p *process, text []byte) {
	var n note.Note
	if err := json.Unmarshal(text, &n); err != nil || n.Begin == "" && len(p.makes) == 0 {
		r.build.Incomplete = "a sub-make is another version of mk2x"
		return
	}
	if n.Begin != "" {
		r.begin(p, string(n.Begin))
		return
	}
	m := p.makes[len(p.makes)-1]
	if m.recipe != nil {
		m.step, m.recipe = m.recipe, nil
	}
	switch {
	case n.Exports:
		// Every recipe gets them, whether or not it has a use for them.
		m.recipe, m.step = m.step, m.Reading
	case n.Start != nil:
		target := m.target(n.Start.ID)
		r.folders = map[string]string{}
		r.describe(m, *n.Start)
		m.step = &Step{Make: m.Make, Target: target}
		target.Step, r.build.Steps = m.step, append(r.build.Steps, m.step)
		if r.progress != nil {
			r.progress(m.step)
		}
	case n.Finish:
		m.step = m.Reading
	case n.End != nil:
		r.end(m, n.End)
		p.makes = p.makes[:len(p.makes)-1]
	}
	for _, command := range n.Commands {
		command.Command.Text = r.copy.Restore(string(command.Text))
		m.step.Commands = append(m.step.Commands, command.Command)
	}
}

func (r *recorder) begin(p *process, absDir string) {
	m := &Make{Dir: r.locate(absDir), Caller: p.currentStep()}
	if m.Reading = (&Step{Make: m}); m.Caller != nil {
		m.Caller.SubMakes = append(m.Caller.SubMakes, m)
	}
	r.build.Makes, p.now.IsMake = append(r.build.Makes, m), true
	p.makes = append(p.makes, &runningMake{Make: m, absDir: absDir, step: m.Reading, targets: map[int32]*Target{}})
}

func (m *runningMake) target(id int32) *Target {
	if m.targets[id] == nil {
		m.targets[id] = &Target{Make: m.Make}
	}
	return m.targets[id]
}

func (r *recorder) end(m *runningMake, summary *note.Summary) {
	m.Serial, r.folders = summary.Serial, map[string]string{}
	for _, described := range summary.Targets {
		r.describe(m, described)
		m.Targets = append(m.Targets, m.target(described.ID))
	}
	for _, described := range summary.Targets {
		target := m.target(described.ID)
		// A make that fails leaves prerequisites unreached.
		for _, edge := range described.Edges {
			if prereq := m.targets[edge.ID]; prereq != nil {
				target.Prereqs = append(target.Prereqs, Prereq{prereq, edge.OrderOnly, edge.Wait})
			}
		}
		for _, id := range described.Also {
			if peer := m.targets[id]; peer != nil && !slices.Contains(target.Also, peer) {
				target.Also, peer.Also = append(target.Also, peer), append(peer.Also, target)
			}
		}
	}
	for _, makefile := range summary.Makefiles {
		m.Makefiles = append(m.Makefiles, Makefile{r.fileOf(m, makefile.Name), makefile.Plain})
	}
	for _, name := range summary.Named {
		m.Named = append(m.Named, r.fileOf(m, name))
	}
}

func (r *recorder) describe(m *runningMake, d note.Target) {
	t := m.target(d.ID)
	t.Name, t.Path = r.copy.Restore(string(d.Name)), r.fileOf(m, d.Name)
	if d.Found != "" {
		t.Path = r.fileOf(m, d.Found)
	}
	if d.File != "" {
		t.Pos = ir.Pos{File: r.fileOf(m, d.File), Line: d.Line}
	}
	t.Phony, t.HasRule, t.HasRecipe, t.Intermediate, t.Entry = d.Phony, d.HasRule, d.HasRecipe, d.Intermediate, d.Entry
	t.Goal, t.Early, t.Failed, t.ListsPrereqs = d.Goal, d.Early, d.Failed, d.ListsPrereqs
}

// fileOf gives a make's name for a file the form that the observer's paths have.
func (r *recorder) fileOf(m *runningMake, spelled note.Text) string {
	name := string(spelled)
	if archive, _, ok := disk.SplitMember(name); ok {
		name = archive
	}
	folder, base := path.Split(strings.TrimRight(disk.Join(m.absDir, name), "/"))
	real, ok := r.folders[folder]
	if !ok {
		var err error
		if real, err = filepath.EvalSymlinks(folder); err != nil {
			real = folder
		}
		r.folders[folder] = real
	}
	return r.locate(path.Join("/", real, base))
}
