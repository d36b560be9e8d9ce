package translate

import (
	"reflect"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

func (f *function) block(statements []ir.Statement) []jen.Code {
	code := f.nested(func() { f.statements(statements) })
	for len(code) > 0 && code[0] == emptyLine {
		code = code[1:]
	}
	for len(code) > 0 && code[len(code)-1] == emptyLine {
		code = code[:len(code)-1]
	}
	return code
}

var emptyLine jen.Code = jen.Empty()

func onlyComments(statements []ir.Statement) bool {
	return !slices.ContainsFunc(statements, func(s ir.Statement) bool { return s.Kind != ir.StatementComment })
}

func (f *function) statements(statements []ir.Statement) {
	tasks := findTasks(statements)
	// steady are the holes whose values nothing can have changed since they were worked out.
	var steady []ir.Statement
	for len(statements) > 0 {
		s, length := statements[0], 1
		if s.Kind != ir.StatementLet || f.effectsOf(s.Value)&acts != 0 {
			steady = nil
		}
		if s.Comment != "" && s.Kind != ir.StatementRule && (s.Kind != ir.StatementAssign || strings.Contains(s.Comment, "\n")) {
			f.emit(comment(s.Comment))
		}
		switch s.Kind {
		case ir.StatementComment:
			if s.Comment == "" {
				f.emit(emptyLine)
			}
		case ir.StatementRule, ir.StatementRecipe:
			length = f.rule(statements, tasks)
		case ir.StatementForbid:
			length = f.forbid(statements)
		case ir.StatementLet:
			steady = f.let(s, statements[1:], steady)
		default:
			f.statement(&statements[0])
		}
		statements = statements[length:]
	}
}

func (f *function) statement(s *ir.Statement) {
	switch s.Kind {
	case ir.StatementAssign:
		f.assign(s)
	case ir.StatementUndefine:
		f.emit(modified(jen.Id("b"), s).Dot("Unset").Call(f.strings(s.Name)...))
	case ir.StatementExport:
		f.emit(method("Export", append([]jen.Code{jen.Lit(!s.Unexport)}, f.names(s.Value, 0)...)...))
	case ir.StatementInclude:
		f.emit(method(map[bool]string{false: "Include", true: "IncludeOptional"}[s.Optional], f.names(s.Value, 0)...))
	case ir.StatementVpath:
		f.emit(method("Search", f.names(s.Value, 1)...))
	case ir.StatementIf:
		f.conditional(s)
	case ir.StatementExpand:
		f.discard(s.Value)
	case ir.StatementTemplate:
		f.emit(method("Reserve", f.strings(s.Name)...))
	case ir.StatementApply:
		f.emit(jen.Id(f.templateNames[s.Template]).Call(append([]jen.Code{jen.Id("b")}, f.strings(s.Arguments...)...)...))
	}
}

// let works out a hole of $(eval). One that stands only in a comment, or in an argument that nothing uses, gets no name.
func (f *function) let(s ir.Statement, rest, steady []ir.Statement) []ir.Statement {
	if same := slices.IndexFunc(steady, func(other ir.Statement) bool { return reflect.DeepEqual(other.Value, s.Value) }); same >= 0 {
		f.locals[s.Local] = f.locals[steady[same].Local]
		return steady
	}
	v := f.value(s.Value)
	if v.list {
		v = value{code: v.string()}
	}
	if !slices.ContainsFunc(rest, func(later ir.Statement) bool { return usesLocal(later, s.Local) }) {
		f.emit(jen.Id("_").Op("=").Add(v.code))
		return steady
	}
	if f.locals[s.Local] = f.hold(v, hintFor(s.Value)); f.effectsOf(s.Value)&acts != 0 {
		return nil
	}
	return append(steady, s)
}

func usesLocal(s ir.Statement, local int) bool {
	inStatement := func(s ir.Statement) bool { return usesLocal(s, local) }
	var inText func(ir.Text) bool
	inText = func(t ir.Text) bool {
		return slices.ContainsFunc(t, func(term ir.Term) bool {
			return term.Kind == ir.TermLocal && term.Local == local || slices.ContainsFunc(term.Args, inText) || slices.ContainsFunc(term.Body, inStatement)
		})
	}
	return s.Kind == ir.StatementForbid && s.Local == local || slices.ContainsFunc(slices.Concat(s.Then, s.Else), inStatement) ||
		slices.ContainsFunc(append([]ir.Text{s.Name, s.Value, s.Targets, s.Pattern}, s.Arguments...), inText)
}

// forbid writes a run of checks as one call for each set of characters, and returns its length.
func (f *function) forbid(statements []ir.Statement) (length int) {
	var values []jen.Code
	forbidden := map[jen.Code]string{}
	for ; length < len(statements) && statements[length].Kind == ir.StatementForbid; length++ {
		code := f.locals[statements[length].Local].code
		if forbidden[code] == "" {
			values = append(values, code)
		}
		forbidden[code] = string(slices.Compact(slices.Sorted(slices.Values([]byte(forbidden[code] + statements[length].Characters)))))
	}
	for len(values) > 0 {
		set := forbidden[values[0]]
		others := func(code jen.Code) bool { return forbidden[code] != set }
		f.emit(method("Forbid", append([]jen.Code{jen.Lit(set)}, slices.DeleteFunc(slices.Clone(values), others)...)...))
		values = slices.DeleteFunc(values, func(code jen.Code) bool { return !others(code) })
	}
	return length
}

func (f *function) conditional(s *ir.Statement) {
	for _, branch := range [][]ir.Statement{s.Then, s.Else} {
		if onlyComments(branch) {
			f.statements(branch)
		}
	}
	block := func(statements []ir.Statement) []jen.Code {
		if onlyComments(statements) {
			return nil
		}
		return f.block(statements)
	}
	if code := f.chain(s); code != nil {
		f.emit(code)
		return
	}
	f.branch(func(want bool) jen.Code { return f.test(s, want) }, block(s.Then), block(s.Else))
}

// chain writes "if … else if …". It is nil if the conditional has another shape, or a test needs statements.
func (f *function) chain(s *ir.Statement) jen.Code {
	if len(s.Else) != 1 || s.Else[0].Kind != ir.StatementIf {
		return nil
	}
	var links []*ir.Statement
	var tests []jen.Code
	for link := s; ; link = &link.Else[0] {
		if f.nested(func() { tests = append(tests, f.test(link, true)) }) != nil || onlyComments(link.Then) || link != s && link.Comment != "" {
			return nil
		}
		if links = append(links, link); len(link.Else) != 1 || link.Else[0].Kind != ir.StatementIf {
			break
		}
	}
	code := jen.Null()
	for i, link := range links {
		if i > 0 {
			code.Else()
		}
		code.If(tests[i]).Block(f.block(link.Then)...)
	}
	if last := links[len(links)-1]; !onlyComments(last.Else) {
		code.Else().Block(f.block(last.Else)...)
	}
	return code
}

// test writes a conditional's condition or, if want is false, its opposite.
func (f *function) test(s *ir.Statement, want bool) jen.Code {
	want = want != strings.HasPrefix(s.Op, "ifn")
	switch {
	case strings.HasSuffix(s.Op, "def"):
		return not(method("Has", f.strings(s.Name)...), !want)
	case s.Name == nil:
		return f.holds(s.Value, !want)
	case s.Value == nil:
		return f.holds(s.Name, !want)
	}
	sides := f.strings(s.Name, s.Value)
	if _, literal := s.Name.Literal(); literal {
		slices.Reverse(sides)
	}
	return jen.Add(sides[0]).Op(map[bool]string{true: "==", false: "!="}[want]).Add(sides[1])
}

func modified(code *jen.Statement, s *ir.Statement) *jen.Statement {
	for i, set := range []bool{s.Override, s.Export, s.Unexport, s.Private} {
		if set {
			code.Dot([]string{"Override", "Exported", "Unexported", "Private"}[i]).Call()
		}
	}
	return code
}

// isFixed reports whether a text is the same whenever it is expanded.
func isFixed(t ir.Text) bool {
	return !slices.ContainsFunc(t, func(term ir.Term) bool {
		trims := term.Kind == ir.TermFunction && strings.HasPrefix(term.Text, "trim") && isFixed(term.Args[0])
		return term.Kind != ir.TermLiteral && term.Kind != ir.TermLocal && !trims
	})
}

var verbs = map[string]string{":=": "Set", "=": "Define", ":::=": "Define", "?=": "Default", "+=": "Append", "!=": "Capture"}

func (f *function) assign(s *ir.Statement) {
	if slices.ContainsFunc(f.macros, func(m macro) bool { return m.definition == s }) {
		f.emit(method("Reserve", f.strings(s.Name)...))
		return
	}
	verb, write := verbs[s.Op], f.value
	perTarget := s.Op == ":=" && s.Targets != nil && f.effectsOf(s.Value)&(scoped|acts) != 0
	if !isFixed(s.Value) && (isLazy(s) || perTarget) {
		verb = map[bool]string{false: verb, true: "Freeze"}[s.Op == ":::="] + "Func"
		write = func(t ir.Text) value { return value{code: f.closure(t, !perTarget), plain: true} }
	}
	values := f.inOrder([]operand{{s.Targets, f.value}, {s.Name, f.value}, {s.Value, write}}, false)
	code, arguments := jen.Id("b"), []jen.Code{values[1].string()}
	if s.Targets != nil {
		code.Dot("For").Call(values[0].string())
	}
	switch v := values[2]; {
	case verb == "Capture":
		arguments = append(arguments, v.string())
	case v.list:
		arguments = append(arguments, jen.Add(v.code).Op("..."))
	case v.text != nil && isList(*v.text):
		arguments = append(arguments, f.wrapWords(strings.Split(*v.text, " "), 30)...)
	default:
		arguments = append(arguments, v.code)
	}
	code = modified(code, s).Dot(verb).Call(arguments...)
	if s.Comment != "" && !strings.Contains(s.Comment, "\n") {
		code.Add(comment(s.Comment))
	}
	f.emit(code)
}

var (
	plainWords = lazy.MustCompile(`^[\w.,/+=%*@:-]+( [\w.,/+=%*@:-]+)+$`)
	commandish = lazy.MustCompile(`^\w+ (-|\w+$)`)
)

// isList reports whether text reads as a list of files or flags, and not as a command or a sentence.
func isList(text string) bool { return plainWords.MatchString(text) && !commandish.MatchString(text) }

const lineWidth = 110

// wrapWords returns words as arguments, with line breaks. The first line has the given width already.
func (f *function) wrapWords(words []string, width int) []jen.Code {
	codes, widths := make([]jen.Code, len(words)), make([]int, len(words))
	for i, word := range words {
		codes[i], widths[i] = quote(word), len(word)+2
	}
	return f.wrap(codes, widths, width)
}

func (f *function) wrap(codes []jen.Code, widths []int, width int) []jen.Code {
	for i := range codes {
		if width += widths[i] + 2; width+4*f.depth > lineWidth && i > 0 {
			codes[i], width = jen.Line().Add(codes[i]), widths[i]+6
		}
	}
	return codes
}
