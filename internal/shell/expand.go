package shell

import (
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Scope supplies what a word's expansions need. Each method's last result is false if the answer cannot be known.
type Scope interface {
	// Lookup returns a variable or a special parameter other than @ and *.
	Lookup(name string) (value string, set, known bool)
	// Positional returns the parameters from $1 on.
	Positional() ([]string, bool)
	// Substitute returns what the commands print.
	Substitute(stmts []*syntax.Stmt) (string, bool)
}

// Field is one word after expansion, before its wildcards are matched against the disk.
type Field struct {
	Text string
	// Pattern is set if the field has unquoted wildcards. It is Text with a backslash before each quoted special byte.
	Pattern string
}

// Source returns shell text for the field that keeps its wildcards active.
func (f Field) Source() string {
	if f.Pattern == "" {
		return Quote(f.Text)
	}
	var b strings.Builder
	for i := 0; i < len(f.Pattern); i++ {
		c := f.Pattern[i]
		quoted := c == '\\' && i+1 < len(f.Pattern)
		if quoted {
			i++
			c = f.Pattern[i]
		}
		switch {
		case c == '\n':
			b.WriteString("'\n'")
		case quoted || !plain[c] && c < 0x80 && strings.IndexByte("*?[]!^", c) < 0:
			b.WriteString(`\` + string([]byte{c}))
		default:
			b.WriteByte(c)
		}
	}
	return b.String()
}

// Expand expands a word and splits it into fields.
func Expand(word *syntax.Word, scope Scope) ([]Field, bool) {
	if lit, ok := onlyPart(word).(*syntax.Lit); ok && isPlain(lit.Value) {
		return []Field{{Text: lit.Value}}, true
	}
	x := expander{scope: scope, split: true, unknown: hasBraceList(word)}
	if size := int(word.End().Offset()) - int(word.Pos().Offset()); size > 0 {
		x.text, x.pattern = make([]byte, 0, size), make([]byte, 0, size)
	}
	x.word(word, false)
	x.endField()
	return x.fields, !x.unknown
}

func onlyPart(word *syntax.Word) syntax.WordPart {
	if len(word.Parts) != 1 {
		return nil
	}
	return word.Parts[0]
}

// hasBraceList reports whether a word has a list such as {a,b} or {1..3}, which some shells expand and others do not.
func hasBraceList(word *syntax.Word) bool {
	open, list := false, false
	for _, part := range word.Parts {
		lit, ok := part.(*syntax.Lit)
		for i := 0; ok && i < len(lit.Value); i++ {
			switch c := lit.Value[i]; {
			case c == '\\':
				i++
			case c == '{':
				open = true
			case open && (c == ',' || strings.HasPrefix(lit.Value[i:], "..")):
				list = true
			case list && c == '}':
				return true
			}
		}
	}
	return false
}

// ExpandOne expands a word without splitting it, as in an assignment, a redirection or a case. A nil word is empty.
func ExpandOne(word *syntax.Word, scope Scope) (Field, bool) {
	x := expander{scope: scope}
	x.word(word, false)
	return x.field(), !x.unknown
}

type expander struct {
	scope   Scope
	split   bool
	unknown bool
	fields  []Field

	text, pattern     []byte
	started, wildcard bool
	bracket           bool
}

func (x *expander) field() Field {
	if x.wildcard {
		return Field{Text: string(x.text), Pattern: string(x.pattern)}
	}
	return Field{Text: string(x.text)}
}

func (x *expander) endField() {
	if x.started {
		x.fields = append(x.fields, x.field())
	}
	x.text, x.pattern = x.text[:0], x.pattern[:0]
	x.started, x.wildcard, x.bracket = false, false, false
}

func (x *expander) addByte(c byte, quoted bool) {
	x.started = true
	x.text = append(x.text, c)
	switch {
	case c == '\\' || quoted && (c == '*' || c == '?' || c == '[' || c == ']'):
		x.pattern = append(x.pattern, '\\')
	case c == '*' || c == '?' || c == ']' && x.bracket:
		x.wildcard = true
	case c == '[':
		x.bracket = true
	}
	x.pattern = append(x.pattern, c)
}

func (x *expander) addQuoted(text string) {
	x.started = true
	for i := range len(text) {
		x.addByte(text[i], true)
	}
}

// addResult adds the result of an expansion, which blanks split unless it is quoted.
func (x *expander) addResult(text string, quoted bool) {
	if quoted {
		x.addQuoted(text)
		return
	}
	for i := range len(text) {
		if c := text[i]; x.split && (c == ' ' || c == '\t' || c == '\n') {
			x.endField()
		} else {
			x.addByte(c, false)
		}
	}
}

func (x *expander) word(word *syntax.Word, quoted bool) {
	if word == nil {
		return
	}
	for i, part := range word.Parts {
		if lit, ok := part.(*syntax.Lit); ok && !quoted {
			// Shells disagree on $'…'.
			dollarQuote := i+1 < len(word.Parts) && strings.HasSuffix(lit.Value, "$") && !strings.HasSuffix(lit.Value, `\$`)
			x.unknown = x.unknown || dollarQuote || i == 0 && strings.HasPrefix(lit.Value, "~")
		}
		x.part(part, quoted)
	}
}

func (x *expander) part(part syntax.WordPart, quoted bool) {
	switch part := part.(type) {
	case *syntax.Lit:
		x.literal(decode(part.Value), quoted)
	case *syntax.SglQuoted:
		x.unknown = x.unknown || part.Dollar || quoted
		x.addQuoted(decode(part.Value))
	case *syntax.DblQuoted:
		x.started = x.started || len(part.Parts) == 0
		for _, inner := range part.Parts {
			x.part(inner, true)
		}
	case *syntax.ParamExp:
		x.parameter(part, quoted)
	case *syntax.CmdSubst:
		out, known := x.scope.Substitute(part.Stmts)
		x.unknown = x.unknown || !known
		x.addResult(strings.TrimRight(out, "\n"), quoted)
	case *syntax.ArithmExp:
		n, known := arithmetic(part.X, x.scope)
		x.unknown = x.unknown || !known
		x.addResult(strconv.FormatInt(n, 10), quoted)
	default:
		x.unknown = true
	}
}

func (x *expander) literal(text string, quoted bool) {
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '\\' && i+1 < len(text) && (!quoted || strings.IndexByte("$`\"\\\n", text[i+1]) >= 0):
			if i++; text[i] != '\n' {
				x.addByte(text[i], true)
			}
		case !quoted && x.split && (c == ' ' || c == '\t' || c == '\n'):
			// Only the word in ${name:-word} has bare blanks.
			x.endField()
		default:
			x.addByte(c, quoted)
		}
	}
}

func (x *expander) parameter(p *syntax.ParamExp, quoted bool) {
	if p.Param == nil || p.Excl || p.Width || p.Index != nil || p.Slice != nil || p.Repl != nil || p.Names != 0 {
		x.unknown = true
		return
	}
	if name := p.Param.Value; name == "@" || name == "*" {
		x.positional(p, quoted)
		return
	}
	value, set, known := x.scope.Lookup(p.Param.Value)
	x.unknown = x.unknown || !known
	if p.Length {
		value = strconv.Itoa(len(value))
	}
	if p.Exp == nil {
		x.addResult(value, quoted)
		return
	}
	x.started = x.started || quoted
	switch op := p.Exp.Op; op {
	case syntax.DefaultUnset, syntax.DefaultUnsetOrNull:
		if !set || value == "" && op == syntax.DefaultUnsetOrNull {
			x.word(p.Exp.Word, quoted)
			return
		}
	case syntax.AlternateUnset, syntax.AlternateUnsetOrNull:
		if set && (value != "" || op == syntax.AlternateUnset) {
			x.word(p.Exp.Word, quoted)
		}
		return
	case syntax.RemSmallPrefix, syntax.RemLargePrefix, syntax.RemSmallSuffix, syntax.RemLargeSuffix:
		affix, known := ExpandOne(p.Exp.Word, x.scope)
		x.unknown = x.unknown || !known
		value = trimAffix(value, affix, op)
	default:
		// The operators that assign or stop the script do nothing to a variable that has a value.
		x.unknown = x.unknown || value == "" || op > syntax.AssignUnsetOrNull
	}
	x.addResult(value, quoted)
}

func (x *expander) positional(p *syntax.ParamExp, quoted bool) {
	args, known := x.scope.Positional()
	x.unknown = x.unknown || !known || p.Exp != nil || p.Length
	if !quoted || !x.split || p.Param.Value == "*" {
		x.addResult(strings.Join(args, " "), quoted)
		return
	}
	for i, arg := range args {
		if i > 0 {
			x.endField()
		}
		x.addQuoted(arg)
	}
}

func trimAffix(value string, affix Field, op syntax.ParExpOperator) string {
	for i := 0; i <= len(value); i++ {
		cut := i
		if op == syntax.RemLargePrefix || op == syntax.RemSmallSuffix {
			cut = len(value) - i
		}
		if op == syntax.RemSmallPrefix || op == syntax.RemLargePrefix {
			if affix.Matches(value[:cut]) {
				return value[cut:]
			}
		} else if affix.Matches(value[cut:]) {
			return value[:cut]
		}
	}
	return value
}
