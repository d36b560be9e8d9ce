package submake

import (
	"errors"
	"path"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/shell"
)

// scope expands the words of one command.
type scope struct {
	in *interpreter
	m  machine
	// static leaves unknown whatever can wait for build time: the environment, the folder and substitutions.
	static bool
	// status is that of the last substitution.
	status int
	err    error
}

func (in *interpreter) scope(m machine) *scope { return &scope{in: in, m: m} }

func (sc *scope) fail(err error) bool {
	if sc.err == nil {
		sc.err = err
	}
	return false
}

func (sc *scope) failure(word *syntax.Word) error {
	if sc.err != nil {
		return sc.err
	}
	return late("the value of `%s` is known only at build time", brief(word))
}

func (sc *scope) one(word *syntax.Word) (shell.Field, error) {
	field, known := shell.ExpandOne(word, sc)
	if !known {
		return field, sc.failure(word)
	}
	return field, nil
}

// words expands words completely, wildcards too.
func (sc *scope) words(words []*syntax.Word) ([]string, error) {
	var result []string
	for _, word := range words {
		fields, known := shell.Expand(word, sc)
		if !known {
			return nil, sc.failure(word)
		}
		for _, field := range fields {
			matches, err := sc.in.glob(sc.m, field)
			if err != nil {
				return nil, err
			}
			result = append(result, matches...)
		}
	}
	return result, nil
}

// Lookup implements shell.Scope.
func (sc *scope) Lookup(name string) (value string, set, known bool) {
	if n, err := strconv.Atoi(name); err == nil && n > 0 {
		if n > len(sc.m.args) {
			return "", false, !sc.m.nounset
		}
		return sc.m.args[n-1], true, true
	}
	switch v := sc.m.variable(name); {
	case name == "?":
		return strconv.Itoa(sc.m.status), true, true
	case name == "#":
		return strconv.Itoa(len(sc.m.args)), true, true
	case !shell.IsName(name) || v.unknown || v.inherited && sc.static:
		return "", false, false
	case !v.inherited:
		return v.value, !v.unset, !v.unset || !sc.m.nounset
	case name == "PWD":
		return sc.in.absolute(sc.m.dir), true, true
	case name == "OLDPWD" && sc.m.previousDir != "":
		return sc.in.absolute(sc.m.previousDir), true, true
	case name == "RANDOM" || name == "PPID" || name == "IFS":
		return "", false, false
	}
	value, set = sc.in.host.Getenv(name)
	return value, set, set || !sc.m.nounset
}

func (in *interpreter) absolute(name string) string {
	if path.IsAbs(name) {
		return path.Clean(name)
	}
	return path.Join(in.absDir, name)
}

// Positional implements shell.Scope.
func (sc *scope) Positional() ([]string, bool) { return sc.m.args, true }

// errNotComputed ends the attempt to work out a substitution without a process.
var errNotComputed = errors.New("a command must run")

// Substitute implements shell.Scope.
func (sc *scope) Substitute(stmts []*syntax.Stmt) (string, bool) {
	if sc.static {
		return "", false
	}
	if len(stmts) == 0 {
		return "", true
	}
	in := sc.in
	if in.nesting >= maxNesting {
		return "", sc.fail(late("substitutions nest too deeply"))
	}
	outer := in.captured
	in.captured = &strings.Builder{}
	in.nesting++
	inner := machine{state: sc.m.with(func(s *state) { s.redirects = "" }), status: sc.m.status}
	end, act, err := in.advance(inner.run(stmts, false))
	out := in.captured.String()
	in.captured = outer
	in.nesting--
	if sc.status = end.status; err == nil && act == nil {
		return out, true
	}
	var reason *Late
	if err == nil || errors.Is(err, errNotComputed) || errors.As(err, &reason) {
		out, sc.status, err = in.substituteByHost(inner, stmts)
	}
	return out, err == nil || sc.fail(err)
}

func (in *interpreter) substituteByHost(m machine, stmts []*syntax.Stmt) (string, int, error) {
	var all shape
	texts := make([]string, len(stmts))
	for i, stmt := range stmts {
		all.scan(stmt, true)
		if texts[i] = in.shape(stmt).text; stmt.Negated {
			texts[i] = "! " + texts[i]
		}
	}
	text := strings.Join(texts, "\n")
	if m.errexit && len(stmts) > 1 {
		text = "set -e; " + text
	}
	f, err := in.standalone(m, text, &all, true)
	if err != nil {
		return "", 0, err
	}
	if shell.CallsMake(f.text) {
		return "", 0, late("the command uses what make prints")
	}
	effects := shell.Analyze(f.text)
	if !effects.ReadOnly {
		return "", 0, late("the command needs the output of `%s`, which may change files", shorten(text))
	}
	return in.output(f.text, &effects)
}

// compute returns what a simple command or a pipeline prints inside a substitution.
func (in *interpreter) compute(m machine, stmt *syntax.Stmt, input *string) (string, error) {
	if len(stmt.Redirs) > 0 || m.redirects != "" {
		return "", errNotComputed
	}
	switch c := stmt.Cmd.(type) {
	case *syntax.BinaryCmd:
		if c.Op == syntax.Pipe {
			out, err := in.compute(m, c.X, input)
			if err != nil {
				return "", err
			}
			return in.compute(m, c.Y, &out)
		}
	case *syntax.CallExpr:
		if len(c.Assigns) > 0 || len(c.Args) == 0 || m.functions[c.Args[0].Lit()] != nil {
			break
		}
		args, err := in.scope(m).words(c.Args)
		if err != nil {
			return "", err
		}
		if len(args) == 1 && args[0] == "pwd" {
			return in.absolute(m.dir) + "\n", nil
		}
		if out, known := shell.Compute(args, input); known {
			return out, nil
		}
	}
	return "", errNotComputed
}
