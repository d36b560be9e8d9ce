package golang

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/ir"
)

var autoMethods = map[string]string{"@": "Target", "<": "First", "^": "All", "?": "Newer", "*": "Stem"}

func mk(name string) *jen.Statement { return jen.Qual(mkPackage, name) }

func stepMethod(name string) *jen.Statement { return jen.Id("x").Dot(name) }

func stepFunc() *jen.Statement { return jen.Func().Params(jen.Id("x").Op("*").Add(mk("Step"))) }

// returning gives a function the body that returns a string, on the same line if there is room.
func returning(function *jen.Statement, value term, room int) jen.Code {
	return function.String().Custom(jen.Options{Open: "{", Close: "}", Multi: value.width > room}, jen.Return(value.code))
}

// declareCode writes the commands, the variables and the recipes.
func (p *program) declareCode(f *jen.File) {
	declare := func(text, name string, value jen.Code) {
		for _, line := range comment(text) {
			f.Add(line)
		}
		f.Var().Id(name).Op("=").Add(value).Line()
	}
	for _, at := range p.probes {
		declare("", p.probeNames[at], mk("Shell").Call(str(p.Makes[at.make].Guards[at.guard].Subject)))
	}
	var outside []jen.Code
	for _, id := range p.makefileOrder() {
		if v := p.Variables[id]; v.Pos.File == "" {
			outside = append(outside, jen.Id(p.variableNames[id]).Op("=").Add(p.variable(v)))
		} else {
			declare(v.Comment, p.variableNames[id], p.variable(v))
		}
	}
	if len(outside) > 0 {
		f.Comment("No makefile assigns these: they are built in, come from a command line or the environment, or are empty.")
		f.Var().Defs(outside...).Line()
	}
	for id, recipe := range p.Recipes {
		if name := p.recipeNames[id]; name != "" {
			text := strings.TrimSpace(recipe.Comment)
			if recipe.Rule != "" {
				text += "\n\n" + name + " is the recipe of " + recipe.Rule
			}
			declare(text, name, p.recipe(recipe, true))
		}
	}
}

func isUndefined(v *ir.Variable) bool { return len(v.Expr) == 0 && v.Value == "" && v.Pos.File == "" }

// makefileOrder lists the variables that are used, by file and line, or else by name.
func (p *program) makefileOrder() (ids []int) {
	// Files rank in the order in which they were first read.
	rank := map[string]int{}
	for _, m := range p.Makes {
		for i := range m.Guards {
			if file := p.Locate(m.Dir, m.Guards[i].Subject); m.Guards[i].Kind == ir.GuardFile && rank[file] == 0 {
				rank[file] = len(rank) + 1
			}
		}
	}
	for id, name := range p.variableNames {
		if name != "" {
			ids = append(ids, id)
		}
	}
	slices.SortStableFunc(ids, func(a, b int) int {
		first, second := p.Variables[a].Pos, p.Variables[b].Pos
		return cmp.Or(rank[first.File]-rank[second.File], first.Line-second.Line, cmp.Compare(p.variableNames[a], p.variableNames[b]))
	})
	return ids
}

func (p *program) variable(v *ir.Variable) *jen.Statement {
	expr := v.Expr
	if len(expr) == 0 {
		expr = ir.Expr{{Text: v.Value}}
	}
	var code *jen.Statement
	switch {
	case isUndefined(v):
		code = mk("Undefined").Call(str(v.Name))
	case v.Flavor == ir.Simple:
		parts := []term{quoted(v.Name)}
		for _, part := range wrapLiterals(expr) {
			value, plain := p.value(&part)
			if !plain {
				value = term{returning(stepFunc(), p.part(&part), 30), 30}
			}
			parts = append(parts, value)
		}
		if code = call(mk("Simple"), parts); v.Deferred {
			code.Dot("Deferred").Call()
		}
	default:
		code = mk("Recursive").Call(str(v.Name), returning(stepFunc(), p.sum(expr), 52-2*len(v.Name)))
	}
	if v.Fixed {
		code.Dot("Fixed").Call()
	}
	if v.FromEnv {
		code.Dot("FromEnv").Call()
	}
	return code
}

func (p *program) recipe(recipe *ir.Recipe, withLines bool) *jen.Statement {
	var fields []jen.Code
	if recipe.Pos.File != "" {
		fields = append(fields, field("At", str(recipe.Pos.String())))
	}
	if len(recipe.Shell) > 0 {
		fields = append(fields, field("Shell", literal(recipe.Shell)))
	}
	if recipe.OneShell {
		fields = append(fields, field("OneShell", jen.True()))
	}
	if withLines {
		lines := make([]jen.Code, len(recipe.Lines))
		for i, line := range recipe.Lines {
			lines[i] = p.line(recipe, line, i)
		}
		fields = append(fields, field("Lines", stepFunc().Block(lines...)))
	}
	return jen.Op("&").Add(mk("Recipe")).Values(fields...)
}

func (p *program) line(recipe *ir.Recipe, line ir.Line, index int) jen.Code {
	// Under .ONESHELL, what starts a later line may be part of the script.
	strip := " \t"
	args := []jen.Code{nil}
	for _, prefix := range []struct {
		set        bool
		sign, name string
	}{{line.Silent, "@", "Silent"}, {line.Ignore, "-", "Ignore"}, {line.Always, "+", "Always"}} {
		if prefix.set {
			strip, args = strip+prefix.sign, append(args, mk(prefix.name))
		}
	}
	expr := slices.Clone(line.Expr)
	if len(expr) > 0 && expr[0].Kind == ir.Literal && (!recipe.OneShell || index == 0) {
		expr[0].Text = strings.TrimLeft(expr[0].Text, strip)
	}
	args[0] = p.sum(expr).code
	return stepMethod("Run").Call(args...)
}

// wrapLiterals drops empty literals, and splits long ones after a newline or a blank so that they can span lines.
func wrapLiterals(expr ir.Expr) (parts ir.Expr) {
	for _, part := range expr {
		if part.Kind != ir.Literal {
			parts = append(parts, part)
			continue
		}
		// A huge text stays whole: thousands of terms would slow the compiler.
		for text := part.Text; text != ""; {
			end := len(text)
			if end > lineWidth && end < 100*lineWidth {
				if end = strings.IndexByte(text[:lineWidth], '\n') + 1; end == 0 {
					end = strings.LastIndexByte(text[:lineWidth], ' ') + 1
				}
				if end == 0 {
					end = len(text)
				}
			}
			parts, text = append(parts, ir.Part{Text: text[:end]}), text[end:]
		}
	}
	return parts
}

// sum is an expression as a Go string.
func (p *program) sum(expr ir.Expr) term {
	parts := wrapLiterals(expr)
	if len(parts) == 0 {
		return quoted("")
	}
	code, total, width := jen.Null(), 0, 0
	for i := range parts {
		part := p.part(&parts[i])
		if i > 0 {
			if code.Op("+"); width+part.width > lineWidth {
				code.Line()
				width = 0
			}
		}
		code.Add(part.code)
		total, width = total+part.width+3, width+part.width+3
	}
	return term{code, total}
}

// value returns a part that Step.Get takes as it is.
func (p *program) value(part *ir.Part) (value term, ok bool) {
	var name string
	switch part.Kind {
	case ir.Literal:
		return quoted(part.Text), true
	case ir.Ref:
		name = p.variableNames[part.Index]
	case ir.Probe:
		name = p.probeNames[probe{part.Make, int(part.Index)}]
	}
	return term{jen.Id(name), len(name)}, name != ""
}

func (p *program) part(part *ir.Part) term {
	switch part.Kind {
	case ir.Literal:
		return quoted(part.Text)
	case ir.Ref, ir.Probe:
		value, _ := p.value(part)
		return term{stepMethod("Get").Call(value.code), value.width + 7}
	case ir.Local:
		return term{stepMethod("Local").Call(str(part.Text)), len(part.Text) + 11}
	case ir.Auto:
		if method, ok := autoMethods[part.Text]; ok {
			return term{stepMethod(method).Call(), len(method) + 4}
		}
		return term{stepMethod("Auto").Call(str(part.Text)), 12}
	}
	args, width := []term{quoted(part.Text)}, len(part.Text)+10
	// Go computes plain arguments before the call, so once one has to wait, those after it must too.
	waiting := false
	for i, arg := range part.Args {
		value, plain := term{}, false
		if len(arg) == 1 && len(arg[0].Text) <= lineWidth {
			value, plain = p.value(&arg[0])
		}
		if !plain {
			value = p.sum(arg)
		}
		lazy := isLazy(part, i)
		if !plain && (lazy || waiting) && !isHarmless(arg, part.Text) {
			value = term{returning(jen.Func().Params(), value, 40), 25 + min(value.width, 40)}
		}
		waiting = waiting || plain && arg[0].Kind == ir.Ref && p.Variables[arg[0].Index].Deferred
		args, width = append(args, value), width+value.width+2
	}
	return term{call(stepMethod("Call"), args), width}
}

// isLazy reports whether a function expands an argument only at times, or under names that it binds.
func isLazy(call *ir.Part, arg int) bool {
	switch call.Text {
	case "if", "and", "or", "get":
		return arg > 0
	case "intcmp", "foreach", "let":
		return arg > 1
	case "bind":
		return arg == len(call.Args)-1
	}
	return false
}

// isHarmless reports whether an argument is the same whenever it is computed, and costs nothing.
func isHarmless(arg ir.Expr, function string) bool {
	binds := function == "foreach" || function == "let" || function == "bind"
	return !slices.ContainsFunc(arg, func(part ir.Part) bool {
		return part.Kind == ir.Ref || part.Kind == ir.Call || part.Kind == ir.Local && binds
	})
}

// call breaks a long list of arguments over lines.
func call(function *jen.Statement, args []term) *jen.Statement {
	codes, width := make([]jen.Code, len(args)), 0
	for i, arg := range args {
		codes[i] = arg.code
		if width += arg.width + 2; width > lineWidth && i > 0 {
			codes[i], width = jen.Line().Add(arg.code), arg.width
		}
	}
	return function.Call(codes...)
}
