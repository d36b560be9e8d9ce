// Package resolve completes a file's rule when the file is first needed: it searches directories, gives prerequisites
// their second expansion, and looks for an implicit rule.
package resolve

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/makefile/eval"
)

// Resolver works on one machine, after its makefiles have been read.
type Resolver struct {
	m          *eval.Machine
	rules      []*rule
	impossible map[string]bool
	same       map[*eval.File]*eval.File
	filter     filter
	// searched lists the folders of the names for which a rule was sought.
	searched     map[string]bool
	lastSearched string
	// tries counts the rules tried for the current file.
	tries int
}

// New returns a resolver for a machine.
func New(m *eval.Machine) *Resolver {
	r := &Resolver{m: m, impossible: map[string]bool{}, same: map[*eval.File]*eval.File{}, searched: map[string]bool{}}
	r.indexRules()
	return r
}

// Forget notes that files may have come or gone.
func (r *Resolver) Forget() {
	r.m.Forget()
	r.Replan()
}

// Replan notes that more files are planned.
func (r *Resolver) Replan() {
	clear(r.impossible)
	clear(r.filter.byDir)
}

// Prepare completes a file whose recipe will see scope. It returns the file that stands for it, which is another one
// if directory search leads to a name that has rules of its own; that one is then still to be prepared.
func (r *Resolver) Prepare(file *eval.File, scope *eval.Scope) (*eval.File, error) {
	if file.Prepared {
		if same := r.same[file]; same != nil {
			return same, nil
		}
		return file, nil
	}
	file.Prepared = true
	if same, err := r.locate(file); err != nil || same != file {
		r.same[file] = same
		return same, err
	}
	if file.Entries != nil {
		return file, nil
	}
	if file.Recipe == nil && !file.Phony && !file.Searched {
		file.Searched = true
		if err := r.findRule(file, scope); err != nil {
			return file, err
		}
	}
	if file.Recipe == nil && !file.IsTarget {
		file.Recipe = r.m.DefaultRecipe
	}
	return file, r.m.ExpandPrereqs(file, scope)
}

// locate looks for a missing file along the search paths.
func (r *Resolver) locate(file *eval.File) (*eval.File, error) {
	library := strings.HasPrefix(file.Name, "-l")
	if file.Phony || file.Head != nil || len(r.m.VPaths) == 0 && !library && !file.Intermediate {
		return file, nil
	}
	name, member, isMember := disk.SplitMember(file.Name)
	if !isMember {
		name = file.Name
	}
	found := ""
	if !r.m.View.Exists(name) {
		var err error
		if found, _ = r.searchPaths(name, file.Pos); found == "" && library {
			found, err = r.searchLibrary(file)
		}
		if err != nil || found == "" {
			return file, err
		}
	}
	// A file that was there before the build is not the build's to skip or remove.
	file.Intermediate = file.Intermediate && file.Searched
	if found == "" {
		return file, nil
	}
	r.m.NoteAbsent(name, file.Pos)
	inPlace := r.inGPath(found, name)
	if isMember {
		found += "(" + member + ")"
	}
	other := r.m.Lookup(found)
	if other == file {
		return file, nil
	}
	// Make merges the two only if they are spelled alike, and here it keeps a leading "./".
	if (other == nil || other.Name != found) && !inPlace {
		file.Found = found
		return file, nil
	}
	other = r.m.Enter(found)
	r.m.Merge(other, file)
	return other, nil
}

// Temporary reports whether a file is removed at the end of the run that builds it.
func (r *Resolver) Temporary(file *eval.File) bool {
	return file.Intermediate && !file.Precious && !file.Secondary && !file.NotIntermediate && !file.IsGoal && !r.m.AllSecondary
}

// AllPrereqs returns a prepared file's prerequisites, and after them those of the other files that its recipe makes.
func (r *Resolver) AllPrereqs(file *eval.File, scope *eval.Scope) ([]eval.Dep, error) {
	deps := slices.Clip(file.Deps)
	for _, peer := range file.Also {
		peerScope, err := r.m.Scope(peer, scope)
		if err == nil {
			err = r.m.ExpandPrereqs(peer, peerScope)
		}
		if err != nil {
			return nil, err
		}
		for _, dep := range peer.Deps {
			listed := func(d eval.Dep) bool { return d.File == dep.File }
			if dep.File != file && !slices.Contains(file.Also, dep.File) && !slices.ContainsFunc(deps, listed) {
				dep.Hidden = true
				deps = append(deps, dep)
			}
		}
	}
	return deps, nil
}
