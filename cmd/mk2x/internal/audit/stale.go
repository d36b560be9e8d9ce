package audit

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

// node is a file, or a target in a form that is the same in each build. A make's reading has an empty name.
type node struct {
	file                string
	dir, makefile, name string
}

func nodeOf(p place) node {
	n := node{dir: p.make.Dir, makefile: mainMakefile(p.make)}
	if p.target != nil {
		n.name = p.target.Name
	}
	return n
}

func targetNode(t *rehearsal.Target) node { return nodeOf(place{t.Make, t}) }

// staleFinder works out which recipes make would run again after an edit, from the rules of two builds.
type staleFinder struct {
	*audit
	// leads maps a file to the targets that its change makes out of date, and a target to the files that it changes.
	leads map[node][]node
	// reached holds, for a source, all that its change leads to.
	reached map[string]map[node]bool
	// judged holds the targets that the later build considered, and whether it found them up to date.
	judged    map[node]bool
	makefiles map[string]bool
	users     map[*rehearsal.Target][]use
	always    map[*rehearsal.Target]bool
	// sideFiles holds, for each make, the files that its steps left.
	sideFiles map[*rehearsal.Make][]string
	// guessing means that there is no later build yet, and that every doubt asks for one.
	guessing bool
}

// missingPrerequisites finds the sources that a step read, and whose change would not make it run again.
func (a *audit) missingPrerequisites(later *rehearsal.Build) []Finding {
	s := &staleFinder{
		audit: a, leads: map[node][]node{}, reached: map[string]map[node]bool{}, judged: map[node]bool{},
		makefiles: map[string]bool{}, users: newOrder(a.build).users, always: map[*rehearsal.Target]bool{},
		sideFiles: map[*rehearsal.Make][]string{}, guessing: len(later.Makes) == 0,
	}
	s.addRules(slices.Concat(a.build.Makes, later.Makes))
	s.addLater(later)
	var findings []Finding
	for _, e := range a.events {
		if e.Op.Mutates() {
			s.lead(nodeOf(placeOf(e.Step)), node{file: e.Path})
			s.sideFiles[e.Step.Make] = append(s.sideFiles[e.Step.Make], e.Path)
		}
	}
	for _, e := range a.events {
		if e.Op != observe.Read || e.Step.Target == nil || !isFile(a.before, e.Path) || a.changed[e.Path] || s.makefiles[e.Path] {
			continue
		}
		// A sub-make can rebuild something only if the recipe that calls it runs.
		for _, p := range placeOf(e.Step).callers() {
			if p.target != nil && s.staysStale(p.target, e.Path) {
				findings = append(findings, Finding{
					Kind: MissingPrerequisite, File: e.Path, target: p.target, other: e.Step.Target, byCompiler: inToolchain(e.By),
				})
			}
		}
	}
	return findings
}

func (s *staleFinder) lead(from, to node) { s.leads[from] = append(s.leads[from], to) }

func (s *staleFinder) addRules(makes []*rehearsal.Make) {
	linked := map[string]bool{}
	for _, m := range makes {
		for _, makefile := range m.Makefiles {
			s.makefiles[makefile.Path] = true
		}
		for _, t := range m.Targets {
			s.lead(targetNode(t), node{file: t.Path})
			for _, prereq := range t.Prereqs {
				if !prereq.OrderOnly {
					s.lead(node{file: prereq.Path}, targetNode(t))
				}
			}
			if !linked[t.Path] && (s.after[t.Path] == os.ModeSymlink || !rehearsal.Inside(t.Path)) {
				linked[t.Path] = true
				s.addLink(t.Path)
			}
		}
	}
}

// addLink makes a prerequisite that is a link stand for its file, whose time make goes by.
func (s *staleFinder) addLink(name string) {
	if real, err := filepath.EvalSymlinks(scratch.Resolve(s.stage.Tree, name)); err == nil {
		if file, inside := scratch.Below(s.stage.Tree, real); inside {
			s.lead(node{file: file}, node{file: name})
		}
	}
}

// addLater takes in what runs in every build. Whatever that looks at may decide what it writes:
//
//	flags.stamp: FORCE ; cmp -s flags $@ || cp flags $@
func (s *staleFinder) addLater(later *rehearsal.Build) {
	for _, m := range later.Makes {
		for _, t := range m.Targets {
			upToDate, seen := s.judged[targetNode(t)]
			s.judged[targetNode(t)] = (upToDate || !seen) && !ran(t) && !t.Failed
		}
	}
	for _, e := range projectEvents(later) {
		step, file := nodeOf(placeOf(e.Step)), node{file: e.Path}
		if e.Op.Mutates() {
			s.lead(step, file)
		} else if e.Op == observe.Read || e.Op == observe.Stat {
			s.lead(file, step)
		}
	}
}

func (s *staleFinder) reach(source string) map[node]bool {
	if s.reached[source] == nil {
		reached := map[node]bool{}
		for queue := []node{{file: source}}; len(queue) > 0; queue = queue[1:] {
			if !reached[queue[0]] {
				reached[queue[0]] = true
				queue = append(queue, s.leads[queue[0]]...)
			}
		}
		s.reached[source] = reached
	}
	return s.reached[source]
}

// staysStale reports whether make would leave a target as it is after an edit to a source.
func (s *staleFinder) staysStale(t *rehearsal.Target, source string) bool {
	upToDate, judged := s.judged[targetNode(t)]
	switch {
	case t.Phony || t.Path == source || judged && !upToDate || s.reach(source)[targetNode(t)]:
		return false
	case s.guessing:
		return true
	case s.makefiles[t.Path] && s.mentions(t.Path, source):
		// A dependency file with a rule of its own is there to name the source.
		return false
	case !judged && (s.mayAlwaysRun(t) || s.mayHaveDepfile(t, source)):
		return false
	case t.Intermediate && !isFile(s.after, t.Path):
		// It is gone, and is made afresh for any target that needs it.
		return !slices.ContainsFunc(s.users[t], func(u use) bool { return !s.staysStale(u.by, source) })
	}
	return true
}

// mayAlwaysRun judges by the rules alone, for a target whose sub-make the later build did not start.
func (s *staleFinder) mayAlwaysRun(t *rehearsal.Target) bool {
	always, known := s.always[t]
	if !known {
		_, err := os.Stat(scratch.Resolve(s.stage.Tree, t.Path))
		s.always[t] = false
		always = t.Phony || err != nil && !t.Intermediate || t.Entry && len(t.Prereqs) == 0 ||
			slices.ContainsFunc(t.Prereqs, func(p rehearsal.Prereq) bool { return !p.OrderOnly && s.mayAlwaysRun(p.Target) })
		s.always[t] = always
	}
	return always
}

// mayHaveDepfile reports whether such a sub-make has left a file that names a source. Whether it would include that
// file is not known.
func (s *staleFinder) mayHaveDepfile(t *rehearsal.Target, source string) bool {
	return slices.ContainsFunc(s.sideFiles[t.Make], func(file string) bool { return s.mentions(file, source) })
}
