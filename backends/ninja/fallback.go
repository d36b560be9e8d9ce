package ninja

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// fallbackScript does the work of ninja-guard and ninja-recheck on a machine without mk2x. Like the other side
// files it has no common extension, since some makefiles search the whole tree for *.sh.
const fallbackScript = ninjahelper.Private + "/check"

//go:embed fallback.sh
var fallbackLibrary string

type script struct {
	*generator
	bytes.Buffer
	stored  *ir.Graph
	stepsOf [][]*ir.Step
}

func (s *script) printf(format string, args ...any) { _, _ = fmt.Fprintf(s, format, args...) }

// call writes a command whose words are quoted.
func (s *script) call(words ...string) { s.printf("\t%s\n", quoteAll(words)) }

// fallback returns the script. It leaves out the plan's own guards: while they fail, a build only does too much.
func (gen *generator) fallback(stored *ir.Graph, state *ninjahelper.State, checkpoints []*ninjahelper.Checkpoint) []byte {
	s := &script{generator: gen, stored: stored, stepsOf: make([][]*ir.Step, len(stored.Makes))}
	s.Grow(len(fallbackLibrary) + 48*len(gen.g.Steps))
	for _, step := range gen.g.Steps {
		s.stepsOf[step.Make] = append(s.stepsOf[step.Make], step)
	}
	s.printf("# %s (format %d).\n%s", manifestKind.Marker, ninjahelper.Version, fallbackLibrary)
	s.serves(state)
	s.printf("\nread_all() {\n")
	for _, v := range stored.Environment {
		if !shell.IsName(v.Name) || ninjahelper.IsAmbient(v.Name) {
			continue
		}
		if v.Transient {
			// The steps that use it call mk2x.
			continue
		}
		changed := shell.Quote("the environment's " + v.Name + " has changed")
		if value := shell.Quote(v.Value); v.Set {
			s.printf("\ttest -z \"${%s+set}\" || test \"$%[1]s\" = %s || stale %s\n", v.Name, value, changed)
		} else {
			s.printf("\ttest -z \"${%s+set}\" || stale %s\n", v.Name, changed)
		}
	}
	for _, m := range state.Makes {
		if m == 0 || !ninjahelper.OnlyAtTurn(stored.Makes[m].Guards) {
			s.printf("\t(read_%d) || exit\n", m)
		}
	}
	for _, link := range state.Links {
		s.call("same_link", link.Path, disk.Join(stored.Root, link.Real))
	}
	s.copyDepfiles()
	s.printf("}\n")
	for _, m := range state.Makes {
		s.read(m)
	}
	for i, c := range checkpoints {
		s.recheck(i, c)
	}
	s.printf("\n\"$@\"\n")
	return s.Bytes()
}

func (s *script) serves(state *ninjahelper.State) {
	lists := append([]string{strings.Join(state.Goals, " ")}, state.Served...)
	if slices.Contains(state.Served, path.Clean(s.g.DefaultGoal)) {
		lists = append(lists, "")
	}
	s.printf("\nserves() {\n\tcase $1 in\n")
	for _, list := range append(lists, ninjahelper.Manifest) {
		s.WriteString("\t(")
		s.WriteString(shell.Quote(list))
		s.WriteString(") ;;\n")
	}
	s.printf("\t(*) false ;;\n\tesac\n}\n")
}

// read writes a function that does what reading one make's makefiles does.
func (s *script) read(id ir.MakeID) {
	m := s.stored.Makes[id]
	s.printf("\nread_%d() {\n", id)
	seen := map[ir.StepID]bool{}
	for _, remake := range m.Remake {
		s.remake(remake.Step, remake.Optional, seen)
	}
	for i := range m.Guards {
		if g := &m.Guards[i]; g.Kind == ir.GuardFile {
			s.call("same_file", strings.TrimPrefix(disk.Join(m.Dir, g.Subject), "./"), g.Value)
		}
	}
	if m.Dir != "." {
		// An earlier step may have yet to make the folder.
		s.printf("\tcd %s 2>/dev/null || return 0\n", operand(m.Dir))
	}
	for i := range m.Guards {
		s.guard(id, i)
	}
	s.printf("\t:\n}\n")
}

func (s *script) guard(m ir.MakeID, index int) {
	g := &s.stored.Makes[m].Guards[index]
	where := ""
	if g.Pos.File != "" {
		where = g.Pos.String() + ": "
	}
	switch g.Kind {
	default:
		s.call("stale", where+"there is a guard of the unknown kind "+string(g.Kind))
	case ir.GuardFile:
		// These are checked first, from the root.
	case ir.GuardDepfiles:
		s.depfilesGuard(m, g)
	case ir.GuardAbsent, ir.GuardRecord:
		s.call("absent", g.Subject)
	case ir.GuardGlob:
		matches := slices.DeleteFunc(strings.Fields(g.Value), func(name string) bool { return slices.Contains(g.Assume, name) })
		slices.Sort(matches)
		s.call("same_glob", where, g.Subject, strings.Join(matches, " "), strings.Join(slices.Concat(g.Assume, g.Except), " "))
	case ir.GuardEntries:
		s.call("same_entries", where, g.Subject, g.Value)
	case ir.GuardRealpath:
		if len(g.Assume) == 0 {
			s.call("same_realpath", where, g.Subject, g.Value)
		}
	case ir.GuardRoot:
		s.printf("\ttest \"$root\" -ef %s || stale 'the tree has moved'\n", shell.Quote(s.g.Root))
	case ir.GuardRules:
		s.rules(m, g.Search)
	case ir.GuardShell:
		s.shell(m, index, where)
	case ir.EffectPrint, ir.EffectWarn:
		// The conversion has printed the top-level make's lines, and the start of the build those of the others.
		printed, stream := "$again", ""
		if m == 0 {
			printed = "$quiet"
		}
		if g.Kind == ir.EffectWarn {
			stream = " >&2"
		}
		s.printf("\ttest -n \"%s\" || printf '%%s\\n' %s%s\n", printed, shell.Quote(g.Value), stream)
	case ir.EffectWrite:
		s.printf("\ttest -n \"$quiet\" || printf %%s %s > %s\n", shell.Quote(g.Value), operand(g.Subject))
	case ir.EffectAppend:
		s.printf("\ttest -n \"$quiet\" || printf %%s %s >> %s\n", shell.Quote(g.Value), operand(g.Subject))
	}
}

func (s *script) rules(m ir.MakeID, search *ir.Search) {
	names := make([]string, 0, len(s.stepsOf[m]))
	for _, step := range s.stepsOf[m] {
		if !step.Phony {
			names = append(names, step.Name)
		}
		if step.Depfile != "" {
			names = append(names, step.Depfile)
		}
	}
	if len(search.Rules) == 0 || len(search.Dirs) == 0 || len(names) == 0 {
		return
	}
	rules := make([]string, len(search.Rules))
	for i, rule := range search.Rules {
		rules[i] = rule.Target + " " + rule.Prereq
	}
	places := append([]string{"."}, search.VPath...)
	var folders []string
	for i, place := range places {
		places[i] = path.Clean(place)
		for _, dir := range search.Dirs {
			folders = append(folders, operand(path.Join(place, dir)))
		}
	}
	// The built-in rules are the same for every make.
	shared := s.sideFile(scriptsDir, strings.Join(rules, "\n")+"\n")
	s.printf("\tsame_rules \"$(cat \"$root\"/%s)\" ", shared)
	s.WriteString(shell.Quote(strings.Join(names, "\n")))
	s.printf(" %s %s\n", shell.Quote(strings.Join(places, "\n")), strings.Join(folders, " "))
}

func (s *script) shell(m ir.MakeID, index int, where string) {
	g := &s.stored.Makes[m].Guards[index]
	argv, _ := proc.Argv(g.Subject, g.Shell, false)
	if len(argv) == 0 {
		return
	}
	drop := "all"
	if g.KeepNewlines {
		drop = "one"
	}
	env := s.environment(g.Env, false, nil)
	env = strings.Replace(env, ". "+envDir, `. "$root"/`+envDir, 1)
	s.printf("\tcapture %s %t \"$(%senv %s; echo \".$?\")\"\n", drop, proc.ListsFiles(g.Subject), env, quoteAll(argv))
	if g.Live {
		s.printf("\tmkdir -p \"$root\"/%s && printf %%s \"$output\" > \"$root\"/%s\n", ninjahelper.LiveDir, ninjahelper.LiveFile(m, index))
	} else {
		s.call("same_output", where+"$(shell "+g.Subject+")", fmt.Sprint(g.Status), g.Value)
	}
}

// remake writes the commands that bring a makefile up to date, after those for its prerequisites.
func (s *script) remake(id ir.StepID, optional bool, seen map[ir.StepID]bool) {
	step := s.g.Steps[id]
	if seen[id] || step.Intermediate && step.Missing {
		return
	}
	seen[id] = true
	check := []string{"outdated", s.g.Path(step)}
	for _, prereq := range step.Prereqs {
		s.remake(prereq.Step, optional, seen)
		if other := s.g.Steps[prereq.Step]; other.Phony && !prereq.OrderOnly {
			check = append(check, always)
		} else if !prereq.OrderOnly && (!other.Intermediate || !other.Missing) {
			check = append(check, s.g.Locate(s.g.Makes[step.Make].Dir, cmp.Or(other.Found, other.Name)))
		}
	}
	if step.Phony {
		check = []string{"true"}
	}
	if step.Recipe == ir.None || len(step.Commands) == 0 && !step.Deferred {
		return
	}
	work := "stale " + shell.Quote(s.g.Path(step)+" is out of date")
	if !step.Deferred && !graphfile.CallsMake(step.Commands) {
		s.line.reset()
		s.renderRecipe(&flat.Node{Step: id, Commands: step.Commands, Wild: true}, true)
		if work = "( " + string(s.line.text) + " )"; !optional {
			work += " || exit"
		}
	}
	s.printf("\tif %s; then %s; fi\n", quoteAll(check), work)
}

func (s *script) recheck(index int, c *ninjahelper.Checkpoint) {
	s.printf("\nrecheck_%d() {\n", index)
	for _, flag := range c.Outer {
		s.printf("\ttest ! -e %s || return 0\n", shell.Quote(flag))
	}
	if c.Make != ir.None {
		repeated := "yes"
		if ninjahelper.OnlyAtTurn(s.stored.Makes[c.Make].Guards) {
			repeated = "''"
		}
		s.printf("\t(quiet=%s again=%[1]s && read_%d) || exit\n", repeated, c.Make)
	}
	for _, edge := range c.Edges {
		check := "outdated "
		if edge.Depfile != "" {
			check = "outdated_by " + operand(edge.Depfile) + " "
		}
		for _, output := range edge.Outputs {
			s.WriteString("\t! " + check + shell.Quote(c.Files[output]))
			for _, input := range edge.Inputs {
				s.WriteByte(' ')
				s.WriteString(shell.Quote(c.Files[input]))
			}
			s.WriteString(" || touch " + shell.Quote(edge.Stamp) + "\n")
		}
	}
	for _, inner := range c.Inner {
		s.call("touch", inner.Stamp)
	}
	s.printf("\t:\n}\n")
}
