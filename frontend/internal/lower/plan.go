package lower

import (
	"os"
	"path"
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// plan is what the steps so far will have done to the disk. All its paths are absolute.
type plan struct {
	c *converter
	// files and dirs are not there yet; entries lists both by folder. Outputs may be written, whether there or not.
	files, dirs, outputs map[string]bool
	entries              map[string][]string
	// sideFiles maps each file that a step may write besides its target to that step.
	sideFiles map[string]*ir.Step
	// removed holds, by folder, the patterns of the names that steps may remove.
	removed map[string][]string
	// unread are steps whose commands have not been analysed. Most builds never need that.
	unread []*ir.Step
	// roots are steps that, with all below them, are unread too.
	roots []ir.StepID
	// wild means that some step may write files that the plan does not know.
	wild bool
	// generates means that some step has yet to write a file other than a compiler's output.
	generates bool
}

func newPlan(c *converter) *plan {
	return &plan{
		c: c, files: map[string]bool{}, dirs: map[string]bool{}, outputs: map[string]bool{},
		entries: map[string][]string{}, sideFiles: map[string]*ir.Step{}, removed: map[string][]string{},
	}
}

func absolute(dir, name string) string { return path.Clean(disk.Join(dir, name)) }

// Has implements disk.Planned.
func (p *plan) Has(abs string) bool { return p.files[abs] || p.dirs[abs] }

func (p *plan) isFolder(abs string) bool {
	info, err := os.Stat(abs)
	return p.dirs[abs] || err == nil && info.IsDir()
}

// isBelowFile reports whether a path leads through a planned file, which may turn out to be a link to a folder.
func (p *plan) isBelowFile(abs string) bool {
	for abs != "/" && !p.files[abs] {
		abs = path.Dir(abs)
	}
	return p.files[abs]
}

// Names implements disk.Planned.
func (p *plan) Names(dir string) []string { return p.entries[dir] }

// unsettled reports whether a recipe that ran now might miss something that earlier steps provide.
func (p *plan) unsettled() bool { return p.wild || p.generates }

func (p *plan) add(step *ir.Step) { p.unread = append(p.unread, step) }

// catchUp takes in the steps that were added since it was last called.
func (p *plan) catchUp() {
	g := p.c.graph
	if p.roots != nil {
		g.Walk(p.roots, func(_ ir.StepID, step *ir.Step) { p.add(step) })
		p.roots = nil
	}
	for _, step := range p.unread {
		dir := absolute(g.Root, g.Makes[step.Make].Dir)
		if step.Commands == nil && !step.Deferred {
			continue
		}
		effects := *steps.Effects(step)
		// A recipe whose file is there has run before, so what else it writes is there too.
		settled := !step.Phony && !step.Missing
		if effects.Wild && !step.Phony && step.Found == "" && !slices.Contains(effects.MakesDirs, step.Name) {
			effects.Writes = append(slices.Clip(effects.Writes), step.Name)
		}
		if step.Temporary && step.Missing {
			effects.Writes = nil
		}
		for _, name := range slices.Concat(effects.Writes, effects.MayWrite) {
			if name != step.Name && !settled && !step.Phony {
				p.sideFiles[absolute(dir, name)] = step
			}
		}
		p.apply(dir, effects, settled)
	}
	p.unread = p.unread[:0]
}

// run takes in one command.
func (p *plan) run(dir, script string) { p.apply(dir, *steps.Analyze(script), false) }

func (p *plan) apply(dir string, effects ir.Effects, settled bool) {
	for _, name := range effects.IfFolder {
		if p.isFolder(path.Dir(absolute(dir, name))) {
			effects.Writes = append(slices.Clip(effects.Writes), name)
		}
	}
	for _, name := range slices.Concat(effects.Writes, effects.MayWrite) {
		p.outputs[absolute(dir, name)] = true
	}
	if settled {
		return
	}
	p.wild = p.wild || effects.Wild
	for _, name := range effects.Removes {
		p.remove(absolute(dir, name))
	}
	for _, name := range effects.MakesDirs {
		p.create(absolute(dir, name), p.dirs)
	}
	for _, name := range effects.Writes {
		if p.create(absolute(dir, name), p.files) && !effects.Compiles {
			p.generates = true
		}
	}
}

// create plans a file or folder with the folders above it, and reports whether it is new.
func (p *plan) create(abs string, kind map[string]bool) bool {
	dir, base := path.Dir(abs), path.Base(abs)
	if abs == "/" || p.Has(abs) || p.c.disk.Dir(dir).Has(base) {
		return false
	}
	kind[abs], p.entries[dir] = true, append(p.entries[dir], base)
	p.create(dir, p.dirs)
	return true
}

// mayRemove reports whether a step may remove a file, or a folder above it, that is on the disk now.
func (p *plan) mayRemove(abs string) bool {
	for ; abs != "/" && !p.Has(abs); abs = path.Dir(abs) {
		if slices.ContainsFunc(p.removed[path.Dir(abs)], func(pattern string) bool { return disk.Match(pattern, path.Base(abs)) }) {
			return true
		}
	}
	return false
}

func (p *plan) remove(pattern string) {
	dir, base := path.Dir(pattern), path.Base(pattern)
	p.removed[dir] = append(p.removed[dir], base)
	if !disk.HasMeta(base) && !p.files[pattern] {
		return
	}
	p.entries[dir] = slices.DeleteFunc(slices.Clone(p.entries[dir]), func(name string) bool {
		abs := dir + "/" + name
		gone := p.files[abs] && disk.Match(base, name)
		if gone {
			delete(p.files, abs)
		}
		return gone
	})
}
