package syntax

import (
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
)

// Kind is what a line is, if it is not part of a recipe or of a definition's body.
type Kind uint8

// The kinds of Statement.
const (
	Blank Kind = iota
	Assign
	Define
	Undefine
	Ifdef
	Ifndef
	Ifeq
	Ifneq
	Else
	Endif
	Export
	Unexport
	Include
	OptionalInclude
	Vpath
	Load
	Rule
)

var directives = map[string]Kind{
	"ifdef": Ifdef, "ifndef": Ifndef, "ifeq": Ifeq, "ifneq": Ifneq, "else": Else, "endif": Endif,
	"export": Export, "unexport": Unexport, "vpath": Vpath, "load": Load, "-load": Load,
	"include": Include, "-include": OptionalInclude, "sinclude": OptionalInclude,
}

// Op is an assignment operator.
type Op uint8

// The operators.
const (
	Recursive   Op = iota // =
	Simple                // := and ::=
	Escaped               // :::=
	Conditional           // ?=
	Append                // +=
	Shell                 // !=
)

func (op Op) String() string { return [...]string{"=", ":=", ":::=", "?=", "+=", "!="}[op] }

// Modifiers are the words in front of an assignment.
type Modifiers struct {
	Export, Unexport, Override, Private bool
}

// Statement is one logical line.
type Statement struct {
	// Raw is the line as written, with its continuations.
	Raw string
	// Name is an assignment's left side. Text is its right side, a directive's argument, or a rule's whole head.
	Name, Text string
	// Line is the number of its first physical line.
	Line int32
	Kind Kind
	Op   Op
	Modifiers
}

// Parse splits a makefile into statements. Lines that start with a tab are left for Classify, since most are recipes.
func Parse(source string, into []Statement) []Statement {
	for number := int32(1); source != ""; {
		raw, rest, count := NextLine(source)
		if raw != "" && raw[0] != '\t' {
			into = append(into, Classify(raw, number, false))
		} else {
			into = append(into, Statement{Raw: raw, Line: number})
		}
		source, number = rest, number+int32(count)
	}
	return into
}

// Classify reads a line as a statement.
func Classify(raw string, number int32, posix bool) Statement {
	line := TrimLeft(StripComment(Collapse(raw, posix)))
	s, ok := ParseAssignment(line, false)
	s.Raw, s.Line = raw, number
	if ok || line == "" {
		return s
	}
	word, rest := text.NextWord(line)
	if kind, ok := directives[word]; ok {
		s.Kind, s.Text = kind, TrimLeft(rest)
	} else {
		s.Kind, s.Text = Rule, line
	}
	return s
}

// ParseAssignment reads an assignment with its modifiers, or, unless it belongs to a target, a define or undefine.
func ParseAssignment(line string, forTarget bool) (Statement, bool) {
	var s Statement
	for line = TrimLeft(line); line != ""; {
		if name, op, value, ok := SplitAssignment(line); ok {
			s.Kind, s.Name, s.Op, s.Text = Assign, name, op, value
			return s, true
		}
		word, rest := text.NextWord(line)
		line = TrimLeft(rest)
		switch {
		case word == "export":
			s.Export, s.Unexport = true, false
		case word == "unexport":
			s.Export, s.Unexport = false, true
		case word == "override":
			s.Override = true
		case word == "private":
			s.Private = true
		case word == "define" && !forTarget:
			s.Kind, s.Name = Define, line
			if name, op, extra, ok := SplitAssignment(line); ok {
				s.Name, s.Op, s.Text = name, op, extra
			}
			return s, true
		case word == "undefine" && !forTarget:
			s.Kind, s.Name = Undefine, line
			return s, true
		default:
			return Statement{}, false
		}
	}
	return Statement{}, false
}

// SplitAssignment reads "name op value", where the name is one word.
func SplitAssignment(line string) (name string, op Op, value string, ok bool) {
	line = TrimLeft(line)
	for i := 0; i < len(line); {
		c, end := line[i], i
		switch c {
		case '$':
			i = skipReference(line, i)
			continue
		case '#':
			return "", 0, "", false
		case ' ', '\t':
			i = len(line) - len(TrimLeft(line[i:]))
		case '=', ':', '+', '?', '!':
		default:
			i++
			continue
		}
		if op, width := operator(line[i:]); width > 0 {
			return line[:end], op, TrimLeft(line[i+width:]), true
		}
		if c == ':' || i > end {
			break
		}
		i++
	}
	return "", 0, "", false
}

func operator(s string) (Op, int) {
	switch i := strings.IndexByte(s[:min(len(s), 4)], '='); s[:i+1] {
	case "=":
		return Recursive, 1
	case ":=", "::=":
		return Simple, i + 1
	case ":::=":
		return Escaped, 4
	case "?=":
		return Conditional, 2
	case "+=":
		return Append, 2
	case "!=":
		return Shell, 2
	}
	return 0, 0
}

// SplitComparison reads the argument of ifeq or ifneq. Extra is whatever follows it.
func SplitComparison(s string) (left, right, extra string, ok bool) {
	if s == "" {
		return "", "", "", false
	}
	if s[0] != '(' {
		if left, s, ok = cutQuoted(s); ok {
			right, extra, ok = cutQuoted(TrimLeft(s))
		}
		return left, right, TrimLeft(extra), ok
	}
	for i, depth := 1, 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == ',' && depth <= 0:
			rest := TrimLeft(s[i+1:])
			end := matching(rest, 0, '(')
			if end < 0 {
				return "", "", "", false
			}
			return strings.TrimRight(s[1:i], " \t"), rest[:end], TrimLeft(rest[end+1:]), true
		}
	}
	return "", "", "", false
}

func cutQuoted(s string) (inside, rest string, ok bool) {
	if s == "" || s[0] != '"' && s[0] != '\'' {
		return "", "", false
	}
	return strings.Cut(s[1:], s[:1])
}

// Nesting tells how a line of a definition's body changes its depth: 1 for define, -1 for endef, else 0.
func Nesting(line string) (change int, extra string) {
	word, rest := text.NextWord(line)
	switch word {
	case "define":
		return 1, ""
	case "endef":
		return -1, TrimLeft(StripComment(rest))
	}
	return 0, ""
}
