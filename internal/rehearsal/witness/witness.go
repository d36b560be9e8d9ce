// Package witness is the part of a rehearsal that runs inside each make. It keeps the make serial, and tells the
// observing process which recipe is running and what the rules are.
package witness

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/internal/rehearsal/internal/note"
)

// IfRehearsing returns the value for interpret.Invocation.Witness, which is nil outside a rehearsal.
func IfRehearsing() func(interpret.Call) interpret.Witness {
	if !observe.Listening() {
		return nil
	}
	return func(call interpret.Call) interpret.Witness { return &witness{dir: call.Dir} }
}

type witness struct {
	dir string
	// current is the latest reading of the makefiles.
	current *reading
}

// reading stands between the executor and its source.
type reading struct {
	executor.Source
	machine *eval.Machine
	serial  bool
	nodes   []*executor.Node
	// early holds the nodes that were reached for the sake of a makefile, and remaking is set while that goes on.
	early    map[*executor.Node]bool
	remaking bool
	goals    map[*executor.Node]bool
	// makefiles holds the names of those that were read or looked for.
	makefiles map[string]bool
}

func tell(n note.Note) {
	// None of a note's types can fail to be encoded.
	text, _ := json.Marshal(n)
	observe.Tell(text)
}

func (w *witness) Read() {
	w.End()
	w.current = &reading{early: map[*executor.Node]bool{}, goals: map[*executor.Node]bool{}, makefiles: map[string]bool{}}
	tell(note.Note{Begin: note.Text(w.dir)})
}

func (w *witness) Watch(m *eval.Machine, source executor.Source, options *executor.Options) executor.Source {
	r := w.current
	r.Source, r.machine = source, m
	r.serial = options.Serial || options.Slot == nil || options.Slot.Pool == nil || options.Slot.Pool.Serial()
	options.Serial = true
	m.BeforeExports = func() { tell(note.Note{Exports: true}) }
	for _, makefile := range m.Makefiles {
		r.makefiles[makefile.File.Name] = !makefile.File.Phony
	}
	return r
}

func (w *witness) End() {
	if w.current != nil {
		tell(note.Note{End: w.current.summary()})
		w.current = nil
	}
}

func (r *reading) Prepare(n, parent *executor.Node) error {
	if parent == nil {
		r.remaking, r.goals[n] = r.makefiles[n.Name], true
	}
	r.nodes, r.early[n] = append(r.nodes, n), r.remaking
	err := r.Source.Prepare(n, parent)
	if n.Same != nil && r.goals[n] {
		r.goals[n.Same] = true
	}
	return err
}

func (r *reading) Script(n *executor.Node, newer []*executor.Node) (*executor.Script, error) {
	target := r.describe(n)
	target.Edges = nil
	tell(note.Note{Start: &target})
	// What a $(wildcard) in the recipe looks at is seen only if no earlier listing answers it.
	r.machine.Forget()
	script, err := r.Source.Script(n, newer)
	if err != nil {
		tell(note.Note{Finish: true})
		return nil, err
	}
	commands := make([]note.Command, len(script.Commands))
	for i, command := range script.Commands {
		commands[i] = note.Command{Command: command.Command, Text: note.Text(command.Text)}
	}
	tell(note.Note{Commands: commands})
	return script, nil
}

func (r *reading) Finished(n *executor.Node) {
	tell(note.Note{Finish: true})
	r.Source.Finished(n)
}

func (r *reading) describe(n *executor.Node) note.Target {
	t := note.Target{
		ID: n.ID, Name: note.Text(n.Name), Found: note.Text(n.Found), Phony: n.Phony, HasRule: n.HasRule, HasRecipe: n.HasRecipe,
		Intermediate: n.Intermediate && !n.Phony, Entry: n.Entry, Early: r.early[n], Failed: n.Failed(),
		Goal: r.goals[n] || slices.Contains(r.machine.Options.Goals, n.Name) && !n.Entry,
	}
	if file := r.machine.Lookup(n.Name); file != nil && file.Recipe != nil {
		t.ListsPrereqs = slices.ContainsFunc(file.Recipe.Lines, listsPrereqs)
	}
	// A built-in rule has no place of its own.
	for up := n; up != nil && t.File == ""; up = up.Parent() {
		t.File, t.Line = note.Text(up.Pos.File), up.Pos.Line
	}
	for _, edge := range n.Prereqs {
		prereq := edge.Node
		for prereq.Same != nil {
			prereq = prereq.Same
		}
		t.Edges = append(t.Edges, note.Edge{ID: prereq.ID, OrderOnly: edge.OrderOnly, Wait: edge.Wait || n.DoubleColon})
	}
	for _, peer := range n.Also {
		t.Also = append(t.Also, peer.ID)
	}
	return t
}

func listsPrereqs(line *eval.RecipeLine) bool {
	forms := []string{"$^", "$+", "$?", "$(^", "$(+", "$(?", "${^", "${+", "${?"}
	raw := strings.ReplaceAll(line.Raw, "$$", "")
	return slices.ContainsFunc(forms, func(form string) bool { return strings.Contains(raw, form) })
}

func (r *reading) summary() *note.Summary {
	s := &note.Summary{Serial: r.serial}
	if r.machine == nil {
		return s
	}
	described := map[*executor.Node]bool{}
	for _, n := range r.nodes {
		// The executor need not have reached the other targets of a recipe.
		for _, node := range append([]*executor.Node{n}, n.Also...) {
			if !described[node] && node.Same == nil {
				described[node] = true
				s.Targets = append(s.Targets, r.describe(node))
			}
		}
	}
	for _, makefile := range r.machine.Makefiles {
		s.Makefiles = append(s.Makefiles, note.Makefile{Name: note.Text(makefile.File.Name), Plain: !makefile.Busy})
	}
	for _, file := range r.machine.Files {
		if file.IsTarget || file.Explicit {
			s.Named = append(s.Named, note.Text(file.Name))
		}
	}
	return s
}
