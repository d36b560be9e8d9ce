package lift

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"mvdan.cc/sh/v3/syntax"
)

// rewriter turns a recipe into a genrule's usual form, with $(execpath) and $@ for its files.
type rewriter struct {
	*lifter
	action  *plan.Action
	pkg     string
	unused  map[*plan.File]bool
	command string
	done    int
	out     strings.Builder
}

// maxDirect is the number of files beyond which their labels make a command harder to read than the recipe.
const maxDirect = 12

// direct rewrites a recipe if its result cannot depend on where its files are, or on which shell runs it.
func (l *lifter) direct(a *plan.Action, pkg string) (string, bool) {
	s := a.Script
	if s.Computed || s.Optional || s.OneShell || len(a.Inputs)+len(a.Outputs) > maxDirect || len(s.Shell) > 0 && !slices.Equal(s.Shell, []string{"/bin/sh", "-c"}) {
		return "", false
	}
	for name := range s.Env {
		if len(s.Tools) > 0 || strings.HasPrefix(name, "LC_") || strings.HasPrefix(name, "LANG") || name == "PATH" || name == "POSIXLY_CORRECT" {
			return "", false
		}
	}
	r := &rewriter{lifter: l, action: a, pkg: pkg, unused: map[*plan.File]bool{}}
	for _, f := range slices.Concat(a.Inputs, a.Outputs) {
		if r.unused[f] = true; !plainPath(l.Rel(f.Path)) {
			return "", false
		}
	}
	var commands []string
	for _, command := range s.Commands {
		if command = strings.TrimSpace(plan.WithoutMessages(command)); command == "" {
			continue
		}
		stmts := plan.ParseShell(command)
		if len(stmts) != 1 || strings.Contains(command, l.Plan.Workspace) || int(stmts[0].End().Offset()) != len(command) || stmts[0].Semicolon.IsValid() {
			return "", false
		}
		if r.prepares(stmts[0], len(commands) == 0) {
			continue
		}
		r.command, r.done = command, 0
		r.out.Reset()
		if !r.statement(stmts[0]) {
			return "", false
		}
		r.copyTo(len(command))
		commands = append(commands, r.out.String())
	}
	return strings.Join(commands, " && "), len(r.unused) == 0 && len(commands) > 0
}

// prepares reports whether a command only makes folders or clears the way, which Bazel does for a genrule.
func (r *rewriter) prepares(stmt *syntax.Stmt, first bool) bool {
	call, ok := stmt.Cmd.(*syntax.CallExpr)
	if !ok || len(call.Args) < 3 || len(stmt.Redirs) > 0 {
		return false
	}
	start := call.Args[0].Lit() + " " + call.Args[1].Lit()
	return start == "mkdir -p" || start == "rm -f" && first
}

func (r *rewriter) copyTo(end int) {
	r.out.WriteString(strings.ReplaceAll(r.command[r.done:end], "$", "$$"))
	r.done = end
}

// replace writes the label for a word that names one of the rule's files, and returns that file.
func (r *rewriter) replace(word *syntax.Word, value string) *plan.File {
	name := cc.Abs(r.action.Script.Dir, value)
	files := slices.Concat(r.action.Outputs, r.action.Inputs)
	i := slices.IndexFunc(files, func(f *plan.File) bool { return f.Path == name })
	if i < 0 {
		return nil
	}
	f := files[i]
	r.copyTo(int(word.Pos().Offset()))
	r.done = int(word.End().Offset())
	delete(r.unused, f)
	switch tools := r.action.Script.Tools; {
	case f.Maker == r.action && len(r.action.Outputs) == 1:
		r.out.WriteString("$@")
	case f.Maker != r.action && len(r.action.Inputs) == len(tools)+1 && !slices.Contains(tools, f):
		r.out.WriteString("$<")
	default:
		r.out.WriteString("$(execpath " + r.file(r.pkg, f) + ")")
	}
	return f
}

// blind are the programs whose output does not show the names of their files, and which read no others unasked.
var blind = strings.Fields("cat sed tr sort cut echo printf touch chmod")

func (r *rewriter) statement(stmt *syntax.Stmt) bool {
	if stmt.Negated || stmt.Background {
		return false
	}
	if both, ok := stmt.Cmd.(*syntax.BinaryCmd); ok {
		return (both.Op == syntax.AndStmt || both.Op == syntax.Pipe) && len(stmt.Redirs) == 0 && r.statement(both.X) && r.statement(both.Y)
	}
	call, ok := stmt.Cmd.(*syntax.CallExpr)
	if !ok || len(call.Assigns) > 0 || len(call.Args) == 0 || len(stmt.Redirs) > 0 && call.End().After(stmt.Redirs[0].Pos()) {
		return false
	}
	program, _ := plan.ConstantWord(call.Args[0])
	if strings.Contains(program, "/") {
		if tool := r.replace(call.Args[0], program); !slices.Contains(r.action.Script.Tools, tool) || len(call.Args) > 1 {
			return false
		}
	} else if onlyCopy := program == "cp" && len(r.action.Script.Calls) == 1; !slices.Contains(blind, program) && !onlyCopy {
		return false
	}
	for _, word := range call.Args[1:] {
		value, ok := plan.ConstantWord(word)
		switch {
		case !ok || program == "echo" && (strings.Contains(value, `\`) || strings.HasPrefix(value, "-")):
			return false
		case program == "echo" || program == "printf" || program == "tr":
		case r.replace(word, value) == nil && (program == "cat" || program == "cp" || program == "touch" || strings.HasPrefix(value, "-i") || path.IsAbs(value) && program != "sed"):
			return false
		}
	}
	for _, redirect := range stmt.Redirs {
		value, ok := plan.ConstantWord(redirect.Word)
		if !ok || redirect.Op != syntax.RdrIn && redirect.Op != syntax.RdrOut && redirect.Op != syntax.AppOut || r.replace(redirect.Word, value) == nil {
			return false
		}
	}
	return true
}
