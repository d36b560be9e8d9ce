package shell

import (
	"maps"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Limits that keep the reading of any script short.
const (
	maxUnrolled = 20000
	maxNesting  = 16
)

// walker lists the simple commands of a parsed script.
type walker struct {
	commands []Command
	usesEnv  []string
	// obscure means that the script has parts whose commands are not listed.
	obscure bool
	// background means that a job is started with "&".
	background bool
	// listsFolders means that a loop runs over words that depend on the disk.
	listsFolders bool
	// mayHaveLeft means that an exit, break or the like may have skipped what follows.
	mayHaveLeft bool
	// sawProcessID means that the word being expanded holds processID.
	sawProcessID bool
	exists       func(string) bool
	// world is set by Follow. With it, status tells which branches are taken.
	world  World
	status status
	// branches counts those that were left open; substituting, the command substitutions being walked.
	branches, substituting int
	functions              []string

	shellState
	// context holds the flags and redirections that the current commands inherit.
	context Command
	// atExit and atSignal are the handlers that trap has set.
	atExit, atSignal []string
	nesting          int
	unrolled         int
}

// shellState is what a subshell cannot change in its parent.
type shellState struct {
	dir        string
	unknownDir bool
	vars       map[string]variable
	exported   []string
	// exited means that nothing more runs. Only Follow sets it.
	exited bool
}

type variable struct {
	value        string
	known, unset bool
}

func walkScript(script string, exists func(string) bool) (*walker, bool) {
	w := &walker{exists: exists, shellState: shellState{dir: ".", vars: map[string]variable{}}}
	return w, w.script(script)
}

func (w *walker) script(script string) bool {
	stmts, ok := parseLoosely(script)
	w.list(stmts, true)
	w.context, w.exited = Command{}, false
	for _, handler := range slices.Clone(w.atExit) {
		w.nested(handler, false)
	}
	w.context = Command{Conditional: true, OnFailure: true}
	for _, handler := range slices.Clone(w.atSignal) {
		w.nested(handler, false)
	}
	return ok
}

// list walks statements. If decisive, the failure of the last is the script's.
func (w *walker) list(stmts []*syntax.Stmt, decisive bool) {
	for i, stmt := range stmts {
		if w.exited {
			return
		}
		w.stmt(stmt, decisive && i == len(stmts)-1)
	}
}

func (w *walker) nested(script string, decisive bool) {
	stmts, ok := parseLoosely(script)
	if !ok || w.nesting >= maxNesting {
		w.obscure = true
		return
	}
	w.nesting++
	w.list(stmts, decisive)
	w.nesting--
}

func (w *walker) subshell(body func()) {
	saved := w.shellState
	w.vars, w.exported = maps.Clone(w.vars), slices.Clone(w.exported)
	body()
	w.shellState = saved
}

// branch walks code that may not run, and then forgets whatever it changed.
func (w *walker) branch(fails bool, body func()) {
	context := w.context
	w.context.Conditional = true
	w.context.OnFailure = context.OnFailure || fails
	var after shellState
	w.subshell(func() {
		body()
		after = w.shellState
	})
	w.context.Conditional, w.context.OnFailure = context.Conditional, context.OnFailure
	w.status = undecided
	w.branches++
	if fails {
		return
	}
	w.unknownDir = after.unknownDir || after.dir != w.dir
	w.exported = after.exported
	for name, v := range after.vars {
		if before, ok := w.vars[name]; !ok || before != v {
			w.vars[name] = variable{}
		}
	}
}

func (w *walker) tolerating(tolerated bool, body func()) {
	before := w.context.Tolerated
	w.context.Tolerated = before || tolerated
	body()
	w.context.Tolerated = before
}

func (w *walker) stmt(stmt *syntax.Stmt, decisive bool) {
	context := w.context
	for _, redirect := range stmt.Redirs {
		w.redirect(redirect)
	}
	w.context.Tolerated = context.Tolerated || stmt.Negated || stmt.Background
	listed := len(w.commands)
	w.status = undecided
	if stmt.Background {
		w.background = true
		w.subshell(func() { w.command(stmt.Cmd, false) })
	} else {
		w.command(stmt.Cmd, decisive && !stmt.Negated)
	}
	if c := &w.context; len(w.commands) == listed && len(stmt.Redirs) > 0 &&
		(c.Stdout != "" && !isDevice(c.Stdout) || c.Stderr != "" && !isDevice(c.Stderr) || c.otherOutputs != nil) {
		w.emit(Command{})
	}
	if stmt.Negated && w.status != undecided {
		w.status = statusOf(w.status == failed)
	}
	// Once the script may have left early with success, all that follows is conditional.
	context.Conditional = context.Conditional || w.mayHaveLeft
	w.context = context
}

func (w *walker) command(command syntax.Command, decisive bool) {
	switch c := command.(type) {
	case nil:
	case *syntax.CallExpr:
		w.call(c, decisive)
	case *syntax.Block:
		w.list(c.Stmts, decisive)
	case *syntax.Subshell:
		w.subshell(func() { w.list(c.Stmts, decisive) })
	case *syntax.BinaryCmd:
		w.binary(c, decisive)
	case *syntax.IfClause:
		w.ifClause(c, decisive)
	case *syntax.ForClause:
		w.forClause(c)
	case *syntax.WhileClause:
		w.forgetAssigned(c)
		w.branch(false, func() {
			w.tolerating(true, func() { w.list(c.Cond, false) })
			w.list(c.Do, false)
		})
	case *syntax.CaseClause:
		ExpandOne(c.Word, w)
		for _, item := range c.Items {
			for _, pattern := range item.Patterns {
				ExpandOne(pattern, w)
			}
			w.branch(endsInFailure(item.Stmts...), func() { w.list(item.Stmts, false) })
		}
	case *syntax.FuncDecl:
		if c.Name != nil {
			w.functions = append(w.functions, c.Name.Value)
		}
		w.branch(false, func() {
			w.forgetAssigned(nil)
			w.stmt(c.Body, false)
		})
	case *syntax.TimeClause:
		if c.Stmt != nil {
			w.stmt(c.Stmt, decisive)
		}
	default:
		w.obscure = true
		w.forgetAssigned(nil)
		syntax.Walk(c, func(node syntax.Node) bool {
			word, ok := node.(*syntax.Word)
			if ok {
				ExpandOne(word, w)
			}
			return !ok
		})
	}
}

func (w *walker) binary(c *syntax.BinaryCmd, decisive bool) {
	switch c.Op {
	case syntax.AndStmt:
		listed := len(w.commands)
		w.stmt(c.X, decisive)
		asks := slices.ContainsFunc(w.commands[listed:], func(c Command) bool {
			return len(c.Args) > 0 && isQuestion(c.Args[0])
		})
		switch fails, first := endsInFailure(c.Y), w.status; {
		case first == failed || w.exited:
		case first == succeeded:
			w.stmt(c.Y, decisive)
		case fails || asks && !decisive:
			w.branch(fails, func() { w.stmt(c.Y, false) })
		default:
			w.stmt(c.Y, decisive)
			w.status = undecided
		}
	case syntax.OrStmt:
		fails := endsInFailure(c.Y)
		w.tolerating(!fails, func() { w.stmt(c.X, fails) })
		switch {
		case w.status == succeeded || w.exited:
		case w.status == failed:
			w.stmt(c.Y, decisive)
		default:
			w.branch(fails, func() { w.stmt(c.Y, false) })
		}
	default:
		context := w.context
		w.context.PipeOut, w.context.Stdout, w.context.Append = true, "", false
		w.subshell(func() { w.stmt(c.X, false) })
		w.context = context
		w.context.PipeIn, w.context.Stdin = true, ""
		w.subshell(func() { w.stmt(c.Y, decisive) })
	}
}

func (w *walker) ifClause(c *syntax.IfClause, decisive bool) {
	if len(c.Cond) == 0 {
		w.list(c.Then, decisive)
		return
	}
	elseFails := c.Else != nil && len(c.Else.Cond) == 0 && endsInFailure(c.Else.Then...)
	w.tolerating(!elseFails, func() { w.list(c.Cond, elseFails) })
	if w.status == succeeded {
		w.list(c.Then, decisive)
		return
	}
	if w.status == failed {
		if w.status = succeeded; c.Else != nil {
			w.ifClause(c.Else, decisive)
		}
		return
	}
	if elseFails {
		w.branch(true, func() { w.list(c.Else.Then, false) })
		w.list(c.Then, decisive)
		return
	}
	w.branch(endsInFailure(c.Then...), func() { w.list(c.Then, false) })
	if c.Else != nil {
		w.branch(false, func() { w.ifClause(c.Else, false) })
	}
}

func (w *walker) forClause(c *syntax.ForClause) {
	if loop, ok := c.Loop.(*syntax.WordIter); ok {
		var list Command
		w.addWords(&list, loop.Items)
		if w.unrolled += len(list.Args); loop.InPos.IsValid() && list.Kinds == nil && w.unrolled <= maxUnrolled {
			for _, item := range list.Args {
				w.vars[loop.Name.Value] = variable{value: item, known: true}
				w.list(c.Do, false)
			}
			return
		}
		// Follow must not give a part of a long loop as if it were all.
		w.obscure = w.obscure || w.world != nil && w.unrolled > maxUnrolled
		w.listsFolders = w.listsFolders || list.Kinds != nil
	}
	w.forgetAssigned(c)
	w.branch(false, func() { w.list(c.Do, false) })
}

// forgetAssigned makes unknown the variables that a loop assigns, or all of them if it is nil.
func (w *walker) forgetAssigned(loop syntax.Node) {
	if loop == nil {
		for name := range w.vars {
			w.vars[name] = variable{}
		}
		return
	}
	syntax.Walk(loop, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.Assign:
			if node.Name != nil {
				w.vars[node.Name.Value] = variable{}
			}
		case *syntax.WordIter:
			w.vars[node.Name.Value] = variable{}
		}
		return true
	})
}

// endsInFailure reports whether the statements always end with a failing exit or with false.
func endsInFailure(stmts ...*syntax.Stmt) bool {
	if len(stmts) == 0 || stmts[len(stmts)-1].Negated {
		return false
	}
	switch c := stmts[len(stmts)-1].Cmd.(type) {
	case *syntax.Block:
		return endsInFailure(c.Stmts...)
	case *syntax.Subshell:
		return endsInFailure(c.Stmts...)
	case *syntax.BinaryCmd:
		return c.Op == syntax.AndStmt && endsInFailure(c.Y)
	case *syntax.CallExpr:
		return len(c.Args) == 1 && c.Args[0].Lit() == "false" ||
			len(c.Args) == 2 && c.Args[0].Lit() == "exit" && c.Args[1].Lit() != "0"
	}
	return false
}

func (w *walker) redirect(r *syntax.Redirect) {
	c := &w.context
	if r.Op == syntax.Hdoc || r.Op == syntax.DashHdoc || r.Op == syntax.WordHdoc {
		document, _ := ExpandOne(r.Hdoc, w)
		c.PipeIn, c.Stdin, c.Document = true, "", document.Text
		return
	}
	field, known := ExpandOne(r.Word, w)
	name := field.Text
	if !known {
		name, c.Opaque = Print(r.Word), true
	}
	if w.world != nil {
		name = withHole(field.Text, known)
	}
	c.Opaque = c.Opaque || strings.Contains(name, processID)
	// The commands of a group may change folder after it has opened the file.
	name = joinPath(w.dir, name)
	known = known && !w.unknownDir || isDevice(name)
	switch {
	case r.Op == syntax.DplIn || r.Op == syntax.DplOut:
	case r.Op == syntax.RdrIn:
		c.Stdin, c.PipeIn, c.unknownInput = name, false, !known
	case r.N == nil || r.N.Value == "1":
		if c.Stdout != "" && c.Stdout != name {
			c.otherOutputs = append(slices.Clip(c.otherOutputs), c.Stdout)
		}
		c.Stdout, c.PipeOut, c.unknownOutput = name, false, c.unknownOutput || !known
		c.Append = r.Op == syntax.AppOut || r.Op == syntax.AppAll
	case r.N.Value == "2" && c.Stderr == "":
		c.Stderr, c.unknownOutput = name, c.unknownOutput || !known
	default:
		c.otherOutputs, c.unknownOutput = append(slices.Clip(c.otherOutputs), name), c.unknownOutput || !known
	}
}
