package submake

import (
	"errors"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/shell"
)

// command is a simple command about to run.
type command struct {
	stmt   *syntax.Stmt
	call   *syntax.CallExpr
	tested bool
}

func (in *interpreter) simple(m machine, stmt *syntax.Stmt, call *syntax.CallExpr, tested bool) (machine, *action, error) {
	c := command{stmt, call, tested}
	name, found, err := in.programName(m, call.Args)
	switch {
	case err != nil:
		return m, nil, err
	case !found && !c.redirectsToFile():
		return in.assignments(m, c)
	case !found && len(call.Assigns) > 0:
		return m, nil, late("mk2x cannot follow `%s`", brief(stmt))
	case m.functions[name] != nil && !actsOnShell(name):
		return in.callFunction(m, c)
	case actsOnShell(name):
		return in.builtin(m, c)
	case (name == ":" || name == "true" || name == "false") && !c.redirectsToFile() && !c.hasSideEffects():
		return m.finish(statusOf(name != "false"), tested), nil, nil
	case (name == "test" || name == "[") && !c.redirectsToFile():
		return in.test(m, c)
	case in.captured != nil:
		out, err := in.compute(m, stmt, nil)
		in.captured.WriteString(out)
		return m.finish(0, tested), nil, err
	}
	if !isMake(name) {
		act, err := in.ordinary(m, c, name)
		if err != nil || !shell.CallsMake(act.text) {
			return m, act, err
		}
	}
	return in.startMake(m, c)
}

// isMake leaves out a program of the tree's own that has the name.
func isMake(program string) bool {
	return shell.IsMake(program) && (path.IsAbs(program) || !strings.Contains(program, "/"))
}

func (c command) redirectsToFile() bool {
	return slices.ContainsFunc(c.stmt.Redirs, func(r *syntax.Redirect) bool { return !isFileless(r) })
}

// hasSideEffects reports whether merely expanding the command's words may do something.
func (c command) hasSideEffects() bool {
	var sh shape
	for _, word := range c.call.Args {
		sh.scan(word, true)
	}
	return sh.escapes || len(sh.programs) > 0
}

// programName expands words until one gives a field.
func (in *interpreter) programName(m machine, words []*syntax.Word) (string, bool, error) {
	for i := range words {
		if fields, err := in.scope(m).words(words[i : i+1]); err != nil {
			return "", false, err
		} else if len(fields) > 0 {
			return fields[0], true, nil
		}
	}
	return "", false, nil
}

func (in *interpreter) assignments(m machine, c command) (machine, *action, error) {
	sc := in.scope(m)
	for _, assign := range c.call.Assigns {
		value, err := sc.one(assign.Value)
		if err != nil {
			return m, nil, err
		}
		if assign.Name.Value == "IFS" {
			return m, nil, late("the command changes how words are split (IFS)")
		}
		sc.m.state = sc.m.assign(assign.Name.Value, value.Text)
	}
	return sc.m.finish(sc.status, c.tested), nil, nil
}

func (in *interpreter) callFunction(m machine, c command) (machine, *action, error) {
	args, err := in.scope(m).words(c.call.Args)
	if err != nil {
		return m, nil, err
	}
	if len(c.call.Assigns) > 0 || m.tooDeep() {
		return m, nil, late("mk2x cannot follow the function call `%s`", brief(c.stmt))
	}
	m, err = in.redirected(m, c.stmt)
	m = m.push(frame{kind: endFunction, saved: m.state, tested: c.tested})
	m.state = m.with(func(s *state) { s.args = args[1:] })
	return m.run([]*syntax.Stmt{m.functions[args[0]]}, c.tested), nil, err
}

func (m machine) tooDeep() bool {
	depth := 0
	for f := m.todo; f != nil; f = f.next {
		depth++
	}
	return depth > 10*maxNesting
}

// ordinary turns a command into a fragment. The script's own variables are expanded; wildcards, the environment and
// substitutions are left to build time.
func (in *interpreter) ordinary(m machine, c command, name string) (*action, error) {
	sc := &scope{in: in, m: m, static: true}
	var kept shape
	var words []string
	external := name != "echo" && name != "printf" || c.redirectsToFile()
	keep := func(word *syntax.Word) string {
		kept.scan(word, true)
		return shell.Print(word)
	}
	single := func(word *syntax.Word) string {
		if field, known := shell.ExpandOne(word, sc); known {
			return shell.Quote(field.Text)
		}
		return keep(word)
	}
	for _, assign := range c.call.Assigns {
		// A later assignment may read an earlier one.
		words = append(words, assign.Name.Value+"="+single(assign.Value))
		if v := m.variable(assign.Name.Value); !v.inherited {
			sc = &scope{in: in, m: machine{state: sc.m.store(variable{name: v.name, unknown: true}), status: m.status}, static: true}
		}
	}
	sc.m = m
	globs := false
	for _, word := range c.call.Args {
		fields, known := shell.Expand(word, sc)
		if !known {
			words, fields = append(words, keep(word)), nil
		}
		for _, field := range fields {
			if globs = globs || field.Pattern != ""; len(words) == len(c.call.Assigns) && field.Pattern == "" {
				words = append(words, shell.Join([]string{field.Text}))
			} else {
				words = append(words, field.Source())
			}
		}
	}
	for _, r := range c.stmt.Redirs {
		words = append(words, operator(r)+single(r.Word))
	}
	text := strings.Join(words, " ")
	if slices.ContainsFunc(c.stmt.Redirs, func(r *syntax.Redirect) bool { return r.Op == syntax.Hdoc || r.Op == syntax.DashHdoc }) {
		kept = *in.shape(c.stmt)
		text = kept.text
	}
	if kept.escapes || slices.ContainsFunc(kept.programs, func(name string) bool { return m.functions[name] != nil }) {
		return nil, late("mk2x cannot follow `%s`", brief(c.stmt))
	}
	f, err := in.standalone(m, text, &kept, external || globs || len(kept.reads)+len(kept.programs) > 0)
	f.prints = !external && !kept.works
	return &action{stmt: c.stmt, fragment: f, after: m, tested: c.tested}, err
}

// startMake handles a command that runs make, perhaps behind env, nice or sh -c.
func (in *interpreter) startMake(m machine, c command) (machine, *action, error) {
	sc := in.scope(m)
	args, err := sc.words(c.call.Args)
	if err != nil {
		return m, nil, err
	}
	for _, assign := range c.call.Assigns {
		value, err := sc.one(assign.Value)
		if err != nil {
			return m, nil, err
		}
		sc.m.state = sc.m.store(variable{name: assign.Name.Value, value: value.Text, exported: true})
	}
	inner, args, err := unwrap(sc.m, args)
	if err != nil {
		return m, nil, err
	}
	if at := shell.InlineScript(args); at > 0 {
		return in.startShell(m, inner, c, args, at)
	}
	if !isMake(args[0]) {
		if act, err := in.ordinary(m, c, args[0]); err != nil || shell.IsMake(args[0]) {
			return m, act, err
		}
		return m, nil, late("make is run by `%s`", brief(c.stmt))
	}
	if len(c.stmt.Redirs) > 0 || m.redirects != "" {
		return m, nil, late("make's input or output is redirected")
	}
	call := &Call{Dir: m.dir, Args: args[1:]}
	if call.Env, call.Unset, err = in.environment(inner); err != nil {
		return m, nil, err
	}
	return m, &action{stmt: c.stmt, fragment: fragment{text: call.script()}, call: call, after: m, tested: c.tested}, nil
}

func (c *Call) script() string {
	text := shell.Join(append([]string{"make"}, c.Args...))
	if len(c.Env) > 0 {
		text = quoteAssignments(c.Env) + " " + text
	}
	if len(c.Unset) > 0 {
		text = "unset " + strings.Join(c.Unset, " ") + " && " + text
	}
	if c.Dir != "." {
		text = changeFolder(c.Dir) + " && " + text
	}
	return text
}

// unwrap applies the programs in front of the real one.
func unwrap(m machine, args []string) (machine, []string, error) {
	at := shell.Program(args)
	for i := 0; i < at; i++ {
		name, value, assigns := strings.Cut(args[i], "=")
		switch word := path.Base(args[i]); {
		case assigns && shell.IsName(name):
			m.state = m.store(variable{name: name, value: value, exported: true})
		case args[i] == "-u" && shell.IsName(args[i+1]):
			i++
			m.state = m.store(variable{name: args[i], unset: true, detached: true})
		case args[i] == "-n":
			i++
		case word != "env" && word != "nice" && word != "command" && word != "exec" && word != "--":
			return m, nil, late("make is run by `%s`", shorten(shell.Join(args[:at])))
		}
	}
	return m, args[at:], nil
}

// startShell follows sh -c as a subshell that sees only the environment.
func (in *interpreter) startShell(m, inner machine, c command, args []string, at int) (machine, *action, error) {
	flags := strings.Join(args[1:at], "")
	stmts, err := in.parse(args[at])
	if err != nil || strings.Trim(flags, "-ec") != "" || m.tooDeep() {
		return m, nil, late("make is run by `%s`", brief(c.stmt))
	}
	if m, err = in.redirected(m, c.stmt); err != nil {
		return m, nil, err
	}
	fresh := &state{dir: m.dir, redirects: m.redirects, errexit: strings.Contains(flags, "e"), args: args[min(at+2, len(args)):]}
	for _, v := range inner.vars {
		if in.isExported(v) {
			fresh.vars = append(fresh.vars, v)
		} else if v.detached {
			fresh.vars = append(fresh.vars, variable{name: v.name, unset: true, detached: true})
		}
	}
	m = m.push(frame{kind: endSubshell, saved: m.state, tested: c.tested})
	m.state, m.status = fresh, 0
	return m.run(stmts, false), nil, nil
}

// parse gives the same nodes for the same text, by which a look ahead recognises a place.
func (in *interpreter) parse(script string) ([]*syntax.Stmt, error) {
	if stmts, ok := in.parsed[script]; ok {
		return stmts, nil
	}
	stmts, err := shell.Parse(script)
	if err != nil {
		return nil, late("`%s` is not POSIX shell", shorten(script))
	}
	in.parsed[script] = stmts
	return stmts, nil
}

// test answers in-process if it can. Otherwise it is a command like any other.
func (in *interpreter) test(m machine, c command) (machine, *action, error) {
	args, err := in.scope(m).words(c.call.Args)
	if err == nil {
		var holds bool
		if holds, err = in.evaluateTest(m, args); err == nil {
			return m.finish(statusOf(holds), c.tested), nil, nil
		}
	}
	var doubt *Late
	if in.captured != nil || !errors.As(err, &doubt) && !errors.Is(err, errNotComputed) {
		return m, nil, err
	}
	act, err := in.ordinary(m, c, "test")
	if err == nil && shell.CallsMake(act.text) {
		err = late("the command uses what make prints")
	} else if err == nil && doubt != nil {
		act.doubt = doubt
	}
	return m, act, err
}
