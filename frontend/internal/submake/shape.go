package submake

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/shell"
)

// shape is what a statement's text shows, whatever the state in which it runs.
type shape struct {
	// text leaves out a leading "!".
	text      string
	callsMake bool
	// programs are the literal names of its commands; dynamic means that it computes some.
	programs []string
	dynamic  bool
	// reads are the parameters that it expands, once for each time; assigns are the variables that outlive it.
	reads, assigns, loopVars []string
	// escapes means that it acts on the shell around it, other than by assigning.
	escapes bool
	// works means that it has a command other than tests and those that act on the shell.
	works bool
	// spared means that it can fail without -e stopping the shell.
	spared bool
}

func (in *interpreter) shape(stmt *syntax.Stmt) *shape {
	if sh := in.shapes[stmt]; sh != nil {
		return sh
	}
	bare := *stmt
	bare.Negated, bare.Semicolon = false, syntax.Pos{}
	sh := &shape{text: shell.Print(&bare)}
	sh.callsMake = shell.CallsMake(sh.text)
	sh.scan(&bare, false)
	in.shapes[stmt] = sh
	return sh
}

func (sh *shape) scan(root syntax.Node, inSubshell bool) {
	syntax.Walk(root, func(node syntax.Node) bool {
		switch n := node.(type) {
		case *syntax.Subshell, *syntax.CmdSubst:
			if !inSubshell {
				sh.scan(n, true)
				return false
			}
		case *syntax.Stmt:
			sh.spared = sh.spared || n.Negated && !inSubshell
			sh.escapes = sh.escapes || n.Background
			sh.works = sh.works || slices.ContainsFunc(n.Redirs, func(r *syntax.Redirect) bool { return !isFileless(r) })
		case *syntax.BinaryCmd:
			sh.spared = sh.spared || n.Op == syntax.AndStmt && !inSubshell
		case *syntax.FuncDecl:
			sh.escapes = true
		case *syntax.ParamExp:
			sh.reads = append(sh.reads, n.Param.Value)
			sh.escapes = sh.escapes || n.Exp != nil && (n.Exp.Op == syntax.AssignUnset || n.Exp.Op == syntax.AssignUnsetOrNull)
		case *syntax.ArithmExp:
			syntax.Walk(n, func(node syntax.Node) bool {
				if word, ok := node.(*syntax.Word); ok && shell.IsName(word.Lit()) {
					sh.reads = append(sh.reads, word.Lit())
				}
				return true
			})
		case *syntax.WordIter:
			sh.loopVars = append(sh.loopVars, n.Name.Value)
			if !n.InPos.IsValid() {
				sh.reads = append(sh.reads, "@")
			}
			if !inSubshell {
				sh.assigns = append(sh.assigns, n.Name.Value)
			}
		case *syntax.CallExpr:
			sh.scanCommand(n, inSubshell)
		}
		return true
	})
}

func (sh *shape) scanCommand(call *syntax.CallExpr, inSubshell bool) {
	if len(call.Args) == 0 {
		for _, assign := range call.Assigns {
			if !inSubshell {
				sh.assigns = append(sh.assigns, assign.Name.Value)
			}
		}
		return
	}
	name := call.Args[0].Lit()
	sh.programs = append(sh.programs, name)
	switch {
	case name == "" || name == "eval":
		sh.dynamic = true
	case name == "read" || name == "export":
		sh.escapes = sh.escapes || name == "export" && !inSubshell
		for _, word := range call.Args[1:] {
			if sh.reads = append(sh.reads, word.Lit()); name == "read" && !inSubshell {
				sh.assigns = append(sh.assigns, word.Lit())
			}
		}
	case actsOnShell(name):
		sh.escapes = sh.escapes || !inSubshell
	case !slices.Contains([]string{"test", "[", ":", "true", "false"}, name):
		sh.works = true
	}
}

// whole returns a compound statement as one action if it can be left to build time: it does some work, calls no make,
// and nothing else in the script needs what it assigns.
func (in *interpreter) whole(m machine, stmt *syntax.Stmt, tested bool) *action {
	sh := in.shape(stmt)
	if in.captured != nil || !sh.works || sh.callsMake || sh.dynamic || sh.escapes ||
		slices.ContainsFunc(sh.programs, func(name string) bool { return m.functions[name] != nil }) ||
		slices.ContainsFunc(sh.assigns, func(name string) bool { return in.neededElsewhere(m, sh, name) }) {
		return nil
	}
	text := sh.text
	errexit := m.errexit && !tested
	if errexit && !in.startsErrexit {
		text = "set -e; " + text
	} else if !errexit && in.startsErrexit {
		text = "set +e; " + text
	}
	f, err := in.standalone(m, text, sh, true)
	if err != nil || shell.CallsMake(f.text) {
		return nil
	}
	f.solo, f.spared = f.solo || errexit || in.startsErrexit, errexit && sh.spared
	inside := m
	for _, name := range sh.assigns {
		v := m.variable(name)
		v.unknown, v.inherited, v.unset = true, false, false
		m.state = m.store(v)
	}
	return &action{stmt: stmt, fragment: f, after: m, tested: tested, inside: &inside}
}

func (in *interpreter) neededElsewhere(m machine, sh *shape, name string) bool {
	if in.mentions == nil {
		var all shape
		all.scan(&syntax.Block{Stmts: in.top}, true)
		in.mentions = map[string]int{}
		for _, read := range all.reads {
			in.mentions[read]++
		}
	}
	inside := 0
	for _, read := range sh.reads {
		if read == name {
			inside++
		}
	}
	// Names in capitals are, by custom, those of the environment.
	return in.mentions[name] > inside || m.variable(name).exported || name == strings.ToUpper(name) && in.isExported(m.variable(name))
}
