package lift

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// constants keeps track of the values that are written under a variable's name.
type constants struct {
	keys   map[string]rule.Ref
	counts map[string]int
	shares map[share]*part
}

type share struct {
	variable ir.VarID
	attr     string
	language cc.Language
}

// part is what one variable contributes to one attribute.
type part struct {
	name  string
	words []string
}

// constant returns a reference to the value, under a name made from a variable's.
func (l *lifter) constant(name string, pos ir.Pos, value rule.Value) rule.Ref {
	if l.keys == nil {
		l.keys, l.counts = map[string]rule.Ref{}, map[string]int{}
	}
	name = strings.ToUpper(strings.Trim(strings.Map(func(r rune) rune {
		if plan.IsIdentifier("_" + string(r)) {
			return r
		}
		return '_'
	}, name), "_"))
	if !plan.IsIdentifier(name) {
		name = "VAR_" + name
	}
	identity := fmt.Sprintf("%s %#v", name, value)
	if l.keys[identity] == "" {
		family := fmt.Sprintf("%s %T", name, value)
		l.counts[family]++
		key := rule.Ref(fmt.Sprintf("%s %06d", family, l.counts[family]))
		l.keys[identity] = key
		l.Result.Workspace.Constants[key] = &rule.Constant{Name: name, Source: l.source(pos), Value: value}
	}
	return l.keys[identity]
}

// settled reports whether a variable is the makefile's own, or a user's, and has one value throughout a recipe.
func settled(v *ir.Variable) bool {
	builtIn := v.Pos.File == "" && strings.Contains(v.Name, ".")
	return !v.PerStep && !v.Deferred && !builtIn && strings.TrimSpace(v.Value) != ""
}

// named returns the words of an attribute, with each run that a variable supplies replaced by a constant. It tries
// the variables that the recipe names, and where one does not fit, those that it is made of.
func (l *lifter) named(a *plan.Action, attr string, words []string) rule.Value {
	if len(words) == 0 {
		return nil
	}
	terms := []rule.Value{rule.List(words)}
	seen := map[int32]bool{}
	var try func(ir.Expr)
	try = func(expr ir.Expr) {
		for _, p := range expr {
			for _, arg := range p.Args {
				try(arg)
			}
			if p.Kind != ir.Ref || seen[p.Index] {
				continue
			}
			seen[p.Index] = true
			v := l.Graph.Variables[p.Index]
			if !settled(v) || !l.substitute(&terms, l.partOf(a, ir.VarID(p.Index), attr), v.Pos) {
				try(v.Expr)
			}
		}
	}
	for _, line := range l.Graph.Recipes[a.Step.Recipe].Lines {
		try(line.Expr)
	}
	return rule.Concat(terms...)
}

func (l *lifter) substitute(terms *[]rule.Value, p *part, pos ir.Pos) bool {
	for i, term := range *terms {
		list, _ := term.(rule.List)
		for start := 0; len(p.words) > 0 && start+len(p.words) <= len(list); start++ {
			if end := start + len(p.words); slices.Equal(list[start:end], p.words) {
				*terms = slices.Replace(*terms, i, i+1, rule.Value(list[:start]), rule.Value(l.constant(p.name, pos, rule.List(p.words))), rule.Value(list[end:]))
				return true
			}
		}
	}
	return false
}

func (l *lifter) partOf(a *plan.Action, id ir.VarID, attr string) *part {
	key := share{variable: id, attr: attr}
	if a.Compile != nil {
		key.language = a.Compile.Language
	}
	if l.shares[key] != nil {
		return l.shares[key]
	}
	v := l.Graph.Variables[id]
	options := cc.ParseFlags(l.Reader.Fields(v.Value))
	// Flags that no command uses are not among those left to Bazel.
	dropped := l.dropped
	l.dropped = map[string]bool{}
	sorted := l.sortFlags(options, l.Plan.Workspace, key.language)
	l.dropped = dropped
	p := &part{name: v.Name}
	command := len(options) > 0 && options[0].Name == ""
	switch attr {
	case "copts":
		if p.words = sorted.copts; command {
			p.name += "_COPTS"
		}
	case "local_defines":
		if p.words = sorted.defines; command || len(sorted.copts) > 0 {
			p.name += "_DEFINES"
		}
	default:
		compiles := false
		for _, f := range options {
			if compiles = compiles || f.Name != "" && !f.Links(); f.Links() && (f.Name != "-L" || strings.HasPrefix(f.Value, "/")) {
				for _, word := range f.Words() {
					p.words = append(p.words, option(word))
				}
			}
		}
		if compiles || command && len(sorted.copts) > 0 {
			p.name += "_LINKOPTS"
		}
	}
	if l.shares == nil {
		l.shares = map[share]*part{}
	}
	l.shares[key] = p
	return p
}

// text returns one of a script's commands, with the values of its recipe's live variables replaced by constants.
// A value is recognised by the literal text around it, so that a short one is not seen where it does not belong.
func (l *lifter) text(a *plan.Action, command string) rule.Value {
	var terms []rule.Value
	pinned := l.Graph.Makes[a.Step.Make].Pinned
	for _, line := range l.Graph.Recipes[a.Step.Recipe].Lines {
		for i, p := range line.Expr {
			if p.Kind != ir.Ref {
				continue
			}
			v := l.Graph.Variables[p.Index]
			if _, shaped := slices.BinarySearch(pinned, v.Name); shaped || !settled(v) || v.Pos.File == "" || strings.Contains(v.Value, "$") {
				continue
			}
			before, after := "", ""
			if i > 0 && line.Expr[i-1].Kind == ir.Literal {
				before = line.Expr[i-1].Text
				before = strings.TrimLeft(before[max(0, len(before)-8):], "@+\t")
			}
			if i+1 < len(line.Expr) && line.Expr[i+1].Kind == ir.Literal {
				after = line.Expr[i+1].Text[:min(1, len(line.Expr[i+1].Text))]
			}
			at := strings.Index(command, before+v.Value+after)
			if at < 0 || len(strings.TrimSpace(before))+len(v.Value) < 4 {
				continue
			}
			at += len(before)
			terms = append(terms, rule.String(command[:at]), l.constant(v.Name, v.Pos, rule.String(v.Value)))
			command = command[at+len(v.Value):]
		}
	}
	if len(terms) == 0 {
		return rule.String(command)
	}
	return rule.Concat(append(terms, rule.String(command))...)
}
