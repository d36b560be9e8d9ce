package observed

import (
	"os/exec"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// isNativeCall reports whether a process is one that the reader of recipes can account for.
func isNativeCall(p *rehearsal.Process) bool {
	args := cc.Unwrap(p.Program.Argv)
	switch name := path.Base(args[0]); {
	case name == "libtool" || name == "mv" || name == "cp" || name == "ln":
		return true
	case len(args) < len(p.Program.Argv) && !toolchain.IsLauncher(p.Program.Argv[0]):
		// env and its like become their command, which is seen next.
		return false
	}
	tool := toolchain.Identify(args[0])
	real := tool.Known && !rehearsal.Inside(p.Path) || toolchain.IsTarget(tool.Prefix)
	return real && (tool.Class == toolchain.Compiler || tool.Class == toolchain.Archiver || tool.Name == "ranlib")
}

// lift fills in Calls if the compilers and archivers behind a recipe made all of its files that matter:
//
//	a.o: a.c ; ./compile.sh a `./flags`
func (c *capture) lift(s *Step, run *rehearsal.Step) {
	if s.Failed || s.Git || s.Network {
		return
	}
	var calls []*rehearsal.Process
	// touched holds what the calls read and wrote; foreign, what other programs wrote.
	touched, foreign := map[string]bool{}, map[string]bool{}
	var steering []string
	for _, e := range run.Events {
		if !rehearsal.Inside(e.Path) || e.Op == observe.Mkdir || e.Op == observe.Remove || e.Op == observe.Change || cc.IsDepfile(e.Path) {
			continue
		}
		switch call := under(e.By, isNativeCall); {
		case call != nil && (e.Op == observe.Read || e.Op.Mutates()):
			touched[e.Path] = true
			if e.Op.Mutates() && !slices.Contains(calls, call) {
				calls = append(calls, call)
			}
		case call != nil:
		case e.Op.Mutates():
			foreign[e.Path] = true
		case e.Op == observe.List && c.getsSideFiles(e.Path, s):
			// Which files a wildcard matches depends on an earlier recipe.
			return
		case e.Op == observe.Read && !e.By.IsMake:
			steering = append(steering, e.Path)
		}
	}
	for name := range foreign {
		wanted := name == run.Target.Path || slices.ContainsFunc(c.readers[name], func(other *rehearsal.Step) bool { return other != run })
		if touched[name] || wanted {
			return
		}
	}
	var texts []string
	for _, call := range calls {
		text, ok := c.portable(c.command(call, run))
		if !ok {
			return
		}
		texts = append(texts, text)
	}
	if !slices.ContainsFunc(calls, func(p *rehearsal.Process) bool {
		return !slices.Contains([]string{"mv", "cp", "ln"}, path.Base(p.Program.Argv[0]))
	}) {
		return
	}
	s.Calls = texts
	for _, name := range steering {
		if !touched[name] && !foreign[name] {
			c.restOn(s, name)
		}
	}
}

// getsSideFiles reports whether a step reads a generated file in a folder.
func (c *capture) getsSideFiles(folder string, s *Step) bool {
	return slices.ContainsFunc(s.Reads, func(name string) bool { return path.Dir(name) == folder && c.writers[name] != nil })
}

// command spells a process as shell text for the run's folder.
func (c *capture) command(p *rehearsal.Process, run *rehearsal.Step) string {
	var words []string
	if p.Program.Dir != run.Make.Dir {
		words = []string{"cd", shell.Quote(cc.Abs(c.top, p.Program.Dir)), "&&"}
	}
	for _, assignment := range p.Program.Env {
		name, value, _ := strings.Cut(assignment, "=")
		if slices.Contains(cc.SearchVariables(), name) && value != c.env[name] {
			words = append(words, name+"="+shell.Quote(value))
		}
	}
	for i, arg := range p.Program.Argv {
		if found, _ := exec.LookPath(path.Base(arg)); i == 0 && found == arg {
			arg = path.Base(arg)
		}
		words = append(words, shell.Quote(arg))
	}
	return strings.Join(words, " ")
}
