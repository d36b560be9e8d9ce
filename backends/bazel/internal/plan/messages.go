package plan

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// ParseShell returns nil for a command that is not valid.
func ParseShell(command string) []*syntax.Stmt {
	file, err := syntax.NewParser().Parse(strings.NewReader(command), "")
	if err != nil {
		return nil
	}
	return file.Stmts
}

// ConstantWord returns a word's value if every shell gives it the same, whatever the files and variables around.
func ConstantWord(word *syntax.Word) (string, bool) {
	value := ""
	for _, part := range word.Parts {
		switch p := part.(type) {
		case *syntax.Lit:
			if value += p.Value; strings.ContainsAny(p.Value, `\*?[{~$`) {
				return "", false
			}
		case *syntax.SglQuoted:
			if value += p.Value; p.Dollar {
				return "", false
			}
		case *syntax.DblQuoted:
			for _, inner := range p.Parts {
				literal, ok := inner.(*syntax.Lit)
				if !ok || p.Dollar {
					return "", false
				}
				value += literal.Value
			}
		default:
			return "", false
		}
	}
	return value, true
}

// WithoutMessages drops the echo commands with which a command announces itself.
func WithoutMessages(command string) string {
	stmts := ParseShell(command)
	for i, stmt := range stmts {
		call, ok := stmt.Cmd.(*syntax.CallExpr)
		if !ok || stmt.Negated || len(call.Args) == 0 || !slices.Contains([]string{"echo", "printf", ":"}, call.Args[0].Lit()) ||
			slices.ContainsFunc(stmt.Redirs, func(r *syntax.Redirect) bool { return r.Op != syntax.DplOut }) ||
			slices.ContainsFunc(call.Args, func(word *syntax.Word) bool { _, ok := ConstantWord(word); return !ok }) {
			if rest := command[stmt.Pos().Offset():]; i > 0 && !strings.HasPrefix(rest, "-") {
				return rest
			}
			return command
		}
	}
	if len(stmts) == 0 {
		return command
	}
	return ""
}
