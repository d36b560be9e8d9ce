package eval

import (
	"slices"

	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// Value is expanded text together with how it is put together.
type Value struct {
	// Text is the result, or if it is Unknown, those stretches of it that are known.
	Text  string
	Parts ir.Expr
	Traits
}

// Traits are what a traced value depends on.
type Traits struct {
	// Unknown values can be had only as a recipe starts.
	Unknown bool
	// NamesMake means that $(MAKE) is part of it.
	NamesMake bool
	// Scoped means that it uses a variable to which some target or pattern gives a value.
	Scoped bool
	// ListsPrereqs means that it uses $^, $+ or $?.
	ListsPrereqs bool
	// perStep values use automatic variables; contextual ones may differ between targets or calls.
	perStep, contextual bool
	// effects means that expanding it at build time does something besides giving text.
	effects bool
}

func (t *Traits) add(other Traits) {
	t.Unknown, t.NamesMake = t.Unknown || other.Unknown, t.NamesMake || other.NamesMake
	t.Scoped, t.ListsPrereqs = t.Scoped || other.Scoped, t.ListsPrereqs || other.ListsPrereqs
	t.perStep, t.contextual, t.effects = t.perStep || other.perStep, t.contextual || other.contextual, t.effects || other.effects
}

// live returns the parts, or nil if they are plain text.
func (v Value) live() ir.Expr {
	if len(v.Parts) == 0 || len(v.Parts) == 1 && v.Parts[0].Kind == ir.Literal {
		return nil
	}
	return v.Parts
}

func literal(s string) ir.Expr {
	if s == "" {
		return nil
	}
	return ir.Expr{{Text: s}}
}

// TraceMode says what a trace does at a function whose result may differ from build to build.
type TraceMode uint8

const (
	// Defer leaves it for the build.
	Defer TraceMode = iota
	// Forecast guesses its result in a clean build, where that takes nothing but reading.
	Forecast
	// Commit evaluates it now if it only reads, and guards the result.
	Commit
	// immediate runs it, as an assignment does.
	immediate
)

// tracer expands text while keeping variables, automatic variables and deferred calls apart.
type tracer struct {
	m    *Machine
	mode TraceMode
	// mayRun decides whether a command is run under Forecast and Commit.
	mayRun func(command string) bool
	// guesses counts the enclosing branches whose condition is unknown.
	guesses int
	level
}

// level is the state of the value that a tracer is putting together.
type level struct {
	// firstPart and firstByte are where its parts and text begin on the machine's stacks.
	firstPart, firstByte int
	// only holds its text while that is one piece, which then need not be copied.
	only string
	Traits
}

// begin starts a value of its own, and returns the state to which end goes back.
func (t *tracer) begin() level {
	outer := t.level
	t.level = level{firstPart: len(t.m.parts), firstByte: len(t.m.buf)}
	return outer
}

func (t *tracer) end(outer level) Value {
	m := t.m
	v := Value{Text: t.only, Traits: t.Traits}
	if len(m.buf) > t.firstByte {
		v.Text = m.take(t.firstByte)
	}
	if parts := m.parts[t.firstPart:]; len(parts) > 0 {
		v.Parts = m.keepParts(parts)
	}
	m.parts, t.level = m.parts[:t.firstPart], outer
	return v
}

// keepParts copies parts into storage that is allocated many at a time.
func (m *Machine) keepParts(parts ir.Expr) ir.Expr {
	if len(parts) > 16 {
		return slices.Clip(slices.Clone(parts))
	}
	if len(m.spareParts) < len(parts) {
		m.spareParts = make(ir.Expr, 128)
		m.partsBlock = m.spareParts
	}
	kept := m.spareParts[:len(parts):len(parts)]
	m.spareParts = m.spareParts[copy(kept, parts):]
	return kept
}

// collect runs f, and returns what it produced in place of adding it to the enclosing value.
func (t *tracer) collect(f func()) Value {
	outer := t.begin()
	f()
	return t.end(outer)
}

func (t *tracer) value(expr syntax.Expr) Value {
	outer := t.begin()
	t.expr(expr)
	return t.end(outer)
}

// write adds to the value's text, but not to its parts.
func (t *tracer) write(s string) {
	if t.only == "" && len(t.m.buf) == t.firstByte {
		t.only = s
	} else if s != "" {
		t.m.buf, t.only = append(append(t.m.buf, t.only...), s...), ""
	}
}

func (t *tracer) text(s string) {
	t.write(s)
	t.addPart(ir.Part{Text: s})
}

func (t *tracer) addPart(part ir.Part) { t.m.parts = appendPartAfter(t.m.parts, t.firstPart, part) }

// AppendPart adds a part to an expression, and joins literals while they are short.
func AppendPart(expr ir.Expr, part ir.Part) ir.Expr { return appendPartAfter(expr, 0, part) }

// appendPartAfter is AppendPart for the expression that starts at parts[first].
func appendPartAfter(parts ir.Expr, first int, part ir.Part) ir.Expr {
	last := len(parts) - 1
	switch {
	case part.Kind != ir.Literal:
	case part.Text == "":
		return parts
	case last >= first && parts[last].Kind == ir.Literal && len(parts[last].Text) < 4096:
		parts[last].Text += part.Text
		return parts
	}
	return append(parts, part)
}

func (t *tracer) emit(v Value) {
	t.write(v.Text)
	for _, part := range v.Parts {
		t.addPart(part)
	}
	t.add(v.Traits)
}

// settle takes a value as it is now, so that its variables shape the graph.
func (t *tracer) settle(v Value) string {
	t.m.pinParts(v.Parts)
	t.contextual, t.Scoped, t.ListsPrereqs = t.contextual || v.contextual, t.Scoped || v.Scoped, t.ListsPrereqs || v.ListsPrereqs
	return v.Text
}

// known is settle for a value that a trace cannot do without.
func (t *tracer) known(expr syntax.Expr, what string) string {
	v := t.value(expr)
	if v.Unknown {
		t.m.needMakefiles("%s is known only as the recipe starts", what)
	}
	return t.settle(v)
}

// plain expands a node as usual, which pins all that it reads.
func (t *tracer) plain(node *syntax.Node) {
	start := len(t.m.buf)
	t.m.expandNode(node)
	t.text(t.m.take(start))
	t.contextual = true
}

func (t *tracer) expr(expr syntax.Expr) {
	for i := range expr {
		t.node(&expr[i])
	}
}

// maxTracedWork is how much of one line's work is traced. The rest is pinned, which takes far less memory.
const maxTracedWork = 100_000

func (t *tracer) node(node *syntax.Node) {
	switch node.Kind {
	case syntax.Literal:
		t.text(node.Text)
	case syntax.Ref:
		if t.mode == immediate && t.m.work > maxTracedWork {
			t.plain(node)
			return
		}
		t.reference(t.m.symbol(node.Text))
	case syntax.Computed:
		reference := syntax.Reference(t.known(node.Args[0], "the name of a variable"))
		t.node(&reference)
	case syntax.Pure:
		var args [3]Value
		for i, arg := range node.Args {
			args[i] = t.value(arg)
		}
		t.pure(node, args[:len(node.Args)])
	case syntax.Special:
		t.special(node)
	case syntax.Invalid:
		if t.guesses == 0 {
			t.m.fail("%s", node.Text)
		}
		t.deferred("error", true, Value{Parts: literal(node.Text)})
	}
}

func (t *tracer) values(args []syntax.Expr) []Value {
	values := make([]Value, len(args))
	for i, arg := range args {
		values[i] = t.value(arg)
	}
	return values
}

func (t *tracer) pure(node *syntax.Node, args []Value) {
	m, live := t.m, false
	if slices.ContainsFunc(args, func(v Value) bool { return v.Unknown }) {
		t.deferred(node.Text, false, args...)
		return
	}
	start, first := len(m.buf), len(m.args)
	for _, arg := range args {
		m.args, live = append(m.args, arg.Text), live || m.isLive(arg.Parts)
	}
	m.apply(node.Func, m.args[first:], start)
	m.args = m.args[:first]
	result := m.take(start)
	if live {
		t.write(result)
		t.addCall(node.Text, args)
		return
	}
	for _, arg := range args {
		t.settle(arg)
		t.NamesMake = t.NamesMake || arg.NamesMake
	}
	t.text(result)
}

// isLive reports whether parts could have another value without a guard breaking.
func (m *Machine) isLive(parts ir.Expr) bool {
	return slices.ContainsFunc(parts, func(p ir.Part) bool {
		return p.Kind != ir.Literal && (p.Kind != ir.Ref || !m.defPinned[p.Index] || m.Defs[p.Index].PerStep)
	})
}

func (t *tracer) addCall(function string, args []Value) {
	call := ir.Part{Kind: ir.Call, Text: function, Args: make([]ir.Expr, len(args))}
	for i, arg := range args {
		call.Args[i] = arg.Parts
		t.add(arg.Traits)
	}
	t.addPart(call)
}

// deferred leaves a call for the build.
func (t *tracer) deferred(function string, effects bool, args ...Value) {
	t.addCall(function, args)
	t.Unknown, t.effects = true, t.effects || effects
}
