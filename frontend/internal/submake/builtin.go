package submake

import (
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/shell"
)

// actsOnShell tells the commands whose effect would be lost in a piece of their own.
func actsOnShell(name string) bool {
	switch name {
	case "cd", "export", "unset", "set", "shift", "eval", "exec", "exit", "return", "break", "continue",
		"readonly", "local", "read", "getopts", "trap", "umask", "ulimit", "alias", ".", "source", "pushd", "popd",
		"declare", "typeset", "shopt", "let", "[[":
		return true
	}
	return false
}

func (in *interpreter) builtin(m machine, c command) (machine, *action, error) {
	if c.call.Args[0].Lit() == "exec" && len(c.call.Args) > 1 {
		rest := &syntax.CallExpr{Assigns: c.call.Assigns, Args: c.call.Args[1:]}
		return in.simple(m.unwind(endSubshell), c.stmt, rest, c.tested)
	}
	args, err := in.builtinWords(m, c)
	if err != nil {
		return m, nil, err
	}
	operands, ok := args[1:], len(c.call.Assigns) == 0 && !c.redirectsToFile()
	switch name := args[0]; {
	case name == "cd" && !c.redirectsToFile():
		return in.cd(m, c, operands)
	case !ok:
	case name == "eval" && !m.tooDeep():
		stmts, err := in.parse(strings.Join(operands, " "))
		if err != nil || len(stmts) == 0 {
			return m.finish(0, c.tested), nil, err
		}
		m, err = in.redirected(m, c.stmt)
		// To -e, eval is one command, as a function is.
		return m.push(frame{kind: endEval, tested: c.tested}).run(stmts, c.tested), nil, err
	case name == "export" || name == "unset":
		m.state, ok = declare(m.state, name, operands)
	case name == "set":
		m.state, ok = setOptions(m.state, operands)
	case name == "shift":
		var n int
		if n, ok = count(operands, 1); ok && n <= len(m.args) {
			m.state = m.with(func(s *state) { s.args = s.args[n:] })
		} else {
			ok = false
		}
	case name == "exit" || name == "return":
		if m.status, ok = count(operands, m.status); ok && name == "exit" {
			return m.unwind(endSubshell), nil, nil
		} else if ok {
			return m.unwind(endFunction), nil, nil
		}
	case name == "break" || name == "continue":
		var levels int
		if levels, ok = count(operands, 1); ok {
			m, ok = m.leaveLoops(levels, name == "continue")
		}
	default:
		ok = false
	}
	if !ok {
		return m, nil, late("mk2x cannot follow `%s` before a call of make", brief(c.stmt))
	}
	return m.finish(0, c.tested), nil, nil
}

// builtinWords does not split the assignments that export is given.
func (in *interpreter) builtinWords(m machine, c command) ([]string, error) {
	sc := in.scope(m)
	if c.call.Args[0].Lit() != "export" {
		return sc.words(c.call.Args)
	}
	var args []string
	for i, word := range c.call.Args {
		if lit, ok := word.Parts[0].(*syntax.Lit); ok && strings.Contains(lit.Value, "=") && !strings.Contains(lit.Value, "~") {
			field, err := sc.one(word)
			if err != nil {
				return nil, err
			}
			args = append(args, field.Text)
			continue
		} else if ok && strings.Contains(lit.Value, "~") {
			return nil, sc.failure(word)
		}
		fields, err := sc.words(c.call.Args[i : i+1])
		if err != nil {
			return nil, err
		}
		args = append(args, fields...)
	}
	return args, nil
}

func count(operands []string, fallback int) (int, bool) {
	if len(operands) == 0 {
		return fallback, true
	}
	n, err := strconv.Atoi(operands[0])
	return n & 0xFF, err == nil
}

func (m machine) leaveLoops(levels int, resume bool) (machine, bool) {
	for m.todo != nil && m.todo.kind != endSubshell && m.todo.kind != endFunction && m.todo.kind != whileCondition {
		if m.todo.kind == forLoop || m.todo.kind == whileBody {
			if levels--; levels == 0 && resume {
				return m, true
			} else if levels == 0 {
				return m.drop(), true
			}
		}
		m = m.drop()
	}
	return m, false
}

func declare(s *state, builtin string, operands []string) (*state, bool) {
	for _, operand := range operands {
		name, value, assigns := strings.Cut(operand, "=")
		switch {
		case !shell.IsName(name) || name == "IFS":
			return s, false
		case builtin == "unset":
			s = s.store(variable{name: name, unset: true, detached: true})
			continue
		case assigns:
			s = s.assign(name, value)
		}
		v := s.variable(name)
		v.exported = true
		s = s.store(v)
	}
	return s, len(operands) > 0
}

func setOptions(before *state, operands []string) (*state, bool) {
	s := *before
	for i := 0; i < len(operands); i++ {
		word := operands[i]
		if word == "--" {
			s.args = operands[i+1:]
			break
		}
		if word == "" || word[0] != '-' && word[0] != '+' {
			s.args = operands[i:]
			break
		}
		for _, letter := range word[1:] {
			option := string(letter)
			if letter == 'o' && i+1 < len(operands) {
				i++
				option = operands[i]
			}
			switch on := word[0] == '-'; option {
			case "e", "errexit":
				s.errexit = on
			case "u", "nounset":
				s.nounset = on
			case "pipefail":
				s.pipefail = on
			case "x", "xtrace":
				// The trace goes to standard error, and is not kept.
			default:
				return before, false
			}
		}
	}
	return &s, len(operands) > 0
}

func (in *interpreter) cd(m machine, c command, operands []string) (machine, *action, error) {
	if len(operands) == 2 && (operands[0] == "--" || operands[0] == "-L") {
		operands = operands[1:]
	}
	// An entry of CDPATH other than the current folder could lead elsewhere.
	searches := strings.Trim(m.variable("CDPATH").value, ".:") != "" ||
		slices.ContainsFunc(c.call.Assigns, func(a *syntax.Assign) bool { return a.Name.Value == "CDPATH" && a.Value != nil })
	if len(operands) != 1 || operands[0] == "" || searches || operands[0] == "-" && m.previousDir == "" {
		return m, nil, late("mk2x cannot tell where `%s` leads", brief(c.stmt))
	}
	dir := path.Clean(m.locate(operands[0]))
	if operands[0] == "-" {
		dir = m.previousDir
	}
	if in.mode == stranded && isBelow(operands[0]) {
		return m.finish(2, c.tested), nil, nil
	}
	after := m
	after.state = m.with(func(s *state) { s.dir, s.previousDir = dir, s.dir })
	act := &action{stmt: c.stmt, after: after, tested: c.tested}
	if operands[0] == "-" {
		// It prints the folder.
		var redirects string
		for _, r := range c.stmt.Redirs {
			redirects += " " + operator(r) + r.Word.Lit()
		}
		var err error
		act.fragment, err = in.standalone(after, "pwd"+redirects, &shape{}, true)
		act.prints = true
		return m, act, err
	}
	if sure, err := in.canEnter(dir); sure || err != nil {
		return after.finish(0, c.tested), nil, err
	}
	act.fragment = fragment{text: changeFolder(dir), entersFolder: true}
	act.doubt = late("the folder %s does not exist yet", dir)
	return m, act, nil
}

func isBelow(dir string) bool { return dir != "-" && filepath.IsLocal(dir) && path.Clean(dir) != "." }
