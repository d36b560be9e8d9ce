package cc

import (
	"maps"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Unknown stands in a word for text that only running the command would tell.
const Unknown = "\uE000"

// Call is one simple command of a recipe, with its words expanded.
type Call struct {
	Dir  string
	Args []string
	// Reads and Writes are the files that its redirections name, apart from devices.
	Reads, Writes []string
	// Uncertain means that it may not run. Piped means that another command takes its output, or gives it its input.
	Uncertain, Piped bool
	// Tested means that the recipe goes on if it fails.
	Tested bool
	// Text holds the documents and assignments that go with it.
	Text []string
}

// Program returns the name of the program without its folder.
func (c *Call) Program() string {
	if len(c.Args) == 0 {
		return ":"
	}
	return path.Base(c.Args[0])
}

type status uint8

const (
	succeeds status = iota
	fails
	undecided
)

// maxCalls bounds the unrolling of nested loops.
const maxCalls = 20000

// tracer follows a command's control flow as far as it can be known, and runs nothing.
type tracer struct {
	reader *Reader
	dir    string
	env    map[string]string
	vars   map[string]string
	// Calls inherit the flags and redirections of the statements around them.
	context Call
	tested  bool
	exited  bool
	// output collects what a command substitution prints.
	output *strings.Builder
	budget *int
	emit   func(Call)
}

// trace emits the simple commands that text would run in dir. It reports false if it cannot follow text.
func (r *Reader) trace(text, dir string, env map[string]string, emit func(Call)) bool {
	if !strings.ContainsAny(text, "\"'`$\\;&|<>(){}*?[#!~\n") {
		if words := strings.Fields(text); len(words) > 0 && !strings.Contains(words[0], "=") && !builtin(words[0]) {
			emit(Call{Dir: dir, Args: words})
			return true
		}
	}
	file, err := r.parser.Parse(strings.NewReader(text), "")
	if err != nil {
		return false
	}
	budget := maxCalls
	t := tracer{reader: r, dir: dir, env: env, vars: map[string]string{}, budget: &budget, emit: emit}
	t.list(file.Stmts)
	return budget > 0
}

func builtin(name string) bool {
	return name == "cd" || name == "exit" || name == "export" || name == "exec"
}

func (t *tracer) list(stmts []*syntax.Stmt) status {
	result := succeeds
	for _, stmt := range stmts {
		if t.exited || *t.budget <= 0 {
			break
		}
		result = t.statement(stmt)
	}
	return result
}

func (t *tracer) subshell() *tracer {
	sub := *t
	sub.vars = maps.Clone(t.vars)
	return &sub
}

// condition follows statements whose failure does not fail the command.
func (t *tracer) condition(stmts ...*syntax.Stmt) status {
	defer func(old bool) { t.tested = old }(t.tested)
	t.tested = true
	return t.list(stmts)
}

// perhaps follows statements that may or may not run.
func (t *tracer) perhaps(stmts ...*syntax.Stmt) status {
	old := t.context.Uncertain
	t.context.Uncertain = true
	t.list(stmts)
	t.context.Uncertain, t.exited = old, false
	return undecided
}

func (t *tracer) statement(stmt *syntax.Stmt) status {
	defer func(old Call) { t.context = old }(t.context)
	for _, redirect := range stmt.Redirs {
		t.redirect(redirect)
	}
	result := t.command(stmt.Cmd)
	if stmt.Negated && result != undecided {
		return fails - result
	}
	return result
}

func (t *tracer) redirect(r *syntax.Redirect) {
	if r.Hdoc != nil {
		t.context.Text = append(slices.Clip(t.context.Text), t.literal(r.Hdoc))
		return
	}
	name := t.literal(r.Word)
	if strings.HasPrefix(name, "/dev/") {
		return
	}
	switch r.Op {
	case syntax.RdrIn:
		t.context.Reads = append(slices.Clip(t.context.Reads), Abs(t.dir, name))
	case syntax.RdrOut, syntax.AppOut, syntax.RdrClob, syntax.RdrAll, syntax.AppAll, syntax.RdrInOut:
		t.context.Writes = append(slices.Clip(t.context.Writes), Abs(t.dir, name))
	}
}

func (t *tracer) command(command syntax.Command) status {
	switch c := command.(type) {
	case nil:
		return t.call(&syntax.CallExpr{})
	case *syntax.CallExpr:
		return t.call(c)
	case *syntax.Block:
		return t.list(c.Stmts)
	case *syntax.Subshell:
		return t.subshell().list(c.Stmts)
	case *syntax.BinaryCmd:
		return t.binary(c)
	case *syntax.IfClause:
		return t.branch(c)
	case *syntax.ForClause:
		return t.loop(c)
	case *syntax.WhileClause:
		t.condition(c.Cond...)
		return t.perhaps(c.Do...)
	case *syntax.CaseClause:
		t.literal(c.Word)
		for _, item := range c.Items {
			t.perhaps(item.Stmts...)
		}
		return undecided
	case *syntax.FuncDecl:
		if c.Name != nil {
			t.vars[c.Name.Value+"()"] = ""
		}
		return t.perhaps(c.Body)
	case *syntax.TimeClause:
		if c.Stmt != nil {
			return t.statement(c.Stmt)
		}
	case *syntax.DeclClause:
		for _, assign := range c.Args {
			if assign.Name != nil && !assign.Naked {
				t.assign(assign)
			}
		}
		return succeeds
	}
	return undecided
}

func (t *tracer) binary(c *syntax.BinaryCmd) status {
	var left, proceed status
	switch c.Op {
	case syntax.AndStmt:
		left, proceed = t.statement(c.X), succeeds
	case syntax.OrStmt:
		left, proceed = t.condition(c.X), fails
	default:
		t.context.Piped = true
		first := t.subshell()
		first.output = nil
		first.context.Writes = nil
		first.statement(c.X)
		return t.subshell().statement(c.Y)
	}
	switch {
	case t.exited:
		return left
	case left == proceed:
		return t.statement(c.Y)
	case left == undecided:
		return t.perhaps(c.Y)
	}
	return left
}

func (t *tracer) branch(c *syntax.IfClause) status {
	if c == nil {
		return succeeds
	}
	switch t.condition(c.Cond...) {
	case succeeds:
		return t.list(c.Then)
	case fails:
		return t.branch(c.Else)
	}
	t.perhaps(c.Then...)
	if c.Else != nil {
		t.perhaps(&syntax.Stmt{Cmd: c.Else})
	}
	return undecided
}

func (t *tracer) loop(c *syntax.ForClause) status {
	iter, ok := c.Loop.(*syntax.WordIter)
	if !ok {
		return t.perhaps(c.Do...)
	}
	for _, item := range t.fields(iter.Items) {
		t.vars[iter.Name.Value] = item
		if strings.Contains(item, Unknown) {
			t.perhaps(c.Do...)
		} else {
			t.list(c.Do)
		}
	}
	return succeeds
}

func (t *tracer) assign(a *syntax.Assign) {
	value := t.literal(a.Value)
	if t.context.Uncertain || a.Array != nil || a.Append {
		value = Unknown
	}
	t.vars[a.Name.Value] = value
}

func (t *tracer) call(c *syntax.CallExpr) status {
	call := t.context
	call.Dir, call.Args = t.dir, t.fields(c.Args)
	for _, assign := range c.Assigns {
		call.Text = append(slices.Clip(call.Text), t.literal(assign.Value))
		if len(call.Args) == 0 {
			t.assign(assign)
		}
	}
	if len(call.Args) > 1 && call.Args[0] == "exec" {
		call.Args = call.Args[1:]
	}
	switch call.Program() {
	case "cd":
		target := Unknown
		if len(call.Args) > 1 {
			target = call.Args[len(call.Args)-1]
		}
		t.dir = Abs(t.dir, target)
	case "exit":
		t.exited = true
	case "read":
		for _, name := range call.Args[1:] {
			t.vars[name] = Unknown
		}
	}
	if t.output != nil && len(call.Writes) == 0 {
		t.output.WriteString(t.prints(&call))
	}
	call.Piped, call.Tested = call.Piped || t.output != nil, t.tested
	if _, function := t.vars[call.Program()+"()"]; function {
		// Its body was followed where it was defined.
		call.Args[0] = "eval"
	}
	*t.budget--
	t.emit(call)
	return t.outcome(&call)
}

// outcome is how a call ends in a build that succeeds.
func (t *tracer) outcome(c *Call) status {
	switch name := c.Program(); {
	case name == "false":
		return fails
	case name == "test":
		return t.test(c.Args[1:])
	case name == "[" && len(c.Args) > 1:
		return t.test(c.Args[1 : len(c.Args)-1])
	case name == "cmp" || name == "diff" || name == "grep" || name == "read":
		return undecided
	case !t.tested || harmless[name] || name == "ln" || name == "cp" || name == "mv" || driverOf(name) != nil:
		return succeeds
	}
	return undecided
}

func (t *tracer) test(args []string) status {
	decide := func(yes bool) status {
		if yes {
			return succeeds
		}
		return fails
	}
	if slices.ContainsFunc(args, func(arg string) bool { return strings.Contains(arg, Unknown) }) {
		return undecided
	}
	switch {
	case len(args) == 2 && (args[0] == "-n" || args[0] == "-z"):
		return decide((args[1] == "") == (args[0] == "-z"))
	case len(args) == 2 && (args[0] == "-f" || args[0] == "-e" || args[0] == "-r") && t.output != nil:
		// Only a name that is being computed depends on the disk; a branch is left open, so that the result is the
		// same for a tree that is already built.
		return decide(t.reader.Tree.Exists(Abs(t.dir, args[1])))
	case len(args) == 3 && (args[1] == "=" || args[1] == "-eq"):
		return decide(args[0] == args[2])
	case len(args) == 3 && (args[1] == "!=" || args[1] == "-ne"):
		return decide(args[0] != args[2])
	}
	return undecided
}
