package mk

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

// source feeds the executor from the rules, and completes each file when it is first reached.
type source struct{ *Build }

func (s source) Prepare(n, _ *executor.Node) error {
	f := s.byID[n.ID]
	if n.Built() {
		return nil
	}
	if err := catch(func() { s.resolve(f) }); err != nil || n.Same != nil {
		return err
	}
	n.HasRecipe, n.DeleteOnError = f.recipe != nil, s.declares(".DELETE_ON_ERROR")
	n.Precious, n.LowResolution, n.Temporary = f.is(".PRECIOUS"), f.is(".LOW_RESOLUTION_TIME"), s.isTemporary(f)
	for _, entry := range f.entries {
		n.Prereqs = append(n.Prereqs, executor.Edge{Node: &entry.Node})
	}
	for i, need := range f.needs {
		wait := need.wait || i > 0 && f.is(".NOTPARALLEL")
		n.Prereqs = append(n.Prereqs, executor.Edge{Node: &s.enter(need.name).Node, OrderOnly: need.orderOnly, Wait: wait})
	}
	for _, peer := range f.also {
		n.Also = append(n.Also, &peer.Node)
		for _, need := range peer.needs {
			other := s.enter(need.name)
			listed := slices.ContainsFunc(n.Prereqs, func(e executor.Edge) bool { return e.Node == &other.Node })
			if !listed && other != f && !slices.Contains(f.also, other) {
				n.Prereqs = append(n.Prereqs, executor.Edge{Node: &other.Node, OrderOnly: need.orderOnly, Wait: need.wait, Hidden: true})
			}
		}
	}
	return nil
}

// resolve searches folders for a file, and pattern rules for its recipe.
func (b *Build) resolve(f *file) {
	if f.ready {
		return
	}
	f.ready = true
	if same := b.locate(f); same != f {
		f.Same = &same.Node
		return
	}
	if f.recipe == nil && !f.Phony && !f.searched && !f.DoubleColon {
		if m := b.findRule(f.Name, f, false); m != nil {
			b.install(f, m)
			f.ByPattern = f.also != nil
		}
		f.searched = true
	}
	if fallback := b.files[".DEFAULT"]; fallback != nil && f.recipe == nil && !f.HasRule {
		f.recipe = fallback.recipe
	}
	for _, made := range append([]*file{f}, f.also...) {
		made.needs = b.settle(made, made.needs)
	}
}

func (b *Build) isTemporary(f *file) bool {
	return f.Intermediate && !f.asked && !f.is(".PRECIOUS") && !f.is(".SECONDARY") && !f.is(".NOTINTERMEDIATE") && !b.forAll[".SECONDARY"]
}

// scopeOf returns a target's own variables, those of the patterns that match it, and behind them those that it inherits.
func (b *Build) scopeOf(f *file) *scope {
	inherited := b.global
	if parent := f.Parent(); parent != nil {
		inherited = b.scopeOf(b.byID[parent.ID])
	}
	if f.head != nil {
		return inherited
	}
	if f.patterns == nil {
		f.patterns = b.newScope()
		defer b.enterScope(f.patterns, nil)()
		for _, a := range b.patternVars {
			if stem, ok := a.pattern.Match(f.Name); ok && stem != "" {
				v := a.apply(f.patterns)
				if a.mark(v); v != nil {
					v.export = a.export
				}
			}
		}
	}
	return &scope{vars: cmp.Or(f.own, &scope{}).vars, next: &scope{vars: f.patterns.vars, next: inherited, inherits: true}}
}

func (s source) Script(n *executor.Node, newer []*executor.Node) (*executor.Script, error) {
	f, script := s.byID[n.ID], &executor.Script{OneShell: s.declares(".ONESHELL")}
	f.newer = newer
	return script, catch(func() {
		defer s.enterScope(s.scopeOf(f), f)()
		var expanded []string
		for _, l := range f.recipe.lines {
			expanded = append(expanded, s.expandLine(l))
		}
		if script.Shell = s.shell(); script.OneShell {
			expanded = []string{strings.Join(expanded, "\n")}
		}
		var commands []ir.Command
		for i, command := range expanded {
			commands = proc.AppendCommands(commands, s.redirect(command), s.flagsOf(f, f.recipe.lines[i].text), script.OneShell, script.Shell)
		}
		for _, command := range commands {
			script.Commands = append(script.Commands, executor.Command{Command: command})
		}
		if !proc.OnlyTokens(commands, script.Shell) {
			script.Env = s.environ()
		}
	})
}

func (b *Build) expandLine(l line) string {
	expanded, err := datafile.Expand(l.text, func(name string) string {
		if f := l.with[name]; f != nil {
			return f()
		}
		return b.Get(name)
	})
	b.check(err)
	return expanded
}

func (b *Build) flagsOf(f *file, command string) ir.Line {
	prefix := command[:len(command)-len(strings.TrimLeft(command, "@-+ \t"))]
	return ir.Line{
		Silent: strings.Contains(prefix, "@") || f.is(".SILENT"),
		Ignore: strings.Contains(prefix, "-") || f.is(".IGNORE") || b.forAll[".IGNORE"] || b.flags.has('i'),
		Always: strings.Contains(prefix, "+") || strings.Contains(command, "${MAKE}"),
	}
}

func (s source) Finished(*executor.Node) { clear(s.impossible) }

// automatic returns the current target's $@, $<, $^, $+, $|, $? or $*, or such a variable's form with D or F.
func (b *Build) automatic(name string) (value string, ok bool) {
	f := b.target
	if len(name) == 2 && name[0] != '|' && (name[1] == 'D' || name[1] == 'F') {
		value, ok = b.automatic(name[:1])
		return text.FileParts(name[1], value), ok
	}
	switch name {
	case "@":
		return f.Name, true
	case "%":
		return "", true
	case "*":
		for i := 0; f.stem == nil && i < len(b.suffixes); i++ {
			if stem, ok := strings.CutSuffix(f.Name, b.suffixes[i]); ok && stem != "" {
				return stem, true
			}
		}
		return *cmp.Or(f.stem, new(string)), true
	case "<", "^", "+", "|", "?":
		return b.prerequisites(f, name).String(), true
	}
	return "", false
}

// prerequisites lists those that an automatic variable holds. One that is both normal and order-only counts as normal.
func (b *Build) prerequisites(f *file, name string) (list List) {
	normal, listed := map[*executor.Node]bool{}, map[*executor.Node]bool{}
	for _, edge := range f.Prereqs {
		normal[edge.Node] = normal[edge.Node] || !edge.OrderOnly && !edge.Hidden
	}
	if fallback := b.files[".DEFAULT"]; name == "<" && fallback != nil && fallback.recipe == f.recipe {
		return List{f.Name}
	}
	for _, edge := range f.Prereqs {
		switch n := edge.Node; {
		case edge.Hidden, edge.OrderOnly && (name == "<" || name == "+"):
		case name == "<":
			return List{n.Path()}
		case name == "+", !listed[n] && normal[n] != (name == "|") && (name != "?" || slices.Contains(f.newer, n)):
			listed[n], list = true, append(list, n.Path())
		}
	}
	return list
}
