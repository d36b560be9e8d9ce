package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/disk"
	"github.com/mk2x/mk2x/internal/proc"
	"github.com/mk2x/mk2x/internal/text"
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

type symbolFacts struct {
	// pinned means that the name was read while the graph was being shaped.
	pinned, consulted, envPinned bool
	// setByRecipe means that a recipe assigns to it with $(eval).
	setByRecipe bool
}

// influence is what the environment would do to a variable if it had an entry for the name.
type influence uint8

const (
	noInfluence influence = iota
	suppliesValue
	shapesValue
)

// provenance is how a variable's value came about.
type provenance struct {
	// parts are what an immediate value was made of, if any of that may change between builds.
	parts ir.Expr
	// traced is the result of the last trace, if that holds for every target.
	traced  *tracedVar
	outside influence
	// rooted values hold the tree's location; indirect ones depend on parts without being their text.
	rooted, indirect, opaque bool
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

// noteAppend updates a variable's provenance for text that is about to be appended.
func (v *Var) noteAppend(added Value) {
	v.traced = nil
	if v.outside == suppliesValue {
		v.outside = shapesValue
	}
	more := added.live()
	if v.parts == nil && more == nil {
		return
	}
	old := v.parts
	if old == nil {
		old = literal(v.Value)
	}
	if more == nil {
		more = literal(added.Text)
	}
	hasText := func(p ir.Part) bool { return p.Kind == ir.Literal && p.Text != "" }
	switch {
	case len(old) == 0:
		v.parts = more
	case len(old) == 1 && old[0].Kind == ir.Call && old[0].Text == "append":
		v.parts = ir.Expr{{Kind: ir.Call, Text: "append", Args: append(old[0].Args, more)}}
	case slices.ContainsFunc(old, hasText) && slices.ContainsFunc(more, hasText):
		v.parts = append(append(old, ir.Part{Text: " "}), more...)
	default:
		// Whether a space goes between them depends on which are empty.
		v.parts = ir.Expr{{Kind: ir.Call, Text: "append", Args: []ir.Expr{old, more}}}
	}
}

func (m *Machine) touch(s *symbol) {
	if !s.pinned && !s.consulted {
		m.touched = append(m.touched, s)
	}
}

// influenceOn tells what the user's environment can do to a symbol's variable, which may be nil.
func (m *Machine) influenceOn(s *symbol, v *Var) influence {
	switch {
	case v != nil && v.outside == noInfluence && (!m.Options.EnvOverrides || v.Origin > InFile):
		return noInfluence
	case m.Tracker.Given[s.name] || !isShellName(s.name):
		return noInfluence
	case v == nil:
		return suppliesValue
	case v.outside == noInfluence:
		return shapesValue
	}
	return v.outside
}

func (m *Machine) consult(s *symbol, pinned bool) {
	m.touch(s)
	s.consulted, s.envPinned = true, s.envPinned || pinned
}

// pin records that a variable, and all that its value was made of, shapes the graph.
func (m *Machine) pin(s *symbol, v *Var) {
	if m.Tracker == nil {
		return
	}
	m.pinName(s)
	if !s.envPinned && m.influenceOn(s, v) != noInfluence {
		m.consult(s, true)
	}
	switch {
	case v == nil:
	case v.opaque:
		m.needMakefiles("'%s' is known only once an earlier step has run", v.Name)
	case v.rooted:
		m.NoteRoot()
	case v.parts != nil:
		m.pinParts(v.parts)
		v.parts = nil
	}
}

func (m *Machine) pinName(s *symbol) {
	if s.pinned {
		return
	}
	m.touch(s)
	if s.pinned = true; s.name == m.Tracker.Watch {
		pos := m.pos
		m.PinnedAt = &pos
	}
}

// IsPinned reports whether the value of Defs[index] has shaped the graph.
func (m *Machine) IsPinned(index int32) bool { return m.defPinned[index] }

func (m *Machine) pinParts(parts ir.Expr) {
	for _, part := range parts {
		switch part.Kind {
		case ir.Probe:
			m.pinProbe(part.Index)
		case ir.Call:
			for _, arg := range part.Args {
				m.pinParts(arg)
			}
		case ir.Ref:
			if m.defPinned[part.Index] {
				continue
			}
			m.defPinned[part.Index] = true
			def := m.Defs[part.Index]
			s := m.symbol(def.Name)
			m.pinName(s)
			s.envPinned = s.envPinned || def.FromEnv
			m.pinParts(def.Expr)
		}
	}
}

// Pin records that an expression from a trace shapes the graph.
func (m *Machine) Pin(parts ir.Expr, pos ir.Pos) {
	m.pos = pos
	m.pinParts(parts)
}

// Consult records that a command's reading of the environment shapes the graph.
func (m *Machine) Consult(name string) {
	if !m.Tracker.Given[name] {
		m.consult(m.symbol(name), true)
	}
}

// Facts is what shaped a machine's rules, besides its guards.
type Facts struct {
	Pinned    []string
	Consulted []ir.Consulted
	// PinsAll means that the list of all variables was read.
	PinsAll bool
}

// Facts returns what has shaped the graph so far.
func (m *Machine) Facts() Facts {
	facts := Facts{PinsAll: m.pinsAll}
	for _, s := range m.touched {
		if s.pinned && s.name != "" {
			facts.Pinned = append(facts.Pinned, s.name)
		}
		if s.consulted && s.name != "MAKECMDGOALS" && s.name != "MAKE_RESTARTS" && s.name != "MAKEOVERRIDES" {
			facts.Consulted = append(facts.Consulted, ir.Consulted{Name: s.name, Pinned: s.envPinned})
		}
	}
	slices.Sort(facts.Pinned)
	return facts
}

// CutsOverrides reports whether sub-makes may fail to get the command line's assignments.
func (m *Machine) CutsOverrides() bool { return m.cutsOverrides }

// Used reports whether anything has read the variable with this name.
func (m *Machine) Used(name string) bool {
	s := m.symbols[name]
	return s != nil && (s.pinned || s.consulted || slices.ContainsFunc(m.Defs, func(d *ir.Variable) bool { return d.Name == name }))
}

// UsedAny reports whether anything has read a variable whose name holds some text.
func (m *Machine) UsedAny(part string) bool {
	return slices.ContainsFunc(m.touched, func(s *symbol) bool { return strings.Contains(s.name, part) }) ||
		slices.ContainsFunc(m.Defs, func(d *ir.Variable) bool { return strings.Contains(d.Name, part) })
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
		out, status = m.run(script, proc.ShellArgv(script, shell), env, shell, false)
		guard := ir.Guard{Kind: ir.GuardShell, Subject: script, Value: text.FoldOutput([]byte(out), false), Status: status, Shell: shell}
		m.pinParts(m.noteCommand(guard, env))
	})
	return out, status, err
}
