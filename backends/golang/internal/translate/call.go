package translate

import (
	"maps"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/ir"
)

// listMethods gives the method of mk.List for each function whose last argument is a list.
var listMethods = map[string]struct {
	name       string
	list, gaps bool
}{
	"filter": {"Filter", true, false}, "filter-out": {"Without", true, false}, "sort": {"Sort", true, false},
	"addprefix": {"Prefix", true, false}, "addsuffix": {"Suffix", true, false},
	"patsubst": {"Replace", true, true}, "substref": {"ReplaceEnds", true, true},
	"dir": {"Dir", true, false}, "notdir": {"Base", true, true}, "suffix": {"Ext", true, false}, "basename": {"TrimExt", true, true},
	"firstword": {name: "First"}, "lastword": {name: "Last"}, "word": {name: "Word"}, "words": {name: "Count"},
}

// textFunctions and buildMethods give the runtime's names for the functions that take and give text.
var (
	textFunctions = map[string]string{"subst": "Subst", "patsubst": "Patsubst", "findstring": "Find", "wordlist": "Wordlist"}
	buildMethods  = map[string]string{"shell": "Shell", "value": "Raw", "origin": "Origin", "flavor": "Flavor"}
	printMethods  = map[string]string{"info": "Print", "warning": "Warn", "error": "Fail"}
)

func (f *function) call(t ir.Term) value {
	name, args := t.Text, t.Args
	if name == "substref" {
		name, args = asPatsubst(args)
	}
	from, _ := args[0].Literal()
	switch {
	case listMethods[name].name != "" && (name != "patsubst" || isPattern(args[0])):
		return f.listMethod(name, args)
	case name == "subst" && from != "":
		operands := f.inOrder([]operand{{args[0], f.value}, {args[1], f.value}, {args[2], f.value}}, true)
		return value{code: jen.Qual("strings", "ReplaceAll").Call(operands[2].string(), operands[0].string(), operands[1].string())}
	case textFunctions[name] != "":
		return value{code: f.mk(textFunctions[name]).Call(f.strings(args...)...)}
	case buildMethods[name] != "":
		return value{code: method(buildMethods[name], f.strings(args...)...)}
	case printMethods[name] != "":
		f.emit(method(printMethods[name], f.strings(args...)...))
		return constant("")
	}
	return f.special(name, args)
}

// isPattern reports whether a text is sure to have a "%" that nothing quotes.
func isPattern(t ir.Text) bool {
	return slices.ContainsFunc(t, func(term ir.Term) bool {
		return term.Kind == ir.TermLiteral && strings.Contains(term.Text, "%") && !strings.Contains(term.Text, `\`)
	})
}

// asPatsubst spells $(X:.c=.o) as a replacement of patterns where that is the same.
func asPatsubst(args []ir.Text) (string, []ir.Text) {
	from, plainFrom := args[0].Literal()
	to, plainTo := args[1].Literal()
	switch {
	case isPattern(args[0]):
		return "patsubst", args
	case plainFrom && plainTo && !strings.ContainsAny(from+to, `%\`):
		return "patsubst", []ir.Text{{{Kind: ir.TermLiteral, Text: "%" + from}}, {{Kind: ir.TermLiteral, Text: "%" + to}}, args[2]}
	}
	return "substref", args
}

func (f *function) listMethod(name string, args []ir.Text) value {
	operands, last := make([]operand, len(args)), len(args)-1
	for i, arg := range args {
		operands[i] = operand{arg, f.value}
	}
	operands[last].write = f.list
	values, m := f.inOrder(operands, true), listMethods[name]
	code := jen.Add(values[last].code).Dot(m.name).CallFunc(func(g *jen.Group) {
		for _, v := range values[:last] {
			g.Add(v.string())
		}
	})
	return value{code: code, list: m.list, gaps: m.gaps, blanks: strings.HasPrefix(name, "add")}
}

// isWord reports whether a text is just the variable of a loop.
func (f *function) isWord(t ir.Text) bool {
	if len(t) != 1 || t[0].Kind != ir.TermVariable {
		return len(t) == 1 && t[0].Kind == ir.TermLocal && f.locals[t[0].Local].word
	}
	name, _ := t[0].Args[0].Literal()
	return f.bound[name].word
}

// words is list for a use that takes each element for one word.
func (f *function) words(t ir.Text) value {
	v := f.list(t)
	if v.gaps || v.blanks {
		return value{code: f.mk("Words").Call(jen.Add(v.code).Op("...")), list: true}
	}
	return v
}

func (f *function) special(name string, args []ir.Text) value {
	switch name {
	case "strip":
		if f.isWord(args[0]) {
			return f.value(args[0])
		}
		return f.words(args[0])
	case "join":
		lists := f.inOrder([]operand{{args[0], f.list}, {args[1], f.list}}, false)
		return value{code: jen.Add(lists[0].code).Dot("Zip").Call(lists[1].code), list: true}
	case "wildcard":
		return value{code: method("Glob", f.value(args[0]).string()), list: true, blanks: true}
	case "abspath", "realpath":
		return value{code: method(map[string]string{"abspath": "Abs", "realpath": "Real"}[name], f.list(args[0]).code), list: true, blanks: true}
	case "trimleft", "trimright":
		return f.trim(name, args[0])
	case "file":
		return f.file(args)
	case "call":
		return f.callVariable(args)
	case "foreach":
		results := f.taken.fresh(loopName(ir.Term{Args: args}) + " list")
		f.emit(jen.Var().Id(results).Add(f.mk("List")))
		f.loop(args, func() { f.emit(jen.Id(results).Op("=").Append(jen.Id(results), f.value(args[2]).string())) })
		return value{code: jen.Id(results), list: true, gaps: true, plain: true}
	}
	return f.choose(name, args)
}

func (f *function) trim(name string, t ir.Text) value {
	edge := t[0]
	if name == "trimright" {
		edge = t[len(t)-1]
	}
	if edge.Kind == ir.TermLocal && f.locals[edge.Local].word {
		return f.value(t)
	}
	trim := map[string]string{"trimleft": "TrimLeft", "trimright": "TrimRight"}[name]
	return value{code: jen.Qual("strings", trim).Call(f.value(t).string(), jen.Lit(" \t"))}
}

func (f *function) file(args []ir.Text) value {
	operation, name := args[0][0].Text, slices.Clone(args[0])
	verb, width := "WriteFile", 1
	if strings.HasPrefix(operation, ">>") {
		verb, width = "AppendFile", 2
	}
	name[0].Text = strings.TrimLeft(operation[width:], " \t")
	if operation[0] == '<' {
		return value{code: method("ReadFile", f.strings(name)...)}
	}
	f.emit(method(verb, f.strings(append([]ir.Text{name}, args[1:]...)...)...))
	return constant("")
}

func (f *function) callVariable(args []ir.Text) value {
	name, _ := args[0].Literal()
	at := slices.IndexFunc(f.macros, func(m macro) bool { return m.name == strings.TrimSpace(name) })
	if at < 0 {
		return value{code: method("Call", f.strings(args...)...)}
	}
	m, given := f.macros[at], f.strings(args[1:]...)
	for len(given) < m.parameters {
		given = append(given, jen.Lit(""))
	}
	for i, extra := range given[m.parameters:] {
		if _, literal := args[1+m.parameters+i].Literal(); !literal {
			f.emit(jen.Id("_").Op("=").Add(extra))
		}
	}
	return value{code: jen.Id(f.macroNames[m.name]).Call(append([]jen.Code{jen.Id("b")}, given[:m.parameters]...)...)}
}

// loop writes $(foreach) as a loop whose statements body emits.
func (f *function) loop(args []ir.Text, body func()) {
	name, list := loopName(ir.Term{Args: args}), f.words(args[1]).code
	outer, usedOutside := f.bound, f.used[name]
	id := ""
	code := f.nested(func() {
		id, f.bound = f.taken.fresh(name), maps.Clone(outer)
		f.bound[name], f.used[name] = value{code: jen.Id(id), plain: true, word: true}, false
		body()
	})
	head := jen.Null()
	switch dynamic := f.isLookedUp(name); {
	case dynamic && f.used[name]:
		head = jen.Id(id).Op(":=")
		fallthrough
	case dynamic:
		list = method("Each", jen.Lit(name), list)
	case f.used[name]:
		head = jen.List(jen.Id("_"), jen.Id(id)).Op(":=")
	}
	f.bound, f.used[name] = outer, usedOutside
	f.emit(jen.For(head.Range().Add(list)).Block(code...))
}

// choose writes $(if), $(or) and $(and), which expand only the arguments that they need.
func (f *function) choose(name string, args []ir.Text) value {
	result := f.taken.fresh("choice")
	assign := func(t ir.Text) []jen.Code {
		return f.nested(func() {
			if v := f.value(t); !v.isEmpty() || name != "if" {
				f.emit(jen.Id(result).Op("=").Add(v.string()))
			}
		})
	}
	if name == "if" {
		args = append(slices.Clip(args), nil)
		f.emit(jen.Var().Id(result).String())
		f.branch(func(want bool) jen.Code { return f.holds(args[0], want) }, assign(args[1]), assign(args[2]))
		return value{code: jen.Id(result), plain: true}
	}
	f.emit(jen.Id(result).Op(":=").Add(f.value(args[0]).string()))
	for _, arg := range args[1:] {
		f.emit(jen.If(jen.Id(result).Op(map[string]string{"or": "==", "and": "!="}[name]).Lit("")).Block(assign(arg)...))
	}
	return value{code: jen.Id(result), plain: true}
}

// branch writes a conditional with no empty block. The test gives the condition or, for false, its opposite.
func (f *function) branch(test func(want bool) jen.Code, then, otherwise []jen.Code) {
	switch {
	case then == nil && otherwise == nil:
		f.emit(jen.Id("_").Op("=").Add(test(true)))
	case then == nil:
		f.emit(jen.If(test(false)).Block(otherwise...))
	case otherwise == nil:
		f.emit(jen.If(test(true)).Block(then...))
	default:
		f.emit(jen.If(test(true)).Block(then...).Else().Block(otherwise...))
	}
}

// holds writes the condition that a text is not empty or, if want is false, that it is.
func (f *function) holds(t ir.Text, want bool) jen.Code {
	if len(t) == 1 && t[0].Kind == ir.TermFunction {
		args := t[0].Args
		switch needle, _ := args[0].Literal(); t[0].Text {
		case "findstring":
			if needle != "" {
				return not(jen.Qual("strings", "Contains").Call(f.value(args[1]).string(), quote(needle)), !want)
			}
		case "and", "or":
			if code := f.allOrAny(args, want, (t[0].Text == "and") == want); code != nil {
				return code
			}
		}
	}
	v := f.value(t)
	if v.list && !v.gaps {
		return jen.Len(v.code).Op(map[bool]string{true: ">", false: "=="}[want]).Lit(0)
	}
	return v.string().Op(map[bool]string{true: "!=", false: "=="}[want]).Lit("")
}

// needsStatements reports whether a condition cannot be one Go expression, which && or || could skip.
func needsStatements(t ir.Text) bool {
	if len(t) == 1 && t[0].Kind == ir.TermFunction && (t[0].Text == "and" || t[0].Text == "or") {
		return slices.ContainsFunc(t[0].Args, needsStatements)
	}
	return hasControlFlow(t)
}

func hasControlFlow(t ir.Text) bool {
	return slices.ContainsFunc(t, func(term ir.Term) bool {
		flows := term.Kind == ir.TermFunction && slices.Contains([]string{"if", "and", "or", "foreach"}, term.Text)
		return flows || slices.ContainsFunc(term.Args, hasControlFlow)
	})
}

// allOrAny joins conditions with && or ||. It is nil if one needs statements after all.
func (f *function) allOrAny(args []ir.Text, want, all bool) jen.Code {
	code := jen.Null()
	if slices.ContainsFunc(args, needsStatements) || f.collect(func() {
		for i, arg := range args {
			if i > 0 {
				code.Op(map[bool]string{true: "&&", false: "||"}[all])
			}
			if test := f.holds(arg, want); len(arg) == 1 && (arg[0].Text == "and" || arg[0].Text == "or") {
				code.Parens(test)
			} else {
				code.Add(test)
			}
		}
	}) != nil {
		return nil
	}
	return code
}

func not(code jen.Code, negate bool) jen.Code {
	if negate {
		return jen.Op("!").Add(code)
	}
	return code
}

// discard writes a text that is expanded only for its effects.
func (f *function) discard(t ir.Text) {
	for _, term := range t {
		switch args := append(slices.Clip(term.Args), nil, nil); {
		case term.Kind == ir.TermLiteral && isBlank(term.Text):
		case term.Kind == ir.TermFunction && term.Text == "if":
			then, otherwise := f.nested(func() { f.discard(args[1]) }), f.nested(func() { f.discard(args[2]) })
			f.branch(func(want bool) jen.Code { return f.holds(args[0], want) }, then, otherwise)
		case term.Kind == ir.TermFunction && term.Text == "foreach":
			f.loop(term.Args, func() { f.discard(args[2]) })
		default:
			if v := f.term(term); !v.isEmpty() {
				f.emit(method("Discard", v.string()))
			}
		}
	}
}
