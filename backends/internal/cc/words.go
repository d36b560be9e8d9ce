package cc

import (
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// splitter gathers the fields that words expand to.
type splitter struct {
	fields  []string
	globs   []bool
	current strings.Builder
	started bool
	glob    bool
}

func (s *splitter) add(text string) {
	s.current.WriteString(text)
	s.started = true
}

func (s *splitter) end() {
	if s.started {
		s.fields, s.globs = append(s.fields, s.current.String()), append(s.globs, s.glob)
	}
	s.current.Reset()
	s.started, s.glob = false, false
}

// addSplit adds the result of an unquoted expansion.
func (s *splitter) addSplit(text string) {
	for i := range len(text) {
		if c := text[i]; c == ' ' || c == '\t' || c == '\n' {
			s.end()
		} else {
			s.addBare(c)
		}
	}
}

func (s *splitter) addBare(c byte) {
	s.current.WriteByte(c)
	s.started, s.glob = true, s.glob || c == '*' || c == '?' || c == '['
}

func (s *splitter) addLiteral(text string, quoted bool) {
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text) && (!quoted || strings.IndexByte("\"\\$`\n", text[i+1]) >= 0):
			if i++; text[i] != '\n' {
				s.add(text[i : i+1])
			}
		case quoted:
			s.add(text[i : i+1])
		default:
			s.addBare(c)
		}
	}
}

func (t *tracer) expand(s *splitter, parts []syntax.WordPart, quoted, split bool) {
	for _, part := range parts {
		value := Unknown
		switch p := part.(type) {
		case *syntax.Lit:
			s.addLiteral(p.Value, quoted)
			continue
		case *syntax.SglQuoted:
			s.add(p.Value)
			continue
		case *syntax.DblQuoted:
			s.add("")
			t.expand(s, p.Parts, true, false)
			continue
		case *syntax.ParamExp:
			value = t.parameter(p)
		case *syntax.CmdSubst:
			sub := t.subshell()
			sub.output, sub.context = new(strings.Builder), Call{Uncertain: t.context.Uncertain}
			sub.condition(p.Stmts...)
			value = strings.TrimRight(sub.output.String(), "\n")
		}
		if split {
			s.addSplit(value)
		} else {
			s.add(value)
		}
	}
}

func (t *tracer) parameter(p *syntax.ParamExp) string {
	if p.Param != nil && syntax.ValidName(p.Param.Value) {
		_, assigned := t.vars[p.Param.Value]
		if !assigned && !slices.Contains(t.reader.variables, p.Param.Value) {
			t.reader.variables = append(t.reader.variables, p.Param.Value)
		}
	}
	if p.Param == nil || p.Excl || p.Length || p.Index != nil || p.Slice != nil || p.Repl != nil || p.Exp != nil {
		return Unknown
	}
	if p.Param.Value == "PWD" {
		return t.dir
	}
	for _, scope := range []map[string]string{t.vars, t.env} {
		if value, ok := scope[p.Param.Value]; ok {
			return value
		}
	}
	return Unknown
}

// literal expands a word without splitting it.
func (t *tracer) literal(word *syntax.Word) string {
	if word == nil {
		return ""
	}
	var s splitter
	t.expand(&s, word.Parts, false, false)
	return s.current.String()
}

func (t *tracer) fields(words []*syntax.Word) []string {
	var s splitter
	for _, word := range words {
		t.expand(&s, word.Parts, false, true)
		s.end()
	}
	if !slices.Contains(s.globs, true) {
		return s.fields
	}
	var fields []string
	for i, field := range s.fields {
		var matches []string
		if s.globs[i] {
			matches = t.reader.Tree.Glob(t.dir, field)
		}
		if len(matches) == 0 {
			matches = []string{field}
		}
		fields = append(fields, matches...)
	}
	return fields
}

// prints returns what a call inside a command substitution writes.
func (t *tracer) prints(c *Call) string {
	switch name := c.Program(); {
	case name == ":" || name == "true" || name == "false" || name == "test" || name == "[" || name == "cd":
		return ""
	case c.Uncertain || c.Piped:
		return Unknown
	case name == "pwd":
		return t.dir + "\n"
	case name == "echo" && (len(c.Args) == 1 || !strings.HasPrefix(c.Args[1], "-n") && !strings.HasPrefix(c.Args[1], "-e")):
		return strings.Join(c.Args[1:], " ") + "\n"
	case name == "dirname" && len(c.Args) == 2:
		return path.Dir(c.Args[1]) + "\n"
	case name == "basename" && len(c.Args) == 2:
		return path.Base(c.Args[1]) + "\n"
	case name == "basename" && len(c.Args) == 3:
		return strings.TrimSuffix(path.Base(c.Args[1]), c.Args[2]) + "\n"
	case c.Args[0] == "pkg-config" && t.reader.Query:
		return t.reader.query(c.Args)
	}
	return Unknown
}

// query asks a program that only reports installed libraries' flags.
func (r *Reader) query(args []string) string {
	key := strings.Join(args, "\x00")
	answer, ok := r.answers[key]
	if !ok {
		answer = Unknown
		if out, err := exec.Command(args[0], args[1:]...).Output(); err == nil {
			answer = string(out)
		}
		r.answers[key] = answer
	}
	return answer
}

// Fields splits text as the shell would split it among a command's arguments.
func (r *Reader) Fields(text string) []string {
	var fields []string
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\\\n", ""), "\n", " ")
	r.trace(": "+text, "/", nil, func(c Call) {
		if len(c.Args) > 0 && c.Args[0] == ":" {
			fields = c.Args[1:]
		}
	})
	return fields
}

// withResponseFiles replaces each @file argument by the words in that file.
func (r *Reader) withResponseFiles(dir string, args []string) []string {
	if !slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "@") }) {
		return args
	}
	var all []string
	for _, arg := range args {
		if name, ok := strings.CutPrefix(arg, "@"); !ok {
			all = append(all, arg)
		} else if text, err := os.ReadFile(Abs(dir, name)); err == nil && !r.Tree.wasMade(Abs(dir, name)) {
			all = append(all, r.Fields(string(text))...)
		} else {
			all = append(all, Unknown)
		}
	}
	return all
}
