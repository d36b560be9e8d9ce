package submake

import (
	"maps"
	"path"
	"slices"

	"mvdan.cc/sh/v3/syntax"
)

// state is what a shell remembers. It is never changed in place, so that a look ahead costs no copy.
type state struct {
	// dir is relative to the make's folder, or absolute.
	dir, previousDir string
	vars             []variable
	functions        map[string]*syntax.Stmt
	args             []string
	errexit          bool
	nounset          bool
	pipefail         bool
	// redirects is the text of the enclosing groups' redirections, none of which names a real file.
	redirects string
}

// variable is a name that the script has assigned, exported or unset.
type variable struct {
	name, value string
	// inherited means that it still has the environment's value.
	inherited bool
	unset     bool
	// unknown means that a piece assigns it at build time.
	unknown bool
	// exported means that the script exports it. Otherwise it is exported if the environment has it, unless detached.
	exported, detached bool
}

func (s *state) with(change func(*state)) *state {
	next := *s
	change(&next)
	return &next
}

func (s *state) variable(name string) variable {
	if i := slices.IndexFunc(s.vars, func(v variable) bool { return v.name == name }); i >= 0 {
		return s.vars[i]
	}
	return variable{name: name, inherited: true}
}

func (s *state) store(v variable) *state {
	return s.with(func(s *state) {
		s.vars = slices.Clone(s.vars)
		if i := slices.IndexFunc(s.vars, func(old variable) bool { return old.name == v.name }); i >= 0 {
			s.vars[i] = v
		} else {
			s.vars = append(s.vars, v)
		}
	})
}

func (s *state) assign(name, value string) *state {
	v := s.variable(name)
	return s.store(variable{name: name, value: value, exported: v.exported, detached: v.detached})
}

// locate returns a name as the make's folder spells it.
func (s *state) locate(name string) string {
	if path.IsAbs(name) || s.dir == "." {
		return name
	}
	return s.dir + "/" + name
}

func (s *state) equal(t *state) bool {
	return s == t || s != nil && t != nil && s.dir == t.dir && s.previousDir == t.previousDir && s.errexit == t.errexit &&
		s.nounset == t.nounset && s.pipefail == t.pipefail && s.redirects == t.redirects &&
		slices.Equal(s.vars, t.vars) && slices.Equal(s.args, t.args) && maps.Equal(s.functions, t.functions)
}

// machine is a shell in the middle of a script. It is a value: copies run on independently.
type machine struct {
	*state
	todo   *frame
	status int
}

type frameKind uint8

const (
	runList frameKind = iota
	afterLeft
	afterNegated
	afterCondition
	forLoop
	whileCondition
	whileBody
	endSubshell
	endFunction
	endEval
	endRedirect
)

// frame is something that remains to be done once the frames above it are.
type frame struct {
	kind   frameKind
	tested bool
	node   syntax.Command
	stmts  []*syntax.Stmt
	items  []string
	// rounds counts a while loop's turns, and status is that of the last.
	rounds, status int
	saved          *state
	next           *frame
}

func (m machine) push(f frame) machine {
	f.next = m.todo
	m.todo = &f
	return m
}

func (m machine) run(stmts []*syntax.Stmt, tested bool) machine {
	if len(stmts) == 0 {
		return m
	}
	return m.push(frame{kind: runList, stmts: stmts, tested: tested})
}

// finish ends a command, and the shell too if -e says so.
func (m machine) finish(status int, tested bool) machine {
	if m.status = status; status != 0 && m.errexit && !tested {
		return m.unwind(endSubshell)
	}
	return m
}

// unwind drops frames up to the nearest of a kind, but never leaves a subshell.
func (m machine) unwind(kind frameKind) machine {
	for m.todo != nil && m.todo.kind != kind && m.todo.kind != endSubshell {
		m = m.drop()
	}
	return m
}

func (m machine) drop() machine {
	f := m.todo
	switch m.todo = f.next; f.kind {
	case endRedirect:
		m.state = m.with(func(s *state) { s.redirects = f.saved.redirects })
	case endFunction:
		m.state = m.with(func(s *state) { s.args = f.saved.args })
	}
	return m
}

// samePlace reports whether two machines have the same work ahead, in the same state.
func (m machine) samePlace(n machine) bool {
	for f, g := m.todo, n.todo; f != g; f, g = f.next, g.next {
		if f == nil || g == nil || f.kind != g.kind || f.tested != g.tested || f.node != g.node || f.status != g.status ||
			!sameTail(f.stmts, g.stmts) || !sameTail(f.items, g.items) || !f.saved.equal(g.saved) {
			return false
		}
	}
	return m.equal(n.state)
}

func sameTail[T comparable](a, b []T) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0] || slices.Equal(a, b))
}
