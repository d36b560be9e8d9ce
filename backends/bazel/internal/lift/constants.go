package lift

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

// constants keeps track of the values that are written under a variable's name.
type constants struct {
	keys   map[string]rule.Ref
	counts map[string]int
	shares map[share]*part
	// varied holds the names of variables that differ from one target to another.
	varied map[string]bool
}

type share struct {
	variable ir.VarID
	attr     string
	cross    bool
}

// part is what one variable contributes to one attribute.
type part struct {
	name  string
	words []string
	// command means that the variable starts with a program.
	command bool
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

// variableWalk visits each variable that expressions name, once.
type variableWalk struct {
	graph *ir.Graph
	seen  map[int32]bool
	visit func(ir.VarID, *ir.Variable)
}

func (w *variableWalk) recipe(id ir.RecipeID) {
	for _, line := range w.graph.Recipes[id].Lines {
		w.through(line.Expr)
	}
}

func (w *variableWalk) through(expr ir.Expr) {
	for _, p := range expr {
		for _, arg := range p.Args {
			w.through(arg)
		}
		if p.Kind == ir.Ref && !w.seen[p.Index] {
			w.seen[p.Index] = true
			w.visit(ir.VarID(p.Index), w.graph.Variables[p.Index])
		}
	}
}

// named returns the words of an attribute, with each run that a variable supplies replaced by a constant. It tries
// the variables that the recipe names, and where one does not fit, those that it is made of.
func (l *lifter) named(a *plan.Action, attr string, words []string) rule.Value {
	if len(words) == 0 {
		return nil
	}
	terms := []rule.Value{rule.List(words)}
	w := &variableWalk{graph: l.Graph, seen: map[int32]bool{}}
	w.visit = func(id ir.VarID, v *ir.Variable) {
		if !settled(v) {
			w.through(v.Expr)
			return
		}
		// A variable that holds a whole command, or differs by target, is a worse name than those in it.
		part := l.partOf(share{id, attr, a.Compile != nil && a.Compile.Driver.Target != ""})
		if part.command || l.varied[v.Name] {
			w.through(v.Expr)
		}
		if !l.substitute(&terms, part, v.Pos) {
			w.through(v.Expr)
		}
	}
	w.recipe(a.Step.Recipe)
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

func (l *lifter) partOf(key share) *part {
	if l.shares[key] != nil {
		return l.shares[key]
	}
	v := l.Graph.Variables[key.variable]
	options := toolchain.ParseFlags(l.Reader.Fields(v.Value))
	// Flags that no command uses are not among those left to Bazel.
	dropped := l.dropped
	l.dropped = map[string]bool{}
	sorted := l.sortFlags(options, l.Plan.Workspace, key.cross)
	l.dropped = dropped
	command := len(options) > 0 && options[0].Name == ""
	p := &part{name: v.Name, command: command}
	switch key.attr {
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
		if name := strings.ToUpper(v.Name); compiles && !strings.Contains(name, "LD") && !strings.Contains(name, "LIB") {
			p.name += "_LINKOPTS"
		}
	}
	if l.shares == nil {
		l.shares = map[share]*part{}
	}
	l.shares[key] = p
	return p
}

// maxNamedText bounds the values that are looked at as names for text. Longer ones are lists of files.
const maxNamedText = 4096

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
			if _, shaped := slices.BinarySearch(pinned, v.Name); shaped || !settled(v) || v.Pos.File == "" || strings.Contains(v.Value, "$") || len(v.Value) > maxNamedText || namesFile(a, v.Value) {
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

// namesFile reports whether a value holds one of the action's files, so that changing it alone would break the rule.
func namesFile(a *plan.Action, value string) bool {
	for word := range strings.FieldsSeq(value) {
		is := func(f *plan.File) bool { return f.Path == cc.Abs(a.Script.Dir, word) }
		if slices.ContainsFunc(a.Inputs, is) || slices.ContainsFunc(a.Outputs, is) {
			return true
		}
	}
	return false
}

func (l *lifter) findVaried() {
	l.varied = map[string]bool{}
	values, recipes := map[string]string{}, map[ir.RecipeID]bool{}
	w := &variableWalk{graph: l.Graph, seen: map[int32]bool{}}
	w.visit = func(_ ir.VarID, v *ir.Variable) {
		if value, again := values[v.Name]; again && value != v.Value {
			l.varied[v.Name] = true
		}
		values[v.Name] = v.Value
		w.through(v.Expr)
	}
	for _, a := range l.actions {
		if a.Kind == plan.Object && !recipes[a.Step.Recipe] {
			recipes[a.Step.Recipe] = true
			w.recipe(a.Step.Recipe)
		}
	}
}

// inlineRare writes out the constants that one rule uses, where a name has so many values that it tells nothing.
func (l *lifter) inlineRare() {
	w := l.Result.Workspace
	uses, values := map[rule.Ref]int{}, map[string]int{}
	var rules []*rule.Rule
	for _, pkg := range w.Packages {
		rules = append(rules, pkg.Rules...)
	}
	for _, r := range rules {
		rule.Walk(rule.Dict(r.Attrs), func(v rule.Value) {
			if key, ok := v.(rule.Ref); ok {
				if uses[key]++; uses[key] == 1 {
					values[w.Constants[key].Name]++
				}
			}
		})
	}
	for _, r := range rules {
		for _, attr := range []string{"copts", "local_defines", "linkopts", "user_link_flags"} {
			terms, ok := r.Get(attr).(rule.Sum)
			if !ok {
				terms = rule.Sum{r.Get(attr)}
			}
			for i, term := range terms {
				if key, ok := term.(rule.Ref); ok && uses[key] == 1 && values[w.Constants[key].Name] > 2 {
					terms[i] = w.Constants[key].Value
				}
			}
			r.Set(attr, rule.Concat(terms))
		}
	}
}
