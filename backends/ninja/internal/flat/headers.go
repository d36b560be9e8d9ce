package flat

import (
	"path"
	"slices"

	"github.com/mk2x/mk2x/ir"
)

// IsHeader reports whether a file's name is that of one which sources include.
func IsHeader(name string) bool {
	return slices.Contains([]string{".h", ".hh", ".hpp", ".hxx", ".H", ".inc", ".inl", ".def", ".tcc", ".ipp"}, path.Ext(name))
}

// listedHeaders lays out the headers of a make that only its dependency files lead to, once its goals are laid out.
func (f *flattener) listedHeaders(id ir.MakeID, at place) {
	if f.compiling == nil {
		f.compiling = make([][]ir.StepID, len(f.g.Makes))
		for i, step := range f.g.Steps {
			if step.Depfile != "" || step.Recipe != ir.None && !step.Phony && IsHeader(step.Name) {
				f.compiling[step.Make] = append(f.compiling[step.Make], ir.StepID(i))
			}
		}
	}
	m, steps := f.g.Makes[id], f.compiling[id]
	// Until a dependency file exists, nothing asks a pattern rule for the headers that it lists.
	byPattern := slices.ContainsFunc(m.Guards, func(g ir.Guard) bool {
		return g.Search != nil && slices.ContainsFunc(g.Search.Rules, func(r ir.SearchRule) bool { return IsHeader(r.Target) })
	})
	for _, next := range steps {
		switch step := f.g.Steps[next]; {
		case step.Depfile != "":
			if byPattern && step.Missing && f.results[next].visited {
				f.guardAbsent(f.g.Locate(m.Dir, step.Depfile))
			}
		case id != 0 && !f.results[next].visited && f.fits(next):
			// Those of the top-level make are among its targets.
			f.visit(next, at)
		}
	}
}
