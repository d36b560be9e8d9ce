package eval

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// maxGuesses bounds recursion whose end depends on something unknown.
const maxGuesses = 40

func (t *tracer) special(node *syntax.Node) {
	m, args := t.m, node.Args
	if t.mode == immediate {
		switch node.Text {
		case "shell":
			output, probe := m.shell(m.text(args[0]), false)
			t.emit(Value{Text: output, Parts: probe})
		case "wildcard":
			t.emit(m.probeGlob(m.text(args[0])))
		default:
			t.plain(node)
		}
		return
	}
	switch node.Text {
	case "if":
		t.branch(args)
	case "and", "or":
		t.logic(node.Text, args)
	case "intcmp":
		a, b := t.value(args[0]), t.value(args[1])
		if a.Unknown || b.Unknown {
			t.deferred("intcmp", false, append([]Value{a, b}, t.guess(args[2:])...)...)
			return
		}
		branch, result := m.intcmp(t.settle(a), t.settle(b), args)
		t.text(result)
		t.expr(branch)
	case "foreach", "let":
		t.loop(node.Text, args)
	case "call":
		t.call(args)
	case "value", "origin", "flavor":
		name := t.known(args[0], "the name of a variable")
		if s := m.symbol(name); s.setByRecipe || name == "?" {
			m.needMakefiles("$(%s %s) is known only as the recipe starts", node.Text, name)
		}
		t.text(strings.Clone(m.describe(node.Text, name)))
		t.contextual, t.Scoped = true, true
	case "eval":
		t.eval(t.value(args[0]))
	case "guile":
		t.plain(node)
	default:
		t.effect(node.Text, t.values(args))
	}
}

// decided reports whether it is certain if a value is empty, and whether it has text.
func (v Value) decided() (certain, hasText bool) {
	return !v.Unknown || v.Text != "" && !v.effects, v.Text != ""
}

// guess traces expressions that may or may not be expanded at build time.
func (t *tracer) guess(args []syntax.Expr) []Value {
	if t.guesses++; t.guesses > maxGuesses {
		t.m.needMakefiles("how deep this recursion goes is known only as the recipe starts")
	}
	values := t.values(args)
	t.guesses--
	return values
}

func (t *tracer) branch(args []syntax.Expr) {
	condition := t.value(args[0])
	certain, holds := condition.decided()
	if !certain {
		t.deferred("if", false, append([]Value{condition}, t.guess(args[1:])...)...)
		return
	}
	if t.settle(condition); holds {
		t.expr(args[1])
	} else if len(args) > 2 {
		t.expr(args[2])
	}
}

func (t *tracer) logic(function string, args []syntax.Expr) {
	for i, arg := range args {
		v := t.value(arg)
		switch {
		case i == len(args)-1:
			t.emit(v)
		case v.Unknown:
			t.deferred(function, false, append([]Value{v}, t.guess(args[i+1:])...)...)
			return
		case (t.settle(v) == "") == (function == "and"):
			t.emit(v)
			return
		}
	}
}

func unknownLocal(name string) *Value {
	return &Value{Parts: ir.Expr{{Kind: ir.Local, Text: name}}, Traits: Traits{Unknown: true, contextual: true}}
}

func (t *tracer) loop(function string, args []syntax.Expr) {
	m, keep := t.m, len(t.m.locals)
	names, list := t.known(args[0], "the name of a variable"), t.value(args[1])
	if function == "foreach" {
		names, _ = text.NextWord(names)
	}
	switch {
	case list.Unknown:
		for _, name := range text.Fields(names) {
			m.bind(m.symbol(name), "", unknownLocal(name))
		}
		t.deferred(function, false, Value{Parts: literal(names)}, list, t.guess(args[2:])[0])
	case function == "let":
		m.bindWords(names, t.settle(list))
		t.expr(args[2])
	default:
		m.bind(m.symbol(names), "", nil)
		for i, word := range text.Fields(t.settle(list)) {
			if m.spend(); i > 0 {
				t.text(" ")
			}
			m.locals[keep].value = word
			t.expr(args[2])
		}
	}
	m.unbind(keep)
}

func (t *tracer) call(args []syntax.Expr) {
	m := t.m
	name := text.Trim(t.known(args[0], "the function that is called"))
	values := append([]Value{{}}, t.values(args[1:])...)
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = v.Text
	}
	if node, arity, ok := syntax.Function(name); ok {
		t.callBuiltin(node, arity, values[1:], texts[1:])
		return
	}
	// An argument with effects is expanded once, however often the body uses it.
	var bound []Value
	for i, v := range values {
		if v.effects {
			local := strconv.Itoa(i) + "." + strconv.Itoa(len(m.frames))
			bound, values[i], texts[i] = append(bound, Value{Parts: literal(local)}, v), *unknownLocal(local), ""
		}
	}
	s := m.symbol(name)
	v, behind := resolve(s, place{scope: m.scope})
	m.pin(s, v)
	keep, outer := len(m.locals), m.activeParams
	m.bindParams(name, texts, values)
	body := t.collect(func() {
		if v != nil {
			t.content(s, v, behind, inCall)
		}
	})
	m.unbind(keep)
	m.activeParams = outer
	t.contextual, t.Scoped = t.contextual || s.scoped, t.Scoped || s.scoped
	if bound != nil {
		t.deferred("bind", true, append(bound, body)...)
	} else {
		t.emit(body)
	}
}

func (t *tracer) callBuiltin(node syntax.Node, arity syntax.Arity, values []Value, texts []string) {
	if node.Kind == syntax.Pure && len(values) >= max(arity.Min, 1) {
		t.pure(&node, values[:min(len(values), arity.Max)])
		return
	}
	for _, v := range values {
		if v.Unknown {
			t.m.needMakefiles("an argument of $(call %s) is known only as the recipe starts", node.Text)
		}
		t.settle(v)
	}
	builtin := builtinCall(node, arity, texts)
	t.node(&builtin)
}

// effect traces a function that looks at or changes the world.
func (t *tracer) effect(function string, args []Value) {
	m, arg := t.m, args[0]
	reads := function == "wildcard" || function == "realpath" || function == "abspath"
	known := !slices.ContainsFunc(args, func(v Value) bool { return v.Unknown })
	now := known && t.guesses == 0 && t.mode != Defer
	switch {
	case known && reads && text.Trim(arg.Text) == "":
		t.settle(arg)
	case known && function == "abspath", now && reads, now && function == "shell" && t.mayRun(arg.Text):
		start, tracker := len(m.buf), m.Tracker
		t.contextual = true
		if t.mode == Forecast {
			m.Tracker = nil
		} else {
			t.settle(arg)
		}
		defer func() { m.Tracker = tracker }()
		m.strict(function, []string{arg.Text})
		t.text(m.take(start))
	case t.mode == Forecast && (function == "info" || function == "warning"):
	default:
		if s := m.symbol(".SHELLSTATUS"); function == "shell" && !s.setByRecipe {
			s.setByRecipe = true
			m.generation++
		}
		t.deferred(function, !reads, args...)
	}
}

// eval traces $(eval) in a recipe. It can follow an assignment of text to a global variable, and nothing else.
func (t *tracer) eval(v Value) {
	m := t.m
	if !v.Unknown && text.Trim(v.Text) == "" {
		t.settle(v)
		return
	}
	head := v.Text
	if v.Unknown {
		if head = ""; v.Parts[0].Kind == ir.Literal {
			head = v.Parts[0].Text
		}
	}
	name, op, rest, ok := syntax.SplitAssignment(head)
	plain := !strings.Contains(rest, "$")
	if !ok || name == "" || strings.ContainsAny(name, "$") || strings.ContainsAny(v.Text, "#\n") ||
		op != syntax.Simple && (!plain || op != syntax.Recursive && op != syntax.Append) || v.Unknown && !plain {
		m.needMakefiles("this $(eval) in a recipe does more than give a variable some text")
	}
	var value Value
	if v.Unknown {
		v.Parts = append(literal(rest), v.Parts[1:]...)
		value = t.collect(func() { t.deferred("verbatim", false, v) })
	} else {
		t.settle(v)
		value = t.value(m.Cache.expr(rest))
	}
	s := m.symbol(name)
	if op == syntax.Append {
		value = t.collect(func() { t.deferred("append", false, t.collect(func() { t.reference(s) }), value) })
	}
	if s.global != nil && (s.global.export == exportAlways || s.global.Origin > InFile) || m.exportAll {
		m.needMakefiles("this $(eval) in a recipe assigns to '%s', which is exported or overridden", name)
	}
	m.pin(s, nil)
	s.setByRecipe, m.sharedEnv = true, nil
	m.generation++
	t.deferred("set", true, Value{Parts: literal(name)}, value)
}
