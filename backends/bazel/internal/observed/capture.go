package observed

import (
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

// capture turns rehearsed builds into a Record.
type capture struct {
	*index
	// env is the conversion's environment.
	env map[string]string
	// private are the values that no recorded text may hold.
	private []string
	// readers holds the steps that read each file; writers, the last that wrote it.
	readers map[string][]*rehearsal.Step
	writers map[string]*rehearsal.Step
	// readByMake holds the files that were read outside any recipe, or by make itself.
	readByMake map[string]bool
	// grafted holds the makes that are recorded whole, under the step that called them.
	grafted map[*rehearsal.Make]bool
}

// Capture records builds of a graph's goals and tests, made in turn in a copy of the folder top.
func Capture(g *ir.Graph, top string, env []string, builds ...*rehearsal.Build) *Record {
	c := &capture{
		index: newIndex(g, top), env: map[string]string{}, readByMake: map[string]bool{},
		readers: map[string][]*rehearsal.Step{}, writers: map[string]*rehearsal.Step{}, grafted: map[*rehearsal.Make]bool{},
	}
	for _, assignment := range env {
		name, value, _ := strings.Cut(assignment, "=")
		c.env[name] = value
	}
	c.findPrivate()
	for _, b := range builds {
		for _, e := range b.Events {
			if e.Op == observe.Read && e.Step.Target != nil && !e.By.IsMake && rehearsal.Inside(e.Path) {
				c.readers[e.Path] = append(c.readers[e.Path], e.Step)
			} else if e.Op == observe.Read {
				c.readByMake[e.Path] = true
			} else if e.Op.Mutates() && e.Step.Target != nil && e.Op != observe.Remove {
				c.writers[e.Path] = e.Step
			}
		}
	}
	r := &Record{About: about(Version)}
	r.Top, _ = filepath.Rel(g.Root, top) // Both are absolute.
	done := map[string]bool{}
	for _, b := range builds {
		for _, run := range b.Steps {
			if c.isGrafted(run.Make) {
				continue
			}
			step := c.step(run)
			if step == nil {
				continue
			}
			// A second call of make may build what the first did not.
			if key := step.Folder + "\x00" + step.Target + "\x00" + step.Digest; !done[key] || len(step.Makes) > 0 && b == builds[0] {
				r.Steps, done[key] = append(r.Steps, step), true
			}
		}
	}
	return r
}

func (c *capture) isGrafted(m *rehearsal.Make) bool {
	return c.grafted[m] || m.Caller != nil && c.isGrafted(m.Caller.Make)
}

// findPrivate gathers the values that the rules do not hold either, and those of the environment that may be secret.
func (c *capture) findPrivate() {
	// Shorter values are too likely to stand in a command by chance.
	const shortest, shortestUnasked = 4, 12
	c.private = c.translator.VolatileValues()
	for name, value := range c.env {
		if deferred.SecretName.MatchString(name) || len(value) >= shortestUnasked && value[0] != '/' && !deferred.IsSetting(name) {
			c.private = append(c.private, value)
		}
	}
	if home := c.env["HOME"]; len(home) > 1 {
		c.private = append(c.private, home+"/")
	}
	c.private = slices.DeleteFunc(c.private, func(value string) bool { return len(value) < shortest })
}

// portable returns a text as the record holds it, and whether it may hold it at all.
func (c *capture) portable(text string) (string, bool) {
	text = cc.ReplacePath(text, c.top, topMarker)
	return text, !slices.ContainsFunc(c.private, func(value string) bool { return strings.Contains(text, value) })
}

// step records a run of one of the graph's recipes, or returns nil if the graph has none like it.
func (c *capture) step(run *rehearsal.Step) *Step {
	named := c.find(run.Make.Dir, run.Target.Name)
	texts := cc.Texts(run.Commands)
	i := slices.IndexFunc(named, func(id ir.StepID) bool { return slices.Equal(cc.Texts(c.g.Steps[id].Commands), texts) })
	if i < 0 {
		// The text differs if it is computed as the recipe starts, or if it names make.
		i = slices.IndexFunc(named, func(id ir.StepID) bool {
			return c.translator.Needed(c.g.Steps[id]) || len(run.SubMakes) > 0 && len(c.g.Steps[id].Commands) == len(texts)
		})
	}
	if i < 0 {
		return nil
	}
	step := c.g.Steps[named[i]]
	s := c.files(run)
	s.Digest = c.digest(step)
	if len(run.SubMakes) > 0 {
		c.lateMakes(s, run, step)
		s.HidesMake = len(s.Makes) == 0 && !slices.ContainsFunc(step.Commands, func(c ir.Command) bool { return c.Late != "" || c.Pieces != nil })
	} else if !c.showsCalls(cc.Texts(step.Commands), run) || c.looksAround(step) {
		c.lift(s, run)
	}
	return s
}

// looksAround reports whether a recipe's text depends on what it finds as it starts, so that its forecast may be wrong.
func (c *capture) looksAround(step *ir.Step) bool {
	if !step.Deferred {
		return false
	}
	r, _ := c.translator.Translate(step, func(string) bool { return false })
	return r.Observes
}

// showsCalls reports whether a recipe's text is enough to make native rules of it.
func (c *capture) showsCalls(texts []string, run *rehearsal.Step) bool {
	recipe := cc.NewReader().Read(texts, cc.Abs(c.top, run.Make.Dir), nil)
	return recipe.Native() && recipe.Understood()
}

// files lists what a run did to the tree.
func (c *capture) files(run *rehearsal.Step) *Step {
	name, _ := c.portable(run.Target.Name)
	s := &Step{Folder: run.Make.Dir, Target: name, Failed: run.Target.Failed}
	lists := map[*[]string]map[string]bool{}
	add := func(list *[]string, name string) {
		if lists[list] == nil {
			lists[list] = map[string]bool{}
		}
		lists[list][name] = true
	}
	// own holds what the run has made itself: as a link, as a folder, as a file, or to remove it again.
	own := map[string]observe.Op{}
	for _, e := range run.Events {
		if e.Op == observe.Exec && asksGit(e.By) {
			s.Git = true
		}
		s.Network = s.Network || e.Op == observe.Network && (e.Path == "" || e.Path == ".")
		if !rehearsal.Inside(e.Path) || e.By.IsMake || under(e.By, asksGit) != nil || e.Path == ".git" || strings.HasPrefix(e.Path, ".git/") {
			continue
		}
		if e.Op == observe.Rename || e.Op == observe.Link {
			if own[e.From] == 0 && rehearsal.Inside(e.From) {
				add(&s.Reads, e.From)
			}
		}
		switch {
		case e.Op.Mutates():
			if e.Op == observe.Write && !e.Fresh && own[e.Path] == 0 {
				add(&s.Finds, e.Path)
			}
			track(own, e)
		case own[e.Path] != 0:
		case e.Op == observe.Read && isIncluded(e):
			add(&s.Headers, e.Path)
		case e.Op == observe.Read:
			add(&s.Reads, e.Path)
		case e.Op == observe.Exec:
			add(&s.Runs, e.Path)
		case e.Op == observe.List:
			add(&s.Lists, e.Path)
		case e.Op == observe.Stat && e.Path != "." && under(e.By, isCompiler) == nil:
			add(&s.Finds, e.Path)
		}
	}
	for name, op := range own {
		switch op {
		case observe.Symlink:
			add(&s.Links, name)
		case observe.Write:
			add(&s.Writes, name)
		}
	}
	maps.DeleteFunc(lists[&s.Finds], func(name string, _ bool) bool { return lists[&s.Reads][name] || lists[&s.Headers][name] })
	maps.DeleteFunc(lists[&s.Reads], func(name string, _ bool) bool { return lists[&s.Headers][name] })
	for list, names := range lists {
		*list = slices.Sorted(maps.Keys(names))
	}
	return s
}

// track applies a change to own, whose values are Write, Symlink, Mkdir and Remove.
func track(own map[string]observe.Op, e *rehearsal.Event) {
	switch e.Op {
	case observe.Rename:
		for name, op := range maps.Clone(own) {
			if rest, inside := strings.CutPrefix(name, e.From+"/"); inside {
				own[name], own[e.Path+"/"+rest] = observe.Remove, op
			}
		}
		if own[e.Path] = own[e.From]; own[e.Path] == 0 {
			own[e.Path] = observe.Write
		}
		if rehearsal.Inside(e.From) {
			own[e.From] = observe.Remove
		}
	case observe.Link:
		own[e.Path] = observe.Write
	case observe.Change:
	default:
		own[e.Path] = e.Op
	}
}

// under returns the outermost process, from p up to its make, that is of some kind.
func under(p *rehearsal.Process, is func(*rehearsal.Process) bool) (found *rehearsal.Process) {
	for ; p != nil && !p.IsMake; p = p.Parent {
		if p.Program != nil && len(p.Program.Argv) > 0 && is(p) {
			found = p
		}
	}
	return found
}

func isCompiler(p *rehearsal.Process) bool {
	return toolchain.Identify(path.Base(p.Program.Name)).Class == toolchain.Compiler
}

func asksGit(p *rehearsal.Process) bool {
	return path.Base(p.Program.Name) == "git" && slices.ContainsFunc(p.Program.Argv, func(arg string) bool { return slices.Contains(GitQuestions, arg) })
}

// GitQuestions are the commands of git that a genrule may put to the workspace.
var GitQuestions = strings.Fields("describe rev-parse rev-list symbolic-ref name-rev log show status diff diff-index branch tag ls-files")

// isIncluded reports whether a read is that of a header, by a compiler.
func isIncluded(e *rehearsal.Event) bool {
	compiler := under(e.By, isCompiler)
	if compiler == nil || slices.Contains([]string{".o", ".a", ".so", ".gch", ".d", ".mod"}, path.Ext(e.Path)) {
		return false
	}
	named := slices.ContainsFunc(compiler.Program.Argv, func(arg string) bool { return path.Base(arg) == path.Base(e.Path) })
	return !named && (strings.HasPrefix(path.Base(e.By.Path), "cc1") || strings.HasPrefix(path.Base(e.By.Path), "clang"))
}

// restOn notes that a step's Calls or Makes hold only while a file of the tree stays as it is. For a generated file,
// that goes for the sources that it was made from.
func (c *capture) restOn(s *Step, file string) {
	seen := map[*rehearsal.Step]bool{}
	for pending := []string{file}; len(pending) > 0; pending = pending[1:] {
		name := pending[0]
		if writer := c.writers[name]; writer != nil {
			if !seen[writer] {
				seen[writer] = true
				made := c.files(writer)
				pending = slices.Concat(pending, made.Reads, made.Headers)
			}
			continue
		}
		info, err := os.Stat(path.Join(c.top, name))
		if !rehearsal.Inside(name) || err != nil || !info.Mode().IsRegular() || s.RestsOn[name] != "" {
			continue
		}
		if s.RestsOn == nil {
			s.RestsOn = map[string]string{}
		}
		s.RestsOn[name], _ = fileDigest(c.top, name)
	}
}

// Dependence names the files whose change calls for another observation, or is empty.
func (s *Step) Dependence() string {
	const named = 8
	files := slices.Sorted(maps.Keys(s.RestsOn))
	if len(files) > named {
		return fmt.Sprintf("%s or %d other files", strings.Join(files[:named], ", "), len(files)-named)
	}
	return strings.Join(files, ", ")
}
