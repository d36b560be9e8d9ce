package audit

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/mk2x/mk2x/internal/rehearsal"
)

// reportVersion is the version of the JSON form.
const reportVersion = 1

// Kind is what is wrong.
type Kind string

// The kinds of Finding.
const (
	MissingPrerequisite Kind = "missing-prerequisite"
	Race                Kind = "race"
	UndeclaredOutput    Kind = "undeclared-output"
)

// conflict is what the later step of a race does.
type conflict int

const (
	readsWritten conflict = iota
	writesWritten
	writesRead
	entersFolder
	repeatsRecipe
	removesWritten
	writesRemoved
	needsWritten
)

// Finding is one fault, for one target and one file. Paths are from the top of the tree.
type Finding struct {
	Kind   Kind   `json:"kind"`
	Target string `json:"target"`
	File   string `json:"file"`
	// At is the target's rule, as FILE:LINE.
	At string `json:"at"`

	target *rehearsal.Target
	// other is the earlier step of a race, or the step that read a missing prerequisite, perhaps in a sub-make.
	other *rehearsal.Target
	// first and second are the targets of one make that the two steps of a race are part of.
	first, second *rehearsal.Target
	conflict      conflict
	// byCompiler means that a compiler read the missing prerequisite.
	byCompiler bool
	// depfile means that the undeclared output lists its target's prerequisites.
	depfile bool
}

// Report is the outcome of an audit.
type Report struct {
	Findings []Finding
	// Steps counts the recipes that ran.
	Steps int
	// Unseen says which parts of the build were not audited.
	Unseen []string
}

// add keeps the first finding for each target and file.
func (r *Report) add(findings []Finding) {
	seen := map[[2]string]bool{}
	for _, f := range findings {
		f.Target, f.At = f.target.Label(), f.target.Pos.String()
		if f.At == "" {
			f.At = mainMakefile(f.target.Make)
		}
		if key := [2]string{f.Target, f.File}; !seen[key] {
			seen[key], r.Findings = true, append(r.Findings, f)
		}
	}
}

// WriteJSON writes the findings.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(struct {
		Version  int       `json:"version"`
		Findings []Finding `json:"findings"`
	}{reportVersion, append([]Finding{}, r.Findings...)})
}

// groups puts together the findings that share a cause, directly or through others: those of one kind and one make that
// have the same rule or the same file. For a race the rule is that of the earlier step.
func (r *Report) groups() [][]Finding {
	type cause struct {
		kind           Kind
		make           node
		rule, file     string
		throughSubMake bool
	}
	leader := make([]int, len(r.Findings))
	find := func(i int) int {
		for leader[i] != i {
			leader[i] = leader[leader[i]]
			i = leader[i]
		}
		return i
	}
	firstWith := map[cause]int{}
	for i, f := range r.Findings {
		leader[i] = i
		byRule := cause{kind: f.Kind, make: nodeOf(place{make: f.fixedIn()}), rule: f.At, throughSubMake: f.throughSubMake()}
		if f.Kind == Race {
			byRule.rule = f.first.Pos.String()
		}
		byFile := byRule
		byFile.rule, byFile.file = "", f.File
		for _, c := range []cause{byRule, byFile} {
			if j, ok := firstWith[c]; ok {
				a, b := find(i), find(j)
				leader[max(a, b)] = min(a, b)
			} else {
				firstWith[c] = i
			}
		}
	}
	groups := make([][]Finding, len(r.Findings))
	for i, f := range r.Findings {
		groups[find(i)] = append(groups[find(i)], f)
	}
	return slices.DeleteFunc(groups, func(group []Finding) bool { return group == nil })
}

// fixedIn is the make whose makefile needs another line.
func (f Finding) fixedIn() *rehearsal.Make {
	if f.Kind == Race {
		return f.second.Make
	}
	return f.target.Make
}

func (f Finding) throughSubMake() bool { return f.Kind == MissingPrerequisite && f.other != f.target }
