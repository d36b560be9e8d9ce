// Package submake takes apart a shell command that calls make. It follows the command's control flow without running
// anything that writes, and hands over the calls and the shell text between them, in order.
package submake

import (
	"fmt"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/shell"
)

// Host answers a script's questions and receives its pieces. Names are relative to the make's folder, or absolute.
type Host interface {
	// Exists looks at the disk as it will be once the calls emitted so far have run.
	Exists(name string) (exists, isDir bool)
	// Glob returns the sorted matches of a pattern on that disk.
	Glob(pattern string) []string
	// Output runs a script that changes nothing, in the make's folder.
	Output(script string) (out string, status int, err error)
	// Getenv looks in the recipe's environment.
	Getenv(name string) (string, bool)
	// Emit receives the next piece.
	Emit(Piece) error
}

// Piece is one call of make, or shell text without any.
type Piece struct {
	// Script stands alone. It runs under the recipe's shell, in the make's folder.
	Script string
	Call   *Call
	// Ignore means that the command carries on if this piece fails.
	Ignore bool
}

// Call is one start of make.
type Call struct {
	// Dir is the shell's folder at the call, before any -C in Args: relative to the make's folder, or absolute.
	Dir string
	// Args are the words after the program's name.
	Args []string
	// Env holds the NAME=value entries added to the recipe's environment, and Unset the names taken from it.
	Env   []string
	Unset []string
}

// Late says why a script must run whole, at build time.
type Late struct{ Reason string }

func (l *Late) Error() string { return l.Reason }

func late(format string, args ...any) error { return &Late{fmt.Sprintf(format, args...)} }

// Interpret emits the pieces of a script that starts in the folder absDir; errexit is the shell's -e. If it returns
// a *Late, the pieces emitted so far are void. The host's errors are returned as they are.
func Interpret(script, absDir string, errexit bool, host Host) error {
	stmts, err := shell.Parse(script)
	if err != nil {
		return late("the command is not POSIX shell (%v)", err)
	}
	in := &interpreter{
		host: host, absDir: absDir, startsErrexit: errexit, top: stmts, readsStatus: strings.Contains(script, "$?"),
		shapes: map[*syntax.Stmt]*shape{}, parsed: map[string][]*syntax.Stmt{}, verdicts: map[*syntax.Stmt]verdict{},
	}
	m := machine{state: &state{dir: ".", errexit: errexit}}.run(stmts, false)
	for {
		var act *action
		if m, act, err = in.advance(m); err != nil {
			return err
		}
		if act == nil {
			break
		}
		if m, err = in.perform(act); err != nil {
			return err
		}
	}
	if m.status != 0 {
		if err := in.queue(fragment{text: fmt.Sprint("exit ", m.status)}, fatal); err != nil {
			return err
		}
	}
	return in.flush()
}

type interpreter struct {
	host          Host
	absDir        string
	startsErrexit bool
	top           []*syntax.Stmt
	readsStatus   bool

	mode  mode
	steps int
	// captured, if set, collects what a command substitution prints.
	captured *strings.Builder
	nesting  int

	changes changes
	pending []fragment
	// pendingVerdict is what the failure of any of pending does.
	pendingVerdict verdict

	shapes   map[*syntax.Stmt]*shape
	mentions map[string]int
	parsed   map[string][]*syntax.Stmt
	// verdicts remembers the results of long looks ahead, which would otherwise make loops quadratic.
	verdicts map[*syntax.Stmt]verdict
}

// action is a command that the interpreter cannot do itself.
type action struct {
	stmt *syntax.Stmt
	fragment
	call *Call
	// after is the machine just past the command; tested means that -e does not apply to it.
	after  machine
	tested bool
	// inside is the machine with which a compound statement can be interpreted from within instead.
	inside *machine
	// doubt is set for a test or cd whose answer is not known yet. It is why the script is late if the answer matters.
	doubt error
}

func (a *action) resume(status int) machine { return a.after.finish(status, a.tested) }

// perform emits an action, and returns the machine that goes on from it.
func (in *interpreter) perform(act *action) (machine, error) {
	if act.prints {
		return act.resume(0), in.queue(act.fragment, harmless)
	}
	var effects shell.Effects
	if act.call == nil {
		effects = shell.Analyze(act.text)
	}
	result := in.judge(act, effects.ReadOnly)
	switch {
	case result == decides && act.doubt != nil, result == ignored && act.doubt != nil && act.entersFolder:
		return machine{}, act.doubt
	case result == decides && act.inside != nil:
		return in.enter(*act.inside, act.stmt, act.tested)
	case result == decides && effects.ReadOnly:
		out, status, err := in.output(act.text, &effects)
		if err == nil && out != "" {
			err = in.queue(act.fragment, ignored)
		}
		return act.resume(status), err
	case result == decides:
		return machine{}, late("what follows depends on whether `%s` succeeds", brief(act.stmt))
	case act.call == nil:
		in.changes.add(&effects, in.absDir)
		return act.resume(0), in.queue(act.fragment, result)
	}
	if err := in.flush(); err != nil {
		return machine{}, err
	}
	in.changes.called = true
	return act.resume(0), in.host.Emit(Piece{Script: act.text, Call: act.call, Ignore: result == ignored})
}

// brief is the start of a node's text, for messages.
func brief(node syntax.Node) string { return shorten(shell.Print(node)) }

func shorten(text string) string {
	const limit = 60
	if text = strings.Join(strings.Fields(text), " "); len(text) > limit {
		return strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return text
}
