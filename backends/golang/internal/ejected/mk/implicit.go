package mk

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/executor"
)

// match is a pattern rule whose target fits a name.
type match struct {
	rule *Rule
	// dir is the name's folder if the pattern was matched without it.
	target, dir, stem string
	needs             []need
	// chains says how to make the prerequisites that are not there, and spelt which of them the rule names in full.
	chains map[string]*match
	spelt  []string
}

// candidates lists the rules that may make a name, shortest stem first.
func (b *Build) candidates(name string, inChain bool) (found []*match) {
	dir, specific := name[:strings.LastIndexByte(name[:len(name)-1], '/')+1], false
	for _, r := range b.patterns {
		for _, target := range r.targets {
			if r.inUse || r.lines == nil && r.needs != nil || inChain && target == "%" && !r.separate {
				continue
			}
			dir := dir
			if strings.Contains(target, "/") {
				dir = ""
			}
			if stem, ok := text.ParsePattern(target).Match(name[len(dir):]); ok && dir+stem != "" {
				if specific = specific || target != "%"; r.lines != nil {
					found = append(found, &match{rule: r, target: target, dir: dir, stem: stem})
				}
			}
		}
	}
	found = slices.DeleteFunc(found, func(m *match) bool { return specific && slices.Contains(m.rule.targets, "%") && !m.rule.separate })
	slices.SortStableFunc(found, func(x, y *match) int { return len(x.dir+x.stem) - len(y.dir+y.stem) })
	return found
}

// findRule returns the first rule whose prerequisites are there, or else the first whose prerequisites can be made.
// The file is nil for a link in a chain. If lenient, a prerequisite that is merely mentioned somewhere will do.
func (b *Build) findRule(name string, f *file, lenient bool) *match {
	candidates, sawMention := b.candidates(name, f == nil), false
	accept := func(m *match, needed string, chained bool) bool {
		known := b.files[needed]
		if known != nil && !known.mentioned && !known.ready && !slices.Contains(m.spelt, needed) {
			known.Intermediate = known.Intermediate || b.mayBeIntermediate(known)
		}
		listed := f != nil && slices.ContainsFunc(f.needs, func(n need) bool { return n.name == needed })
		switch {
		case needed == "" || b.impossible[needed]:
			return false
		case known != nil && (known.HasRule || lenient || listed), b.exists(needed), b.searchFolders(needed) != "":
			return true
		}
		if sawMention = sawMention || known != nil; chained {
			m.chains[needed] = b.findRule(needed, nil, lenient)
			b.impossible[needed] = m.chains[needed] == nil && known == nil && len(b.candidates(needed, true)) > 0
		}
		return m.chains[needed] != nil
	}
	for _, chained := range []bool{false, true} {
		for _, m := range candidates {
			if (!chained || !m.rule.separate) && b.try(m, cmp.Or(f, &file{Node: executor.Node{Name: name}}), func(needed string) bool { return accept(m, needed, chained) }) {
				return m
			}
		}
	}
	if sawMention && !lenient {
		return b.findRule(name, f, true)
	}
	return nil
}

// try fills in a match's prerequisites, and reports whether all are accepted.
func (b *Build) try(m *match, f *file, accept func(name string) bool) bool {
	m.rule.inUse, m.needs, m.chains = true, nil, map[string]*match{}
	defer func() { m.rule.inUse = false }()
	target, stem := &file{Node: f.Node, own: f.own}, m.dir+m.stem
	target.stem = &stem
	for _, n := range b.settle(target, m.rule.needs) {
		var matches []string
		if before, after, wild := strings.Cut(n.name, "%"); !wild {
			m.spelt = append(m.spelt, n.name)
		} else if n.name = cleanName(m.dir + before + m.stem + after); strings.ContainsAny(before+after, "*?[") {
			matches = b.glob("", n.name)
		}
		if matches == nil && !accept(n.name) {
			return false
		} else if matches == nil {
			matches = []string{n.name}
		}
		for _, n.name = range matches {
			m.needs = append(m.needs, n)
		}
	}
	return true
}

func (b *Build) mayBeIntermediate(f *file) bool {
	return !f.is(".NOTINTERMEDIATE") && !b.forAll[".NOTINTERMEDIATE"]
}

// install gives a file the rule that was found for it, and the links of its chain theirs.
func (b *Build) install(f *file, m *match) {
	for _, n := range m.needs {
		needed, chain := b.enter(n.name), m.chains[n.name]
		needed.mentioned = needed.mentioned || slices.Contains(m.spelt, n.name)
		if chain != nil && needed.recipe == nil {
			b.install(needed, chain)
			needed.Intermediate = needed.Intermediate || !needed.mentioned && b.mayBeIntermediate(needed)
		}
		needed.searched = needed.searched || chain != nil || m.rule.separate
	}
	stem := m.dir + m.stem
	f.needs, f.stem, f.recipe, f.HasRule, f.Pos = slices.Concat(m.needs, f.needs), &stem, m.rule, true, cmp.Or(m.rule.pos, f.Pos)
	for _, target := range m.rule.targets {
		made := f
		if target != m.target {
			made = b.enter(m.dir + text.ParsePattern(target).Fill(m.stem))
			made.HasRule, f.also = true, append(f.also, made)
		}
		for _, mark := range []string{".PRECIOUS", ".NOTINTERMEDIATE"} {
			if b.files[target] != nil && b.files[target].is(mark) {
				made.marks = append(made.marks, mark)
			}
		}
	}
}

// searchFolders looks for a name in the folders of Search and VPATH.
func (b *Build) searchFolders(name string) string {
	for _, s := range b.searches {
		_, matches := s.pattern.Match(name)
		for i := 0; matches && i < len(s.folders) && !path.IsAbs(name); i++ {
			candidate := strings.TrimSuffix(s.folders[i], "/") + "/" + name
			known := b.files[cleanName(candidate)]
			if candidate != "./"+name && (known != nil && (known.HasRule || !b.declares(name)) || b.exists(candidate)) {
				return candidate
			}
		}
	}
	return ""
}

// searchLibrary finds the file that a prerequisite "-lname" stands for.
func (b *Build) searchLibrary(name string) string {
	names := b.List(".LIBPATTERNS")
	for i := range names {
		names[i] = text.ParsePattern(names[i]).Fill(name[2:])
	}
	machine, _, _ := strings.Cut(b.Get("MAKE_HOST"), "-")
	for _, dir := range []string{"", "?", "/lib/", "/usr/lib/", "/usr/lib/" + machine + "-linux-gnu/", "/usr/local/lib/"} {
		for _, library := range names {
			if found := b.searchFolders(library); dir == "?" && found != "" {
				return found
			} else if b.exists(dir + library) {
				return dir + library
			}
		}
	}
	return ""
}

// locate looks for a missing file in other folders. If it is there under a name with rules of its own, that file takes
// over this one's rules and is returned.
func (b *Build) locate(f *file) *file {
	if f.Phony || f.Entry {
		return f
	}
	here := b.exists(f.Name)
	if !here {
		if f.Found = b.searchFolders(f.Name); f.Found == "" && strings.HasPrefix(f.Name, "-l") {
			f.Found = b.searchLibrary(f.Name)
		}
	}
	// A file that was there before the build is not the build's to skip or remove.
	f.Intermediate = f.Intermediate && (f.searched || !here && f.Found == "")
	other := b.files[f.Found]
	if other == nil || other == f {
		return f
	}
	if other.recipe == nil && f.recipe != nil {
		other.recipe, other.stem, other.Pos = f.recipe, f.stem, f.Pos
	}
	if !other.HasRule {
		other.entries, other.DoubleColon = f.entries, f.DoubleColon
		for _, entry := range f.entries {
			entry.Name, entry.head = other.Name, other
		}
	}
	other.own, other.needs, other.marks = cmp.Or(other.own, f.own), append(other.needs, f.needs...), append(other.marks, f.marks...)
	other.HasRule, other.searched, other.asked = other.HasRule || f.HasRule, other.searched || f.searched, other.asked || f.asked
	return other
}
