package submake

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/shell"
)

// fragment is shell text that stands alone. Neighbouring fragments join into one piece.
type fragment struct {
	text string
	// prints means that it does nothing else.
	prints bool
	// simple text can stand beside && as it is; other text needs a subshell.
	simple bool
	// solo text must stay a piece of its own: it depends on -e, or ends in a here-document.
	solo bool
	// spared is as in shape, and set only under -e.
	spared       bool
	entersFolder bool
}

// isExported reports whether a variable is in the environment of commands.
func (in *interpreter) isExported(v variable) bool {
	if v.exported || v.detached {
		return v.exported
	}
	_, inEnvironment := in.host.Getenv(v.name)
	return inEnvironment
}

// environment returns the script's changes to the environment.
func (in *interpreter) environment(m machine) (env, unset []string, err error) {
	for _, v := range m.vars {
		switch {
		case v.inherited:
		case v.unset || v.detached && !v.exported:
			unset = append(unset, v.name)
		case !in.isExported(v):
		case v.unknown:
			return nil, nil, late("the value of $%s is known only at build time", v.name)
		default:
			env = append(env, v.name+"="+v.value)
		}
	}
	return env, unset, nil
}

func quoteAssignment(entry string) string {
	name, value, _ := strings.Cut(entry, "=")
	if value == "" {
		return entry
	}
	return name + "=" + shell.Quote(value)
}

func quoteAssignments(entries []string) string {
	quoted := make([]string, len(entries))
	for i, entry := range entries {
		quoted[i] = quoteAssignment(entry)
	}
	return strings.Join(quoted, " ")
}

func changeFolder(dir string) string {
	if strings.HasPrefix(dir, "-") {
		dir = "./" + dir
	}
	return "cd " + shell.Quote(dir)
}

// standalone puts in front of text what it needs of the shell's state. The shape tells which variables it reads, and
// external whether it starts programs or names files.
func (in *interpreter) standalone(m machine, text string, sh *shape, external bool) (fragment, error) {
	var setup, env []string
	if external {
		var unset []string
		var err error
		if env, unset, err = in.environment(m); err != nil {
			return fragment{}, err
		}
		if m.dir != "." {
			setup = append(setup, changeFolder(m.dir))
		}
		if len(unset) > 0 {
			setup = append(setup, "unset "+strings.Join(unset, " "))
		}
		if len(env) > 0 {
			setup = append(setup, "export "+quoteAssignments(env))
		}
	}
	parameters, err := parametersFor(m, sh, env)
	if err != nil {
		return fragment{}, err
	}
	setup = append(setup, parameters...)
	f := fragment{solo: strings.Contains(text, "<<")}
	if m.redirects != "" || len(setup) > 0 && (sh.spared || strings.ContainsAny(text, ";\n") || strings.Contains(text, "||")) {
		if strings.Contains(text, "\n") {
			text = "{ " + text + "\n}" + m.redirects
		} else {
			text = "{ " + text + "; }" + m.redirects
		}
	}
	f.text, f.simple = strings.Join(append(setup, text), " && "), len(setup) == 0 && sh.text == ""
	return f, nil
}

// parametersFor returns the commands that restore the parameters and options which a statement reads.
func parametersFor(m machine, sh *shape, env []string) ([]string, error) {
	var setup, locals []string
	positional := false
	for _, name := range sh.reads {
		_, notNumber := strconv.Atoi(name)
		switch v := m.variable(name); {
		case name == "@" || name == "*" || name == "#" || notNumber == nil:
			positional = true
		case name == "$" || name == "!" || name == "?" || name == "OLDPWD" && m.previousDir != "",
			v.unknown && !slices.Contains(sh.loopVars, name):
			return nil, late("the value of $%s is known only at build time", name)
		case !v.inherited && !v.unset && !v.unknown:
			if entry := name + "=" + v.value; !slices.Contains(env, entry) && !slices.Contains(locals, entry) {
				locals = append(locals, entry)
			}
		}
	}
	if len(locals) > 0 {
		setup = append(setup, quoteAssignments(locals))
	}
	if positional && len(m.args) > 0 {
		setup = append(setup, shell.Join(append([]string{"set", "--"}, m.args...)))
	}
	if m.nounset && len(sh.reads) > 0 {
		setup = append(setup, "set -u")
	}
	if m.pipefail && sh.text != "" {
		setup = append(setup, "set -o pipefail")
	}
	return setup, nil
}

// queue adds a fragment to the piece being gathered, or starts the next.
func (in *interpreter) queue(f fragment, result verdict) error {
	// The length of a command is limited.
	const maxJoined = 64
	if n := len(in.pending); n > 0 {
		differs := result != harmless && in.pendingVerdict != harmless && result != in.pendingVerdict
		stopsEarly := in.startsErrexit && (result == ignored || in.pendingVerdict == ignored)
		if differs || stopsEarly || f.solo || in.pending[0].solo || n >= maxJoined {
			if err := in.flush(); err != nil {
				return err
			}
		}
	}
	if in.pending = append(in.pending, f); result != harmless {
		in.pendingVerdict = result
	}
	return nil
}

func (in *interpreter) flush() error {
	if len(in.pending) == 0 {
		return nil
	}
	texts := make([]string, len(in.pending))
	for i, f := range in.pending {
		if texts[i] = f.text; !f.simple && len(texts) > 1 {
			texts[i] = "( " + f.text + " )"
		}
	}
	piece := Piece{Script: strings.Join(texts, " && ")}
	if in.pendingVerdict == ignored {
		piece = Piece{Script: strings.Join(texts, "; "), Ignore: true}
	}
	in.pending, in.pendingVerdict = nil, harmless
	return in.host.Emit(piece)
}
