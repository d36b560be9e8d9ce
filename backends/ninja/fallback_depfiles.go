package ninja

import (
	_ "embed"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/ir"
)

// depfileScript reads dependency files for fallbackScript.
const depfileScript = ninjahelper.Private + "/depfiles"

//go:embed depfile.awk
var depfileProgram string

// facts is the input of depfile.awk.
type facts struct{ strings.Builder }

func (f *facts) add(fields ...string) { f.WriteString(strings.Join(fields, "\t") + "\n") }

func (f *facts) each(word string, names []string) {
	for _, name := range names {
		f.add(word, name)
	}
}

// depfilesGuard writes the check of a GuardDepfiles.
func (s *script) depfilesGuard(m ir.MakeID, g *ir.Guard) {
	var f facts
	var files []string
	for _, step := range s.stepsOf[m] {
		if f.add("step", step.Name); step.Depfile != "" {
			f.add("owner", step.Depfile, step.Name)
			files = append(files, step.Depfile)
		}
	}
	f.each("ruled", strings.Split(g.Subject, "\n"))
	if guards := s.stored.Makes[m].Guards; guards[len(guards)-1].Search != nil {
		search := guards[len(guards)-1].Search
		for _, rule := range search.Rules {
			f.add("pattern", rule.Target, rule.Prereq)
		}
		f.each("place", search.VPath)
	}
	f.each("check", files)
	s.call("read_depfiles", s.sideFile(scriptsDir, f.String()))
}

// copyDepfiles writes the command that gives Ninja its copies.
func (s *script) copyDepfiles() {
	if s.depfiles.stored == nil {
		return
	}
	turns := map[string]string{}
	for turn, n := range s.plan.Nodes {
		for _, output := range n.Outputs {
			if n.Kind == flat.Run || n.Kind == flat.Exact {
				turns[s.plan.Path(output)] = strconv.Itoa(turn + 1)
			}
		}
	}
	var f facts
	for _, path := range s.depfiles.sortedBuilt() {
		f.add("built", path, turns[path])
	}
	for _, d := range s.depfiles.stored {
		f.each("target", d.Targets)
		f.each("provided", slices.Concat(d.Declared, d.Built))
		f.each("circular", d.Circular)
		f.add("copy", d.Dir, d.Name, d.Output, d.Copy(), turns[d.Output])
	}
	s.call("read_depfiles", s.sideFile(scriptsDir, f.String()))
}
