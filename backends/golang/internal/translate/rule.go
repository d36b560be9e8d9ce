package translate

import (
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

var (
	separator = lazy.MustCompile(`(^|[^\\])([ \t]+)`)
	taskName  = lazy.MustCompile(`^\w[\w./+-]*$`)
)

// groupsOf splits a list of names at the white space that is written out in it.
func groupsOf(t ir.Text) (groups []ir.Text) {
	var open ir.Text
	for _, term := range t {
		for term.Kind == ir.TermLiteral && separator.MatchString(term.Text) {
			at := separator.FindStringSubmatchIndex(term.Text)
			if at[4] > 0 {
				open = append(open, ir.Term{Kind: ir.TermLiteral, Text: term.Text[:at[4]]})
			}
			if open != nil {
				groups = append(groups, open)
			}
			open, term.Text = nil, term.Text[at[5]:]
		}
		if term.Kind != ir.TermLiteral || term.Text != "" {
			open = append(open, term)
		}
	}
	if open != nil {
		groups = append(groups, open)
	}
	return groups
}

// names writes a list of names as at least some arguments.
func (f *function) names(t ir.Text, least int) []jen.Code {
	groups := groupsOf(t)
	for len(groups) < least {
		groups = append(groups, nil)
	}
	return f.wrapTexts(groups, f.strings(groups...), 20)
}

func (f *function) wrapTexts(texts []ir.Text, codes []jen.Code, width int) []jen.Code {
	widths := make([]int, len(texts))
	for i, t := range texts {
		widths[i] = widthOf(t)
	}
	return f.wrap(codes, widths, width)
}

// widthOf estimates how long a text's code is.
func widthOf(t ir.Text) (width int) {
	for _, term := range t {
		if width += len(term.Text) + 2; term.Kind != ir.TermLiteral {
			width += 5
		}
		for _, arg := range term.Args {
			width += widthOf(arg)
		}
	}
	return width
}

func isPhonyList(s ir.Statement) bool {
	targets, _ := s.Targets.Literal()
	return s.Kind == ir.StatementRule && targets == ".PHONY" && s.Op == ":" && s.Pattern == nil && !s.Later
}

// findTasks returns the targets that a block both declares .PHONY and gives a rule, so that one call can do both.
func findTasks(statements []ir.Statement) map[string]bool {
	phony, tasks := map[string]bool{}, map[string]bool{}
	for _, s := range statements {
		for _, group := range groupsOf(s.Value) {
			if name, ok := group.Literal(); ok && isPhonyList(s) && taskName.MatchString(name) {
				phony[name] = true
			}
		}
	}
	for _, s := range statements {
		if s.Kind == ir.StatementRule && allAmong(s.Targets, phony) {
			targets, _ := s.Targets.Literal()
			for name := range strings.FieldsSeq(targets) {
				tasks[name] = true
			}
		}
	}
	return tasks
}

func allAmong(targets ir.Text, set map[string]bool) bool {
	names, _ := targets.Literal()
	return names != "" && !slices.ContainsFunc(strings.Fields(names), func(name string) bool { return !set[name] })
}

// continuesRecipe reports whether the first thing that some statements may do is to add a line to a recipe.
func continuesRecipe(statements []ir.Statement) bool {
	for _, s := range statements {
		if s.Kind == ir.StatementRecipe || s.Kind == ir.StatementIf && (continuesRecipe(s.Then) || continuesRecipe(s.Else)) {
			return true
		} else if s.Kind != ir.StatementComment && s.Kind != ir.StatementIf {
			return false
		}
	}
	return false
}

// rule writes the rule or recipe line that some statements start with, and the recipe lines after it. It returns how
// many statements that took.
func (f *function) rule(statements []ir.Statement, tasks map[string]bool) (length int) {
	var lines []ir.Text
	for i, s := range statements {
		if s.Kind == ir.StatementRecipe {
			lines, length = append(lines, s.Value), i+1
		} else if i > 0 && s.Kind != ir.StatementComment {
			break
		}
	}
	head := statements[0]
	length = max(length, 1)
	help, helps := "", false
	if at := strings.Index("#"+head.Comment, "##"); at >= 0 && !strings.Contains(head.Comment, "\n") {
		help = strings.Trim(head.Comment[at:], "# \t")
		helps = help != "" && fitsRaw(strings.ReplaceAll(help, "`", "")) && at == 0 && !isPhonyList(head)
	}
	for i, s := range statements[:length] {
		if s.Comment != "" && (i > 0 || !helps) {
			f.emit(comment(s.Comment))
		}
	}
	var code *jen.Statement
	switch {
	case head.Kind == ir.StatementRecipe:
		code = method("LastRule")
	case isPhonyList(head) && !continuesRecipe(statements[1:]):
		f.phony(head, tasks)
		return length
	default:
		code = f.head(head, allAmong(head.Targets, tasks))
	}
	if helps {
		code.Dot("Help").Call(quote(help))
	}
	if lines != nil {
		f.recipe(code, lines, widthOf(head.Targets)+widthOf(head.Value)*3/2+len(help))
	}
	f.emit(code)
	return length
}

func (f *function) phony(s ir.Statement, tasks map[string]bool) {
	groups := slices.DeleteFunc(groupsOf(s.Value), func(group ir.Text) bool { return allAmong(group, tasks) })
	if len(groups) > 0 || s.Value == nil {
		f.emit(method("Phony", f.wrapTexts(groups, f.strings(groups...), 10)...))
	}
}

func (f *function) head(s ir.Statement, task bool) *jen.Statement {
	groups := groupsOf(s.Value)
	if s.Later {
		groups = nil
	}
	bar := slices.IndexFunc(groups, func(group ir.Text) bool { text, _ := group.Literal(); return text == "|" })
	codes := f.strings(append([]ir.Text{s.Targets, s.Pattern}, groups...)...)
	targets, pattern, needs := codes[0], codes[1], codes[2:]
	if bar < 0 {
		bar = len(groups)
	}
	arguments := append([]jen.Code{targets}, f.wrapTexts(groups[:bar], needs[:bar:bar], 10+widthOf(s.Targets))...)
	code := method(map[bool]string{false: "Rule", true: "Task"}[task], arguments...)
	if bar+1 < len(groups) {
		code.Dot("After").Call(needs[bar+1:]...)
	}
	if s.Later {
		code.Dot("NeedsFunc").Call(f.closure(s.Value, true))
	}
	if s.Pattern != nil {
		code.Dot("Matching").Call(pattern)
	}
	if strings.HasSuffix(s.Op, "::") {
		code.Dot("Separate").Call()
	}
	if strings.HasPrefix(s.Op, "&") {
		code.Dot("Together").Call()
	}
	return code
}

// recipe adds lines to a rule's code. What is more than a variable in them gets a name, and a function of its own.
func (f *function) recipe(code *jen.Statement, lines []ir.Text, headWidth int) {
	outer := f.bound
	f.bound = nil
	defer func() { f.bound = outer }()
	taken := names{}
	for _, term := range slices.Concat(lines...) {
		if term.Kind == ir.TermVariable {
			name, _ := term.Args[0].Literal()
			taken[name] = true
		}
	}
	scripts, with := make([][]value, len(lines)), jen.Null()
	for i, line := range lines {
		for j, term := range line {
			text, ok := f.inTemplate(term)
			switch {
			case term.Kind == ir.TermLocal:
				scripts[i] = append(scripts[i], f.locals[term.Local])
				continue
			case !ok:
				name := taken.unique(strings.TrimSuffix(names{}.fresh(hintFor(line[j:j+1])), "Value"))
				text = "${" + name + "}"
				with.Op(".").Line().Id("With").Call(jen.Lit(name), f.closure(line[j:j+1], true))
			case i == 0 && j == 0:
				text = strings.TrimLeft(text, " \t")
			}
			scripts[i] = append(scripts[i], constant(text))
		}
	}
	code.Dot("Run").Call(f.scripts(scripts, len(lines) == 1 && len(*with) == 1 && headWidth+widthOf(lines[0]) < lineWidth+10)...).Add(with)
}

// scripts writes lines as one raw string. If one holds a backquote, or starts with a hole, each is an argument of its own.
func (f *function) scripts(lines [][]value, short bool) []jen.Code {
	indent := "\n" + strings.Repeat("\t", f.depth+1)
	var block []value
	fits := true
	for _, line := range lines {
		block = append(block, constant(indent))
		for _, piece := range line {
			if piece.text != nil {
				fits, short = fits && fitsRaw(*piece.text), short && !strings.Contains(*piece.text, "\n")
				piece = constant(strings.ReplaceAll(*piece.text, "\n", indent))
			}
			block = append(block, piece)
		}
	}
	if first := lines[0]; fits && !short && (len(first) == 0 || first[0].text != nil) {
		return []jen.Code{concatenate(append(block, constant(indent[:len(indent)-1]))).code}
	}
	codes := make([]jen.Code, len(lines))
	for i, line := range lines {
		v := concatenate(line)
		if codes[i] = v.code; v.text != nil && fitsRaw(*v.text) {
			codes[i] = raw(*v.text)
		} else if v.text != nil {
			codes[i] = byLine(*v.text)
		}
		if !short {
			codes[i] = jen.Line().Add(codes[i])
		}
	}
	return codes
}

// byLine quotes text that no raw string can hold, with its line breaks where they were.
func byLine(text string) jen.Code {
	code := jen.Null()
	for i, line := range slices.Collect(strings.Lines(text)) {
		if i > 0 {
			code.Op("+").Line()
		}
		code.Lit(line)
	}
	return code
}
