package lower

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// depfiles tells the dependency files that compilers write from the makefiles proper.
type depfiles struct {
	// plain maps each included file that is missing or only lists prerequisites to its indexes among the makefiles.
	plain map[string][]int32
	// patterns are the globs whose matches are included: those with wildcards, and the others by name.
	patterns  []string
	looksFor  map[string]bool
	isDepfile map[int32]bool
	adopted   map[string]bool
}

func (u *unit) findDepfiles() {
	u.depfiles = depfiles{plain: map[string][]int32{}, looksFor: map[string]bool{}, isDepfile: map[int32]bool{}, adopted: map[string]bool{}}
	for i, makefile := range u.m.Makefiles {
		name := path.Clean(makefile.File.Name)
		if !makefile.Busy {
			u.plain[name] = append(u.plain[name], int32(i))
		}
	}
	for _, i := range u.m.IncludeGlobs {
		if pattern := path.Clean(u.m.Guards[i].Subject); disk.HasMeta(pattern) {
			u.patterns = append(u.patterns, pattern)
		} else {
			u.looksFor[pattern] = true
		}
	}
}

func globMatches(pattern, name string) bool {
	return strings.Count(pattern, "/") == strings.Count(name, "/") && disk.Match(pattern, name)
}

// adoptDepfile gives a step the dependency file that it writes, if the makefile includes that.
func (u *unit) adoptDepfile(step *ir.Step, file *eval.File, deps []eval.Dep, trace eval.Trace) {
	asks := func(c ir.Command) bool { return strings.Contains(c.Text, "-M") }
	if trace.ListsPrereqs || step.Phony || len(u.plain)+len(u.patterns)+len(u.looksFor) == 0 || !slices.ContainsFunc(step.Commands, asks) {
		return
	}
	name := steps.Effects(step).Depfile
	indexes := u.plain[name]
	awaited := !u.now.Exists(name) &&
		(u.looksFor[name] || slices.ContainsFunc(u.patterns, func(pattern string) bool { return globMatches(pattern, name) }))
	if name == "" || name == path.Clean(step.Name) || indexes == nil && !awaited {
		return
	}
	if len(indexes) > 0 && !onlyLists(u.m.Makefiles[indexes[0]], file, name) {
		return
	}
	step.Depfile, u.adopted[name] = name, true
	if u.parent != nil {
		u.depfileTargets[u.locate(name)] = u.locate(step.Name)
	}
	for _, i := range indexes {
		u.isDepfile[i] = true
	}
	kept := step.Prereqs[:0]
	for i, prereq := range step.Prereqs {
		if i == 0 || !slices.Contains(indexes, deps[i].From) {
			kept = append(kept, prereq)
		}
	}
	step.Prereqs = kept
}

// onlyLists reports whether a dependency file says nothing but what a step needs, under the names that the files have.
// Any other is a makefile like the rest, and guarded as one.
func onlyLists(makefile eval.Makefile, file *eval.File, name string) bool {
	if makefile.Source == nil {
		return true
	}
	_, plain := depfile.Prerequisites(makefile.Source.Text, func(target string) bool {
		return target == file.Name || target == name ||
			slices.ContainsFunc(file.Also, func(peer *eval.File) bool { return peer.Name == target })
	})
	return plain
}

// targetsWithoutStep lists the targets that a dependency file could come to name, and that the graph cannot build.
func (u *unit) targetsWithoutStep() string {
	var names []string
	for _, file := range u.m.Targets {
		hasRule := file.Recipe != nil || file.Phony || file.Entries != nil ||
			slices.ContainsFunc(file.Deps, func(dep eval.Dep) bool { return !u.isDepfile[dep.From] })
		if hasRule && isOffered(file) && (file.Step == 0 || u.infos[file.Step-1].broken != nil) {
			names = append(names, file.Name)
		}
	}
	return strings.Join(names, "\n")
}

// disownDepfiles passes over the dependency files that a make includes for targets that only its sub-makes reach, as
// when a makefile calls itself for another goal.
func (u *unit) disownDepfiles() {
	if len(u.depfileTargets) == 0 {
		return
	}
	var reached map[string]bool
	for name, indexes := range u.plain {
		target := u.depfileTargets[u.locate(name)]
		if target == "" || u.adopted[name] {
			continue
		}
		if reached == nil {
			reached = map[string]bool{}
			for _, id := range u.steps {
				reached[u.locate(u.graph.Steps[id].Name)] = true
			}
		}
		if !reached[target] {
			u.adopted[name] = true
			for _, i := range indexes {
				u.isDepfile[i] = true
			}
		}
	}
}

// excuseDepfiles keeps the globs of include directives from noticing dependency files.
func (u *unit) excuseDepfiles() {
	for _, i := range u.m.IncludeGlobs {
		g := &u.m.Guards[i]
		pattern := path.Clean(g.Subject)
		prefix, _ := strings.CutSuffix(g.Subject, pattern)
		if len(u.adopted) == 0 || prefix+pattern != g.Subject || !disk.HasMeta(pattern) {
			continue
		}
		for name := range u.adopted {
			if globMatches(pattern, name) {
				g.Except = append(g.Except, prefix+name)
			}
		}
		slices.Sort(g.Except)
		g.Value = strings.Join(slices.DeleteFunc(strings.Fields(g.Value), func(match string) bool { return u.adopted[path.Clean(match)] }), " ")
	}
}

func (u *unit) guardsDepfile(g *ir.Guard) bool {
	if len(u.adopted) == 0 {
		return false
	}
	name := path.Clean(g.Subject)
	return u.adopted[name] && (g.Kind == ir.GuardFile || g.Kind == ir.GuardAbsent || g.Kind == ir.GuardGlob && u.looksFor[name])
}
