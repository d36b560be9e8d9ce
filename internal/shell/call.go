package shell

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// processID stands for the shell's process number in the names of temporary files.
const processID = "$$"

// changesShell tells the built-in commands that act on the shell itself.
func changesShell(name string) bool {
	switch name {
	case "cd", "export", "readonly", "local", "unset", "set", "shift", "read", "getopts", "eval", "trap", "exec", "exit",
		"return", "break", "continue", "pushd", "popd", ".", "source":
		return true
	}
	return false
}

// isQuestion tells the commands whose failure is an answer and not an accident.
func isQuestion(name string) bool {
	switch name {
	case "test", "[", "cmp", "diff", "grep", "egrep", "fgrep", "which", "type", "command", "expr", "false":
		return true
	}
	return false
}

func (w *walker) addWords(c *Command, words []*syntax.Word) {
	add := func(text string, kind WordKind) {
		if kind != Literal && c.Kinds == nil {
			c.Kinds = make([]WordKind, len(c.Args), len(c.Args)+1)
		}
		if c.Args = append(c.Args, text); c.Kinds != nil {
			c.Kinds = append(c.Kinds, kind)
		}
	}
	for _, word := range words {
		w.sawProcessID = false
		fields, known := Expand(word, w)
		if w.world != nil {
			for _, text := range w.sketch(word, fields, known) {
				if hasHole(text) {
					c.Opaque = true
					add(text, Unknown)
				} else {
					add(text, Literal)
				}
			}
			continue
		}
		c.Opaque = c.Opaque || !known || w.sawProcessID
		if !known {
			add(Print(word), Unknown)
			continue
		}
		for _, field := range fields {
			if field.Pattern != "" {
				add(field.Text, Glob)
			} else {
				add(field.Text, Literal)
			}
		}
	}
}

func (w *walker) call(call *syntax.CallExpr, decisive bool) {
	var c Command
	w.addWords(&c, call.Args)
	for _, assign := range call.Assigns {
		value, known := ExpandOne(assign.Value, w)
		known = known && !assign.Append && assign.Array == nil
		if len(c.Args) == 0 {
			w.vars[assign.Name.Value] = variable{value: value.Text, known: known}
		}
		switch {
		case w.world != nil:
			c.Assigns = append(c.Assigns, assign.Name.Value+"="+withHole(value.Text, known))
		case known:
			c.Assigns = append(c.Assigns, assign.Name.Value+"="+value.Text)
		default:
			c.Assigns, c.Opaque = append(c.Assigns, Print(assign)), true
		}
	}
	switch {
	case len(c.Args) == 0 && w.world == nil:
	case len(c.Args) == 0 || !changesShell(c.Args[0]) || !w.builtin(&c, decisive):
		w.emit(c)
	case w.world != nil && c.Args[0] != "eval":
		w.status = succeeded
	}
}

// builtin applies a command to the shell's state. It returns false if the command is to be listed as well.
func (w *walker) builtin(c *Command, decisive bool) bool {
	operands := c.Args[1:]
	switch c.Args[0] {
	case "cd":
		if len(operands) == 2 && (operands[0] == "--" || operands[0] == "-P" || operands[0] == "-L") {
			operands = operands[1:]
		}
		if len(operands) != 1 || c.Kinds != nil || operands[0] == "-" {
			w.unknownDir = true
		} else {
			w.dir, w.unknownDir = joinPath(w.dir, operands[0]), w.unknownDir && !path.IsAbs(operands[0])
		}
	case "export", "readonly", "local", "unset", "read", "getopts":
		w.declare(c)
		return c.Args[0] != "read"
	case "set", "shift":
		return len(operands) > 0 || c.Args[0] == "shift"
	case "eval":
		if c.Opaque {
			w.forgetAssigned(nil)
			return false
		}
		w.nested(strings.Join(operands, " "), decisive)
	case "trap":
		if c.Kinds != nil {
			return false
		}
		switch {
		case len(operands) < 2 || operands[0] == "-":
		case slices.ContainsFunc(operands[1:], mayComeUnasked):
			w.atExit = append(w.atExit, operands[0])
		default:
			w.atSignal = append(w.atSignal, operands[0])
		}
	case "exit", "return", "break", "continue":
		w.mayHaveLeft = w.mayHaveLeft || !w.context.OnFailure
		w.exited = w.world != nil && c.Args[0] == "exit"
		return c.Args[0] != "exit"
	case "exec":
		if c.Args = operands; c.Kinds != nil {
			c.Kinds = c.Kinds[1:]
		}
		return false
	default:
		w.unknownDir = w.unknownDir || c.Args[0] == "pushd" || c.Args[0] == "popd"
		w.forgetAssigned(nil)
		return false
	}
	return true
}

func (w *walker) declare(c *Command) {
	for i, operand := range c.Args[1:] {
		name, value, assigns := strings.Cut(operand, "=")
		if !IsName(name) {
			continue
		}
		switch {
		case assigns:
			w.vars[name] = variable{value: value, known: c.Kind(i+1) != Unknown}
		case c.Args[0] == "unset":
			w.vars[name] = variable{known: true, unset: true}
			w.exported = slices.DeleteFunc(w.exported, func(other string) bool { return other == name })
		case c.Args[0] == "read" || c.Args[0] == "getopts":
			w.vars[name] = variable{}
		}
		if c.Args[0] == "export" && !slices.Contains(w.exported, name) {
			w.exported = append(w.exported, name)
		}
	}
}

// emit lists a command in the current context.
func (w *walker) emit(words Command) {
	c := w.context
	c.Dir, c.unknownDir, c.Args, c.Kinds = w.dir, w.unknownDir, words.Args, words.Kinds
	c.Opaque = c.Opaque || words.Opaque || w.unknownDir
	for _, name := range w.exported {
		if v, assigned := w.vars[name]; v.known {
			c.Assigns = append(c.Assigns, name+"="+v.value)
		} else if assigned && w.world != nil {
			c.Assigns = append(c.Assigns, name+"="+withHole(v.value, false))
		} else if assigned {
			c.Opaque = true
		}
	}
	c.Assigns = append(c.Assigns, words.Assigns...)
	for _, file := range []*string{&c.Stdin, &c.Stdout, &c.Stderr} {
		if *file == "" {
			continue
		}
		if relative, err := filepath.Rel(c.Dir, *file); err == nil && !path.IsAbs(*file) {
			*file = relative
		} else if !path.IsAbs(*file) {
			c.Opaque, c.unknownInput, c.unknownOutput = true, true, true
		}
	}
	if w.world != nil {
		if w.unknownDir {
			c.Dir = joinPath(c.Dir, Hole)
		}
		c.Function = len(c.Args) > 0 && slices.Contains(w.functions, c.Args[0])
		w.world.Run(&c)
		w.status = w.outcome(&c)
	}
	w.commands = append(w.commands, c)
}

// Lookup implements Scope. Without a World, the environment is unknown.
func (w *walker) Lookup(name string) (value string, set, known bool) {
	if w.world != nil {
		return w.lookAround(name)
	}
	if name == "$" {
		w.sawProcessID = true
		return processID, true, true
	}
	v, assigned := w.vars[name]
	if !assigned && IsName(name) && !slices.Contains(w.usesEnv, name) {
		w.usesEnv = append(w.usesEnv, name)
	}
	w.sawProcessID = w.sawProcessID || strings.Contains(v.value, processID)
	_, splitsOddly := w.vars["IFS"]
	return v.value, !v.unset, v.known && !splitsOddly
}

// Positional implements Scope.
func (w *walker) Positional() ([]string, bool) { return nil, false }

// Substitute implements Scope. It lists the commands unless it knows their output.
func (w *walker) Substitute(stmts []*syntax.Stmt) (string, bool) {
	listed, context, left := len(w.commands), w.context, w.mayHaveLeft
	w.context = Command{PipeOut: true, Conditional: context.Conditional, OnFailure: context.OnFailure}
	branches := w.branches
	w.substituting++
	w.subshell(func() { w.list(stmts, false) })
	w.substituting--
	w.context, w.mayHaveLeft = context, left
	if w.world != nil {
		commands := w.commands[listed:]
		w.commands = w.commands[:listed]
		if w.branches > branches || slices.ContainsFunc(stmts, func(stmt *syntax.Stmt) bool { return !joinsPipelines(stmt) }) {
			return Hole, false
		}
		return w.printed(commands)
	}
	if len(stmts) != 1 {
		return "", len(stmts) == 0
	}
	out, known := w.output(stmts[0], w.commands[listed:])
	if known {
		w.commands = w.commands[:listed]
	}
	return out, known
}

// output computes what a statement prints, given its simple commands.
func (w *walker) output(stmt *syntax.Stmt, commands []Command) (string, bool) {
	if slices.ContainsFunc(commands, func(c Command) bool { return c.Opaque || c.Kinds != nil || c.redirected() }) {
		return "", false
	}
	if either, ok := stmt.Cmd.(*syntax.BinaryCmd); ok && either.Op == syntax.OrStmt && len(commands) == 2 &&
		pipelineLength(either.X) == 1 && pipelineLength(either.Y) == 1 {
		test := commands[0].Args
		fallback, known := Compute(commands[1].Args, nil)
		switch {
		case !known || len(test) != 3 || test[0] != "test" || test[1] != "-f":
			return "", false
		case w.exists == nil:
			// As a prefix to the file's name, "./" and nothing are the same.
			return "", fallback == "./\n"
		case w.exists(commands[0].Path(test[2])):
			return "", true
		}
		return fallback, true
	}
	if pipelineLength(stmt) != len(commands) {
		return "", false
	}
	var input *string
	for _, c := range commands {
		out, known := Compute(c.Args, input)
		if !known {
			return "", false
		}
		input = &out
	}
	return *input, true
}

// pipelineLength is negative for anything but a pipeline of simple commands.
func pipelineLength(stmt *syntax.Stmt) int {
	if len(stmt.Redirs) > 0 || stmt.Negated || stmt.Background {
		return -1
	}
	switch c := stmt.Cmd.(type) {
	case *syntax.CallExpr:
		return 1
	case *syntax.BinaryCmd:
		if x, y := pipelineLength(c.X), pipelineLength(c.Y); c.Op == syntax.Pipe && x > 0 && y > 0 {
			return x + y
		}
	}
	return -1
}
