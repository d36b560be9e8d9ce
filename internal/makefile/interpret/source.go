package interpret

import (
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/standin"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/resolve"
	"github.com/mk2x/mk2x/ir"
)

// source feeds the executor from a machine's database, resolving each file as it is reached.
type source struct {
	m        *eval.Machine
	resolver *resolve.Resolver
	entries  []*entry
	unused   []entry
	// beforeRecipe, if set, may forbid a recipe.
	beforeRecipe func(*eval.File) error
	// inOrder, if set, passes executor.Options.InOrder on to sub-makes.
	inOrder []ir.EnvVar
	// invocation, if set, lets sub-makes run in this process.
	invocation *Invocation
}

type entry struct {
	node executor.Node
	file *eval.File
	// scope is the file's variables when it is built for parent.
	scope  *eval.Scope
	parent *executor.Node
}

func (s *source) node(file *eval.File) *executor.Node {
	if file.Index == 0 {
		if len(s.unused) == 0 {
			s.unused = make([]entry, min(max(len(s.entries), 16), 256))
		}
		e := &s.unused[0]
		e.file, e.node.Name, e.node.ID, e.node.Phony = file, file.Name, int32(len(s.entries)), file.Phony
		s.unused, s.entries = s.unused[1:], append(s.entries, e)
		file.Index = int32(len(s.entries))
	}
	return &s.entries[file.Index-1].node
}

// scope returns a node's variables. An intermediate file may be examined for one target and built for another.
func (s *source) scope(n, parent *executor.Node) (*eval.Scope, error) {
	e := s.entries[n.ID]
	if e.scope != nil && e.parent == parent && (parent == nil || !parent.Intermediate || s.m.AllSecondary) {
		return e.scope, nil
	}
	var inherited *eval.Scope
	var err error
	if parent != nil {
		if inherited, err = s.scope(parent, parent.Parent()); err != nil || e.file.Head != nil {
			return inherited, err
		}
	}
	e.parent = parent
	e.scope, err = s.m.Scope(e.file, inherited)
	return e.scope, err
}

// Prepare implements executor.Source.
func (s *source) Prepare(n, parent *executor.Node) error {
	file := s.entries[n.ID].file
	if n.Built() {
		return nil
	}
	if len(s.m.Carried) > 0 && !file.Phony {
		if _, carried := s.m.Carried[s.m.Abs(file.Name)]; carried {
			n.Freeze()
			return nil
		}
	}
	scope, err := s.scope(n, parent)
	if err != nil {
		return err
	}
	same, err := s.resolver.Prepare(file, scope)
	if err != nil {
		return err
	}
	if same != file {
		n.Same = s.node(same)
		return nil
	}
	n.Found, n.Pos, n.HasRule, n.HasRecipe = file.Found, file.Pos, file.IsTarget, file.Recipe != nil
	n.DoubleColon, n.Entry, n.Precious, n.LowResolution = file.Entries != nil, file.Head != nil, file.Precious, file.LowResolution
	n.Intermediate, n.Temporary, n.DeleteOnError = file.Intermediate, s.resolver.Temporary(file), s.m.DeleteOnError
	deps, err := s.resolver.AllPrereqs(file, scope)
	if err != nil {
		return err
	}
	n.Prereqs, n.ByPattern = make([]executor.Edge, 0, len(deps)+len(file.Entries)), file.ByPattern
	for _, rule := range file.Entries {
		n.Prereqs = append(n.Prereqs, executor.Edge{Node: s.node(rule)})
	}
	for _, dep := range deps {
		n.Prereqs = append(n.Prereqs, executor.Edge{Node: s.node(dep.File), OrderOnly: dep.OrderOnly, Wait: dep.Wait, Hidden: dep.Hidden})
	}
	for _, peer := range file.Also {
		n.Also = append(n.Also, s.node(peer))
	}
	return nil
}

// fileOf returns a node's file, under the path that the build has settled on.
func (s *source) fileOf(n *executor.Node) *eval.File {
	file := s.entries[n.ID].file
	file.Found = n.Found
	return file
}

// Script implements executor.Source.
func (s *source) Script(n *executor.Node, newer []*executor.Node) (*executor.Script, error) {
	file := s.fileOf(n)
	if s.beforeRecipe != nil && !file.Recipe.IsEmpty() {
		if err := s.beforeRecipe(file); err != nil {
			return nil, err
		}
	}
	scope, err := s.scope(n, n.Parent())
	if err != nil {
		return nil, err
	}
	deps := make([]eval.Dep, len(n.Prereqs))
	for i, edge := range n.Prereqs {
		deps[i] = eval.Dep{File: s.fileOf(edge.Node), OrderOnly: edge.OrderOnly, Hidden: edge.Hidden}
	}
	autos := s.m.AutosFor(file, deps)
	for _, prereq := range newer {
		autos.Newer = append(autos.Newer, eval.Dep{File: s.fileOf(prereq)})
	}
	expanded, err := s.m.ExpandRecipe(file, scope, autos)
	if err != nil || len(expanded.Commands) == 0 {
		return &executor.Script{}, err
	}
	script := &executor.Script{Shell: expanded.Shell, OneShell: s.m.OneShell, Env: proc.WithShim(proc.ApplyEnv(s.m.Env, expanded.Env))}
	if s.inOrder != nil {
		script.Task = file.Phony || isTask(file.Name, expanded.Commands)
		script.Env = proc.ApplyEnv(script.Env, s.inOrder)
	}
	for _, command := range expanded.Commands {
		if len(s.m.Carried) > 0 {
			carried := func(abs string) (string, bool) { text, ok := s.m.Carried[abs]; return text, ok }
			if command.Text, err = standin.Redirect(command.Text, s.m.View.Dir, carried); err != nil {
				return nil, err
			}
		}
		runnable := executor.Command{Command: command}
		if s.invocation != nil {
			s.invocation.inProcess(&runnable, script, s.m.View.Dir, s.m.Options.Question)
		}
		script.Commands = append(script.Commands, runnable)
	}
	return script, nil
}

// Finished implements executor.Source.
func (s *source) Finished(n *executor.Node) {
	if !s.entries[n.ID].file.Recipe.IsEmpty() {
		s.resolver.Forget()
	}
}

// Hint suggests the target that a name may be a misspelling of.
func Hint(m *eval.Machine, name string) string {
	names := make([]string, 0, len(m.Targets))
	for _, target := range m.Targets {
		if target.Name[0] != '.' {
			names = append(names, target.Name)
		}
	}
	return text.Nearest(name, names)
}
