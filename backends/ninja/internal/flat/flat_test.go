package flat

import (
	"slices"
	"strconv"
	"testing"

	"github.com/mk2x/mk2x/ir"
)

// builder puts a graph together by hand.
type builder struct{ ir.Graph }

func newBuilder(t *testing.T) *builder {
	return &builder{ir.Graph{
		Root: t.TempDir(), Makes: []*ir.Make{{Dir: ".", Caller: ir.None}}, Envs: [][]ir.EnvVar{nil}, Recipes: []*ir.Recipe{{}},
	}}
}

func (b *builder) step(m ir.MakeID, name, command string, prereqs ...ir.StepID) ir.StepID {
	step := &ir.Step{Make: m, Name: name, Missing: true, Recipe: ir.None}
	if command != "" {
		step.Recipe, step.Commands = 0, []ir.Command{{Text: command}}
	}
	for _, prereq := range prereqs {
		step.Prereqs = append(step.Prereqs, ir.Prereq{Step: prereq})
	}
	b.Steps = append(b.Steps, step)
	return ir.StepID(len(b.Steps) - 1)
}

// calling adds a top-level goal that calls one make for each command, all of which build the same file.
func (b *builder) calling(commands ...string) {
	caller := b.step(0, "all", "make")
	b.Steps[caller].Phony, b.Makes[0].Goals = true, []ir.StepID{caller}
	for _, command := range commands {
		piece := ir.Piece{Script: command, Make: ir.None}
		if command[:2] != "rm" {
			piece.Make = ir.MakeID(len(b.Makes))
			b.Makes = append(b.Makes, &ir.Make{Dir: ".", Caller: caller, Goals: []ir.StepID{b.step(piece.Make, "out", command)}})
		}
		b.Steps[caller].Commands[0].Pieces = append(b.Steps[caller].Commands[0].Pieces, piece)
	}
}

func (b *builder) flatten() *Plan { return Flatten(&b.Graph, Options{Private: ".mk2x"}) }

func kindsFor(plan *Plan, subject string) (kinds []Kind) {
	for _, n := range plan.Nodes {
		if n.Subject == subject && n.Kind != Group {
			kinds = append(kinds, n.Kind)
		}
	}
	return kinds
}

func TestFileReachedTwice(t *testing.T) {
	for _, c := range []struct {
		commands []string
		want     []Kind
	}{
		{[]string{"touch out", "touch out"}, []Kind{Run}},
		{[]string{"touch out", "rm -f o*", "echo > out"}, []Kind{Run, Exact}},
		{[]string{"touch out", "rm -f other", "touch out"}, []Kind{Run}},
	} {
		b := newBuilder(t)
		b.calling(c.commands...)
		if got := kindsFor(b.flatten(), "out"); !slices.Equal(got, c.want) {
			t.Errorf("%q gives nodes of the kinds %v, want %v", c.commands, got, c.want)
		}
	}
}

func TestOrderIsNotDependency(t *testing.T) {
	b := newBuilder(t)
	clean, build := b.step(0, "clean", "echo clean"), b.step(0, "build", "echo build")
	all := b.step(0, "all", "", clean, build)
	b.Steps[all].Prereqs[1].Wait, b.Makes[0].Goals = true, []ir.StepID{all}
	for id, step := range b.Steps {
		step.Phony, b.Targets = true, append(b.Targets, ir.Target{Name: step.Name, Step: ir.StepID(id), Phony: true})
	}
	if served := b.flatten().Served; !slices.Equal(served, []string{"clean"}) {
		t.Errorf("the plan serves %q, but its build runs clean first", served)
	}
}

func TestSerialOrderStaysLinear(t *testing.T) {
	const steps = 2000
	b := newBuilder(t)
	b.Serial = true
	var objects []ir.StepID
	for i := range steps {
		name := "file" + strconv.Itoa(i)
		objects = append(objects, b.step(0, name, "./script "+name))
	}
	b.Makes[0].Goals = []ir.StepID{b.step(0, "all", "", objects...)}
	plan, edges := b.flatten(), 0
	for i, n := range plan.Nodes {
		edges += len(n.Inputs) + len(n.After)
		if n.Kind == Run && i > 0 && !slices.Contains(n.After, plan.Nodes[i-1].Outputs[0]) {
			t.Fatalf("%s does not wait for the step before it", n.Subject)
		}
	}
	if edges > 4*steps {
		t.Errorf("%d steps have %d edges", steps, edges)
	}
}

func TestOrderedTasksAreGatedOnce(t *testing.T) {
	const count = 30
	b := newBuilder(t)
	var tasks, users []ir.StepID
	for i := range count {
		tasks = append(tasks, b.step(0, "task"+strconv.Itoa(i), "./script"))
		b.Steps[tasks[i]].Phony = true
	}
	for i := range count {
		users = append(users, b.step(0, "user"+strconv.Itoa(i), "", tasks...))
		for j := 1; j < count; j++ {
			b.Steps[users[i]].Prereqs[j].Wait = true
		}
	}
	b.Makes[0].Goals = []ir.StepID{b.step(0, "all", "", users...)}
	if got := len(b.flatten().Checkpoints); got != count-1 {
		t.Errorf("%d tasks in a row have %d checkpoints", count, got)
	}
}
