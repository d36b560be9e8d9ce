package ninja

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/ir"
)

// templates writes command lines in terms of shared rules and named variables.
//
// It evaluates nothing. It goes along the finished command with the recipe's expression as a guide, and gives names
// to the stretches that it recognises, so a rule with its bindings always spells the very command that it came from.
type templates struct {
	names
	g *ir.Graph

	plan    *flat.Plan
	node    *flat.Node
	command string
	// at is how much of the command the template covers. Nothing is looked for beyond end.
	at, end int
	// hole, if set, names the text from at to the next stretch that is recognised.
	hole string
	// anchored means that the recipe's last part was found.
	anchored bool

	template, bindings []byte
	bound              []binding
	// explicit is how many inputs $in stands for, or -1 while it is unused.
	explicit int
}

type binding struct{ name, value string }

func (t *templates) init(g *ir.Graph) {
	t.g = g
	t.names.init(g)
}

func (t *templates) begin(plan *flat.Plan, n *flat.Node, command string) {
	t.plan, t.node, t.command, t.at, t.explicit = plan, n, command, 0, -1
	t.template, t.bindings, t.bound = t.template[:0], t.bindings[:0], t.bound[:0]
}

func (t *templates) script(path string) {
	t.template = append(t.template, "/bin/sh $script"...)
	t.bind("script", path)
}

// explicitInputs leaves a compiler's source first even where $in is unused, for the sake of "ninja -t compdb".
func (t *templates) explicitInputs() int {
	if t.explicit < 0 {
		return min(1, len(t.node.Inputs))
	}
	return t.explicit
}

func (t *templates) express(spans []span) {
	var lines []ir.Line
	commands := 0
	if t.node.Kind == flat.Run && !t.node.Partial {
		lines, commands = t.g.Recipes[t.g.Steps[t.node.Step].Recipe].Lines, len(t.node.Commands)
	}
	next := 0
	for _, s := range spans {
		t.literalTo(s.start)
		t.end = s.end
		switch {
		case s.start == s.end:
		case s.name == "env" || s.name == "mk2x" || s.name == "has_mk2x":
			t.shared(t.define(s.name, t.command[s.start:s.end], nil), s.end)
		case s.name != "":
			t.own(s.name, s.end)
		case len(lines) == commands && commands > 0:
			t.line(lines[next].Expr)
			next++
		default:
			// A line has expanded to no command or to several.
			for _, line := range lines {
				t.line(line.Expr)
			}
		}
		if t.hole != "" {
			t.fillHole(s.end)
		}
		t.literalTo(s.end)
	}
	t.literalTo(len(t.command))
}

func (t *templates) line(expr ir.Expr) {
	t.anchored = false
	t.parts(expr, "arg")
}

// parts follows an expression. What cannot be known without evaluating it becomes a hole with the given name.
func (t *templates) parts(expr ir.Expr, name string) {
	for i := range expr {
		switch part := &expr[i]; part.Kind {
		case ir.Literal:
			t.literal(part.Text)
		case ir.Ref:
			t.variable(ir.VarID(part.Index))
		case ir.Auto:
			t.automatic(part.Text)
		default:
			t.openHole(name)
		}
	}
}

func (t *templates) openHole(name string) {
	if t.hole == "" {
		t.hole = name
	}
}

// find moves to the next place where text stands, and reports whether there is one.
func (t *templates) find(text string) bool {
	offset := strings.Index(t.command[t.at:t.end], text)
	if t.anchored = offset >= 0; !t.anchored {
		return false
	}
	if t.hole != "" {
		t.fillHole(t.at + offset)
	} else {
		t.literalTo(t.at + offset)
	}
	return true
}

func (t *templates) literal(text string) {
	for stretch := range strings.SplitSeq(text, "\n") {
		if !t.anchored && t.hole == "" {
			stretch = strings.TrimLeft(stretch, "@-+ \t")
		}
		stretch = strings.TrimSuffix(stretch, `\`)
		// A hole may hold blanks itself.
		if stretch != "" && (t.hole == "" || strings.TrimSpace(stretch) != "") && t.find(stretch) {
			t.literalTo(t.at + len(stretch))
		}
	}
}

func (t *templates) variable(id ir.VarID) {
	switch v := t.g.Variables[id]; {
	case v.PerStep || v.Deferred:
		t.parts(v.Expr, t.identifier(v.Name))
	case v.Value == "":
		if t.anchored && t.hole == "" {
			t.shared(t.defineVariable(id), t.at)
		}
	case !t.anchored && t.hole == "" && strings.IndexByte("@-+", v.Value[0]) >= 0:
		// The value holds the line's prefix.
	case t.find(v.Value):
		t.shared(t.defineVariable(id), t.at+len(v.Value))
	default:
		t.openHole(t.identifier(v.Name))
	}
}

func (t *templates) automatic(name string) {
	step, inputs := t.g.Steps[t.node.Step], t.node.Inputs
	switch name {
	case "@":
		if !t.find(step.Name) {
			t.openHole("target")
		} else if len(t.node.Outputs) == 1 && t.plan.Path(t.node.Outputs[0]) == step.Name && isShellSafe(step.Name) {
			t.reference("out", t.at+len(step.Name))
		} else {
			t.own("target", t.at+len(step.Name))
		}
	case "<":
		if len(step.Prereqs) == 0 {
			return
		}
		if source := t.g.Steps[step.Prereqs[0].Step].Name; !t.find(source) {
			t.openHole("source")
		} else if !t.useInputs(inputs[:min(1, len(inputs))], t.at+len(source)) {
			t.own("source", t.at+len(source))
		}
	case "^", "+":
		if len(inputs) == 0 || t.hole != "" || !t.useInputs(inputs, -1) {
			t.openHole("sources")
		}
	case "*":
		t.openHole("stem")
	case "@D":
		t.openHole("target_dir")
	default:
		t.openHole("arg")
	}
}

// useInputs writes $in, if the command goes on with just those inputs, up to end unless that is -1.
func (t *templates) useInputs(inputs []flat.Ref, end int) bool {
	if len(inputs) == 0 || t.explicit >= 0 && t.explicit != len(inputs) {
		return false
	}
	rest := t.command[t.at:t.end]
	for i, input := range inputs {
		path, ok := t.plan.Path(input), true
		if i > 0 {
			rest, ok = strings.CutPrefix(rest, " ")
		}
		if ok {
			rest, ok = strings.CutPrefix(rest, path)
		}
		if !ok || !isShellSafe(path) {
			return false
		}
	}
	if end >= 0 && end != t.end-len(rest) {
		return false
	}
	t.explicit, t.anchored = len(inputs), true
	t.reference("in", t.end-len(rest))
	return true
}

// isShellSafe reports whether Ninja leaves a path unquoted in $in and $out.
func isShellSafe(path string) bool {
	for i := range len(path) {
		if c := path[i]; !isIdentifierByte(c) && c != '+' && c != '.' && c != '/' {
			return false
		}
	}
	return true
}

func (t *templates) fillHole(end int) {
	name := t.hole
	t.hole = ""
	if text := strings.TrimRight(t.command[t.at:end], " "); text != "" {
		t.own(name, t.at+len(text))
	}
	t.literalTo(end)
}

func (t *templates) literalTo(end int) {
	if end > t.at {
		t.template = appendEscaped(t.template, t.command[t.at:end], len(t.template) == 0)
		t.at = end
	}
}

// reference writes a variable in place of the command up to end.
func (t *templates) reference(name string, end int) {
	t.template = appendReference(t.template, name, t.command[end:])
	t.at = end
}

// own names the command up to end by a variable of the edge.
func (t *templates) own(name string, end int) {
	value := t.command[t.at:end]
	name, isNew := t.reserve(name, value)
	if isNew {
		t.bind(name, value)
	}
	t.reference(name, end)
}

// reserve returns a name that stands for value in this edge, and whether it has yet to be given that meaning.
func (t *templates) reserve(base, value string) (name string, isNew bool) {
	name = base
	for count := 2; ; count++ {
		at := slices.IndexFunc(t.bound, func(b binding) bool { return b.name == name })
		if at < 0 {
			t.bound = append(t.bound, binding{name, value})
			return name, true
		}
		if t.bound[at].value == value {
			return name, false
		}
		name = numbered(base, "-", count)
	}
}

// shared names the command up to end by a variable of the file. A name's later meanings reach the rule through a
// binding, so that the rule stays the same.
func (t *templates) shared(v *variable, end int) {
	name, isNew := t.reserve(v.base, v.value)
	if isNew && name != v.name {
		t.bindings = append(append(append(t.bindings, "  "...), name...), " = "...)
		if len(v.value) <= shortValue && v.name != v.base {
			t.bindings = appendEscaped(t.bindings, v.value, true)
		} else {
			t.bindings = appendReference(t.bindings, v.name, "")
			t.use(v)
		}
		t.bindings = append(t.bindings, '\n')
	} else if isNew {
		t.use(v)
	}
	t.reference(name, end)
}

func (t *templates) bind(name, value string) {
	t.bindings = append(append(append(t.bindings, "  "...), name...), " = "...)
	t.bindings = append(appendEscaped(t.bindings, value, true), '\n')
}
