package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// Tracker connects a machine to a conversion.
type Tracker struct {
	// Given are the names whose entry in the environment comes from a calling make, and not from the user.
	Given map[string]bool
	// Fixed are the names that a calling make put on this one's command line.
	Fixed map[string]bool
	// Opaque are inherited variables whose value is known only at build time.
	Opaque map[string]ir.Expr
	// Reads is told of each file before it is read. Its error ends the evaluation.
	Reads func(name string, pos ir.Pos) error
	// RecordOf returns the target about which an earlier step is going to write the makefile with this name, if any.
	RecordOf func(name string, optional bool) string
	// Watch names a variable whose assignments are to be kept in History.
	Watch string
}

// tracking is what a machine records for a conversion.
type tracking struct {
	// Guards are the outside facts used so far. GuardEnvs holds the environment of each command among them.
	Guards    []ir.Guard
	GuardEnvs map[int][]ir.EnvVar
	// IncludeGlobs are the guards for globs whose matches go straight to an include directive.
	IncludeGlobs []int
	// Defs are the variables that traced expressions refer to. In those, a Probe's index is that of its guard here.
	Defs    []*ir.Variable
	History []ir.Assignment
	// PinnedAt is where the watched variable first shaped the graph.
	PinnedAt *ir.Pos

	globProbes  []globProbe
	probingGlob bool
	// globFree holds the Defs that lead to no unused glob.
	globFree  map[int32]bool
	defPinned []bool
	defIndex  map[string]int32
	key       []byte
	guarded   map[guardKey]bool
	// touched lists the symbols that are pinned or consulted.
	touched []*symbol
	// attempt counts the errors caught, which leave variables marked as being expanded.
	attempt       int32
	pinsAll       bool
	cutsOverrides bool
	// servingCommand holds the output of the commands that were run for another's environment.
	servingCommand map[string]string
	// committing is true while a recipe's environment is being settled.
	committing bool
	sharedEnv  *TracedEnv
}

type guardKey struct {
	kind           ir.GuardKind
	subject, value string
}

func (m *Machine) guard(g ir.Guard) {
	if m.Tracker != nil {
		g.Pos = m.pos
		m.Guards = append(m.Guards, g)
	}
}

// guardOnce records a fact unless it has been recorded, and reports whether it is new.
func (m *Machine) guardOnce(g ir.Guard) bool {
	if m.Tracker == nil || !m.firstUse(guardKey{g.Kind, g.Subject, g.Value}) {
		return false
	}
	m.guard(g)
	return true
}

func (m *Machine) firstUse(key guardKey) bool {
	if m.guarded == nil {
		m.guarded = map[guardKey]bool{}
	}
	first := !m.guarded[key]
	m.guarded[key] = true
	return first
}

// TakeCommands removes the commands among the guards from index from on, and returns them with their environments.
func (m *Machine) TakeCommands(from int) (commands []ir.Guard, envs [][]ir.EnvVar) {
	kept := m.Guards[:from]
	for i, g := range m.Guards[from:] {
		if g.Kind == ir.GuardShell {
			commands, envs = append(commands, g), append(envs, m.GuardEnvs[from+i])
		} else {
			kept = append(kept, g)
		}
	}
	if status := m.Global(".SHELLSTATUS"); status != nil && commands != nil {
		status.parts = nil
	}
	m.Guards = kept
	return commands, envs
}

// NoteRoot records that the tree's location has been used.
func (m *Machine) NoteRoot() { m.guardOnce(ir.Guard{Kind: ir.GuardRoot}) }

// NoteAbsent records that the graph rests on a file's absence.
func (m *Machine) NoteAbsent(name string, pos ir.Pos) {
	if m.guardOnce(ir.Guard{Kind: ir.GuardAbsent, Subject: name}) {
		m.Guards[len(m.Guards)-1].Pos = pos
	}
}

// Glob matches a pattern, and records the result.
func (m *Machine) Glob(pattern string) []string {
	if pattern[0] == '~' {
		m.View.Home = m.value("HOME")
		pattern = m.View.ExpandTilde(pattern)
	}
	matches := m.View.Glob(pattern)
	if m.Tracker == nil {
		return matches
	}
	g := ir.Guard{Kind: ir.GuardGlob, Subject: pattern, Value: strings.Join(matches, " "), Live: m.probingGlob}
	if g.Live || m.firstUse(guardKey{g.Kind, g.Subject, g.Value}) {
		for _, match := range matches {
			if m.View.Planned != nil && m.isPlanned(match) {
				g.Assume = append(g.Assume, match)
			}
		}
		m.guard(g)
	}
	return matches
}

func (m *Machine) isPlanned(name string) bool { return m.View.Planned.Has(m.Abs(name)) }

func (m *Machine) guardContent(name string) {
	if m.Tracker != nil {
		content, _ := readLimited(disk.Join(m.View.Dir, name))
		m.guardOnce(ir.Guard{Kind: ir.GuardFile, Subject: name, Value: digest(content)})
	}
}

func (m *Machine) noteRead(name string) {
	if m.Tracker != nil && m.Tracker.Reads != nil {
		m.check(m.Tracker.Reads(name, m.pos))
	}
}

// noteCommand records a command that has run. It stays live until its output shapes the graph.
func (m *Machine) noteCommand(g ir.Guard, env []ir.EnvVar) ir.Expr {
	if m.Tracker == nil {
		return nil
	}
	if m.GuardEnvs == nil {
		m.GuardEnvs = map[int][]ir.EnvVar{}
	}
	g.Live = true
	m.GuardEnvs[len(m.Guards)] = env
	m.guard(g)
	return ir.Expr{{Kind: ir.Probe, Index: int32(len(m.Guards) - 1)}}
}

func (m *Machine) noteAssignment(a assignment, scope *Scope) {
	if m.Tracker != nil && m.Tracker.Watch == a.symbol.name {
		entry := ir.Assignment{Pos: m.pos, Op: a.op.String(), Text: a.text, Origin: a.origin.String(), ForTarget: scope != nil}
		if scope == nil || !slices.Contains(m.History, entry) {
			m.History = append(m.History, entry)
		}
	}
}

// capture expands the right side of an immediate assignment.
func (m *Machine) capture(source string) Value {
	if m.Tracker == nil || strings.IndexByte(source, '$') < 0 {
		return Value{Text: m.expandString(source)}
	}
	t := tracer{m: m, mode: immediate}
	return t.value(m.Cache.expr(source))
}

// Output runs a read-only script on behalf of a recipe that is being taken apart, and guards its result.
func (m *Machine) Output(script string, shell []string, env []ir.EnvVar, pos ir.Pos) (out string, status int, err error) {
	err = m.catch(func() {
		m.pos = pos
		m.permit(Effect{Command: script})
		out, status = m.run(script, proc.ShellArgv(script, shell), env)
		guard := ir.Guard{Kind: ir.GuardShell, Subject: script, Value: text.FoldOutput([]byte(out), false), Status: status, Shell: shell}
		m.pinParts(m.noteCommand(guard, env))
	})
	return out, status, err
}
