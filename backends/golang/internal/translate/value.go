package translate

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

// value is a Go expression of type string, or of type mk.List.
type value struct {
	code jen.Code
	list bool
	// gaps means that an element of the list may be any text, and blanks that it may be several words.
	gaps, blanks bool
	// text is set if the value is a constant.
	text *string
	// plain means that it is a constant or a Go variable; word, that it has no white space either.
	plain, word bool
}

func constant(text string) value { return value{code: quote(text), text: &text, plain: true} }

func (v value) isEmpty() bool { return v.text != nil && *v.text == "" }

func (v value) string() *jen.Statement {
	if v.list {
		return jen.Add(v.code).Dot("String").Call()
	}
	return jen.Add(v.code)
}

// function is the state of the Go function that is being written.
type function struct {
	*program
	taken names
	// locals are the holes of $(eval); bound, the loop variables and parameters that are in scope.
	locals map[int]value
	bound  map[string]value
	// used holds the names in bound that the code has referred to.
	used map[string]bool
	// code collects the statements of the current block, and depth is its indentation.
	code  []jen.Code
	depth int
}

func (p *program) newFunction() *function {
	return &function{program: p, taken: maps.Clone(p.identifiers), locals: map[int]value{}, bound: map[string]value{}, used: map[string]bool{}}
}

func (f *function) parameters(count int, declare func(i int, name string)) []jen.Code {
	parameters := []jen.Code{f.receiver()}
	for i := range count {
		name := f.taken.fresh("arg" + strconv.Itoa(i+1))
		declare(i, name)
		parameters = append(parameters, jen.Id(name))
	}
	if count > 0 {
		parameters[count] = jen.Add(parameters[count]).String()
	}
	return parameters
}

func (f *function) emit(code ...jen.Code) { f.code = append(f.code, code...) }

// collect returns the statements that some work emits, in place of adding them to the current block.
func (f *function) collect(work func()) []jen.Code {
	outer := f.code
	f.code = nil
	work()
	inner := f.code
	f.code = outer
	return inner
}

// nested is collect for an inner block, whose Go names end with it.
func (f *function) nested(work func()) []jen.Code {
	taken := maps.Clone(f.taken)
	f.depth++
	defer func() { f.depth, f.taken = f.depth-1, taken }()
	return f.collect(work)
}

func (f *function) mk(name string) *jen.Statement { return jen.Qual(f.Runtime, name) }

func method(name string, arguments ...jen.Code) *jen.Statement {
	return jen.Id("b").Dot(name).Call(arguments...)
}

// hold evaluates a value now, into a Go variable.
func (f *function) hold(v value, hint string) value {
	if !v.plain {
		name := f.taken.fresh(hint)
		f.emit(jen.Id(name).Op(":=").Add(v.code))
		v.code, v.plain = jen.Id(name), true
	}
	return v
}

// operand is a text, and the way to write it.
type operand struct {
	text  ir.Text
	write func(ir.Text) value
}

// inOrder writes several texts that make expands from left to right. One that needs statements of its own would run
// before those to its left, so these are held in variables if that could matter. If shuffled, the caller uses the
// values in another order.
func (f *function) inOrder(operands []operand, shuffled bool) []value {
	values, before, all := make([]value, len(operands)), make([][]jen.Code, len(operands)), make([]effects, len(operands))
	for i, o := range operands {
		before[i], all[i] = f.collect(func() { values[i] = o.write(o.text) }), f.effectsOf(o.text)
	}
	for i := range operands {
		f.emit(before[i]...)
		for j := i + 1; j < len(operands); j++ {
			if (shuffled || before[j] != nil) && all[i].conflicts(all[j]) {
				values[i] = f.hold(values[i], hintFor(operands[i].text))
			}
		}
	}
	return values
}

func (f *function) strings(texts ...ir.Text) []jen.Code {
	var operands []operand
	for _, t := range texts {
		operands = append(operands, operand{t, f.value})
	}
	var codes []jen.Code
	for _, v := range f.inOrder(operands, false) {
		codes = append(codes, v.string())
	}
	return codes
}

// hintFor suggests a name for a text's value: that of the first variable or program in it.
func hintFor(t ir.Text) string {
	for _, term := range t {
		switch {
		case term.Kind == ir.TermEval:
			return "assign"
		case term.Kind == ir.TermVariable, term.Kind == ir.TermFunction && (term.Text == "shell" || term.Text == "call"):
			for _, inner := range term.Args[0] {
				if words := strings.Fields(inner.Text); inner.Kind == ir.TermLiteral && len(words) > 0 && len(wordsOf(words[0])) > 0 {
					return words[0]
				}
			}
			return map[bool]string{true: "output", false: "value"}[term.Text == "shell"]
		case term.Kind == ir.TermFunction && (term.Text == "if" || term.Text == "or" || term.Text == "and"):
			return "choice"
		case term.Kind == ir.TermFunction && slices.Contains([]string{"info", "warning", "error", "file"}, term.Text):
			return term.Text
		case term.Kind == ir.TermFunction:
			return map[bool]string{true: "files", false: "words"}[term.Text == "wildcard"]
		}
	}
	return "text"
}

var templateName = lazy.MustCompile(`^[^\s${}:` + "`" + `]+$`)

// inTemplate returns a term as Build.Expand takes it, if it is a literal or a variable that is looked up by a plain name.
func (f *function) inTemplate(term ir.Term) (text string, ok bool) {
	if term.Kind != ir.TermVariable {
		return strings.ReplaceAll(term.Text, "$", "$$"), term.Kind == ir.TermLiteral
	}
	name, _ := term.Args[0].Literal()
	_, bound := f.bound[name]
	if len(name) == 1 && strings.Contains("@<^+*?|%", name) {
		return "$" + name, !bound
	}
	return "${" + name + "}", !bound && templateName.MatchString(name)
}

// value writes a text. A run of literals and several variables becomes one template.
func (f *function) value(t ir.Text) value {
	if text, ok := t.Literal(); ok {
		return constant(text)
	} else if len(t) == 1 {
		return f.term(t[0])
	}
	var operands []operand
	for len(t) > 0 {
		template, length, variables := "", 0, 0
		for ; length < len(t); length++ {
			text, ok := f.inTemplate(t[length])
			if !ok {
				break
			}
			if template += text; t[length].Kind == ir.TermVariable {
				variables++
			}
		}
		write := func(ir.Text) value { return value{code: method("Expand", quote(template))} }
		if variables < 2 {
			length, write = 1, f.value
		}
		operands, t = append(operands, operand{t[:length], write}), t[length:]
	}
	return concatenate(f.inOrder(operands, false))
}

func concatenate(values []value) value {
	var merged []value
	for _, v := range values {
		if last := len(merged) - 1; last >= 0 && v.text != nil && merged[last].text != nil {
			merged[last] = constant(*merged[last].text + *v.text)
		} else if !v.isEmpty() {
			merged = append(merged, v)
		}
	}
	if len(merged) < 2 {
		return append(merged, constant(""))[0]
	}
	code := merged[0].string()
	for _, v := range merged[1:] {
		code.Op("+").Add(v.string())
	}
	return value{code: code}
}

// list writes a text whose words are wanted.
func (f *function) list(t ir.Text) value {
	for len(t) > 1 && t[0].Kind == ir.TermLiteral && isBlank(t[0].Text) {
		t = t[1:]
	}
	if len(t) == 1 && t[0].Kind == ir.TermVariable {
		if name, _ := t[0].Args[0].Literal(); f.bound[name].code == nil {
			return value{code: method("List", f.value(t[0].Args[0]).string()), list: true}
		}
	}
	v := f.value(t)
	switch {
	case v.list:
		return v
	case v.word:
		return value{code: f.mk("List").Values(v.code), list: true}
	}
	return value{code: f.mk("Words").Call(v.code), list: true}
}

func isBlank(text string) bool { return strings.Trim(text, " \t\n\v\f\r") == "" }

func (f *function) term(t ir.Term) value {
	switch t.Kind {
	case ir.TermLocal:
		return f.locals[t.Local]
	case ir.TermVariable:
		if name, ok := t.Args[0].Literal(); ok && f.bound[name].code != nil {
			f.used[name] = true
			return f.bound[name]
		}
		return value{code: method("Get", f.value(t.Args[0]).string())}
	case ir.TermEval:
		f.statements(t.Body)
		return constant("")
	}
	return f.call(t)
}

// closure writes a function that gives a text. If it is called later, the loops around it have ended by then.
func (f *function) closure(t ir.Text, later bool) jen.Code {
	if outer := f.bound; later {
		f.bound = map[string]value{}
		defer func() { f.bound = outer }()
	}
	body, head := f.returning(t), jen.Func().Params().String()
	if len(body) == 1 {
		return head.Custom(jen.Options{Open: "{", Close: "}"}, body...)
	}
	return head.Block(body...)
}

// returning writes the body of a function that gives a text.
func (f *function) returning(t ir.Text) []jen.Code { return f.nested(func() { f.giveBack(t) }) }

func (f *function) giveBack(t ir.Text) {
	if len(t) != 1 || t[0].Kind != ir.TermFunction || t[0].Text != "if" {
		f.emit(jen.Return(f.value(t).string()))
		return
	}
	args := append(slices.Clip(t[0].Args), nil)
	holds := f.holds(args[0], true)
	f.emit(jen.If(holds).Block(f.returning(args[1])...))
	f.giveBack(args[2])
}
