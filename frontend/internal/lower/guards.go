package lower

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// manyNames is how many names of one folder a make must look for before they share a guard.
const manyNames = 8

// collectGuards gives the make its guards, and returns where each of the machine's has gone.
func (u *unit) collectGuards() (moved []int32) {
	moved = make([]int32, len(u.m.Guards))
	u.excuseDepfiles()
	u.make.Guards = slices.Grow(u.make.Guards, min(len(u.m.Guards)+1, 4096))
	folders := map[string]*entries{}
	var merged []*entries
	for i, g := range u.m.Guards {
		if g.Kind == ir.GuardGlob && g.Live || u.guardsDepfile(&g) {
			continue
		}
		if g.Kind == ir.GuardShell {
			g = u.commandGuard(g, u.m.GuardEnvs[i])
		}
		if guard.ChangesFiles(&g) {
			clear(folders)
		} else if g.Kind == ir.GuardGlob && g.Assume == nil && g.Except == nil && guard.IsEntry(g.Subject) {
			dir, _ := path.Split(g.Subject)
			e := folders[dir]
			if e == nil {
				e = new(entries)
				folders[dir] = e
			}
			if e.seen++; e.seen == manyNames {
				e.index, merged = len(u.make.Guards), append(merged, e)
			}
			if e.seen >= manyNames {
				e.add(g)
			}
			if e.seen > manyNames {
				continue
			}
		}
		moved[i] = int32(len(u.make.Guards))
		u.make.Guards = append(u.make.Guards, g)
	}
	for _, e := range merged {
		g := &u.make.Guards[e.index]
		g.Kind, g.Subject, g.Value = ir.GuardEntries, strings.Join(e.names, " "), strings.Join(e.found, " ")
	}
	if slices.ContainsFunc(u.steps, func(id ir.StepID) bool { return u.graph.Steps[id].Depfile != "" }) {
		u.make.Guards = append(u.make.Guards, ir.Guard{Kind: ir.GuardDepfiles, Subject: u.targetsWithoutStep()})
	}
	if search := u.session.Resolver.Search(); search != nil {
		u.make.Guards = append(u.make.Guards, ir.Guard{Kind: ir.GuardRules, Search: u.tables.search(search)})
	}
	return moved
}

// entries gathers the globs that only ask whether a folder has some name.
type entries struct {
	seen, index  int
	names, found []string
}

func (e *entries) add(glob ir.Guard) {
	if e.names = append(e.names, glob.Subject); glob.Value != "" {
		e.found = append(e.found, glob.Subject)
	}
}

// commandGuard completes the guard for a command that ran with some changes to the make's environment.
func (u *unit) commandGuard(g ir.Guard, changes []ir.EnvVar) ir.Guard {
	effects := shell.Analyze(g.Subject)
	g.ReadOnly, g.Tools = effects.ReadOnly && !effects.ReadsInput && proc.IsPosixShell(g.Shell), effects.Tools
	g.Plain = g.ReadOnly && effects.Plain
	g.Env = u.tables.env(withoutExprs(mergeEnv(u.given, changes)))
	return g
}
