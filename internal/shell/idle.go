package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// DoesNothing reports whether a script is sure to succeed without a trace: it only sets the shell's options, or traps
// signals.
func DoesNothing(script string) bool {
	if text := strings.TrimSpace(script); text == "" || text == ":" {
		return true
	}
	stmts, err := Parse(script)
	return err == nil && !slices.ContainsFunc(stmts, doesSomething)
}

func doesSomething(stmt *syntax.Stmt) bool {
	call, ok := stmt.Cmd.(*syntax.CallExpr)
	if !ok || stmt.Negated || stmt.Background || len(stmt.Redirs)+len(call.Assigns) > 0 {
		return true
	}
	words := make([]string, len(call.Args))
	for i, word := range call.Args {
		switch part := onlyPart(word).(type) {
		case *syntax.Lit:
			words[i] = part.Value
		case *syntax.SglQuoted:
			words[i] = part.Value
		default:
			return true
		}
	}
	switch operands := words[1:]; words[0] {
	case ":", "true":
		return false
	case "set":
		return len(operands) != 1 || !slices.Contains([]string{"-e", "-u", "-eu"}, operands[0])
	case "trap":
		return len(operands) < 2 || strings.HasPrefix(operands[0], "-") || slices.ContainsFunc(operands[1:], mayComeUnasked)
	}
	return true
}

// mayComeUnasked reports whether a condition of trap, such as EXIT, can arise in a script that nobody interrupts.
func mayComeUnasked(condition string) bool {
	return !slices.Contains([]string{"HUP", "INT", "QUIT", "TERM", "PIPE"}, condition)
}
