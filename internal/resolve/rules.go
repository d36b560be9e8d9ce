package resolve

import (
	"maps"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/disk"
	"github.com/mk2x/mk2x/internal/eval"
	"github.com/mk2x/mk2x/internal/text"
	"github.com/mk2x/mk2x/ir"
)

// rule is a pattern rule, ready for searching.
type rule struct {
	*eval.PatternRule
	index   int
	prereqs []text.Pattern
	// needs are the shapes of name that its prerequisites have.
	needs           shapes
	matchesAnything bool
	hasGlobs        bool
	inUse           bool
}

// target is one target pattern of a rule.
type target struct {
	rule     *rule
	pattern  text.Pattern
	index    int
	hasSlash bool
}

func (r *Resolver) indexRules() {
	var anyEnding []target
	for _, written := range r.m.PatternRules {
		if written.Recipe == nil && (written.Prereqs != nil || written.Unexpanded != "") {
			continue
		}
		made := &rule{PatternRule: written, index: len(r.rules)}
		for _, prereq := range written.Prereqs {
			before, after, wild := strings.Cut(prereq.Name, "%")
			made.hasGlobs = made.hasGlobs || disk.HasMeta(prereq.Name)
			made.prereqs = append(made.prereqs, text.Pattern{Prefix: before, Suffix: after, Wild: wild})
		}
		r.rules = append(r.rules, made)
		for i, pattern := range written.Targets {
			t := target{made, pattern, i, strings.Contains(pattern.Prefix, "/") || strings.Contains(pattern.Suffix, "/")}
			made.matchesAnything = made.matchesAnything || pattern.Prefix+pattern.Suffix == ""
			if pattern.Suffix == "" {
				anyEnding = append(anyEnding, t)
			} else {
				last := pattern.Suffix[len(pattern.Suffix)-1]
				r.byLastByte[last] = append(r.byLastByte[last], t)
			}
		}
	}
	for last, targets := range r.byLastByte {
		if r.byLastByte[last] = anyEnding; targets != nil {
			r.byLastByte[last] = append(targets, anyEnding...)
			slices.SortStableFunc(r.byLastByte[last], func(a, b target) int { return a.rule.index - b.rule.index })
		}
	}
	r.filter.init(r)
}

// candidate is a rule whose target matches the name being sought.
type candidate struct {
	target
	// dir is the name's folder if the pattern was matched without it.
	dir, stem string
}

// candidates lists the rules that may build a name, shortest stem first.
func (r *Resolver) candidates(name string, depth int, found []candidate) []candidate {
	dir := ""
	if _, _, member := disk.SplitMember(name); !member && name[0] != '(' {
		dir = name[:strings.LastIndexByte(name[:len(name)-1], '/')+1]
	}
	if depth == 0 && !r.searched[dir] {
		r.searched[dir] = true
	}
	viable, specific := r.filter.viable(dir), false
	for _, t := range r.byLastByte[name[len(name)-1]] {
		anything := t.pattern.Prefix == "" && t.pattern.Suffix == ""
		if t.rule.inUse || depth > 0 && anything && !t.rule.Terminal || anything && !viable[t.rule.index] {
			continue
		}
		c := candidate{target: t}
		if !t.hasSlash {
			c.dir = dir
		}
		var ok bool
		if c.stem, ok = t.pattern.Match(name[len(c.dir):]); !ok || c.dir == "" && c.stem == "" {
			continue
		}
		specific = specific || !anything
		if t.rule.Recipe != nil && (viable[t.rule.index] || c.stem == "") {
			found = append(found, c)
		}
	}
	if specific {
		found = slices.DeleteFunc(found, func(c candidate) bool { return c.rule.matchesAnything && !c.rule.Terminal })
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return len(a.dir) + len(a.stem) - len(b.dir) - len(b.stem) })
	return found
}

// Search describes the files whose coming or going could change the rules found so far. It is nil if there are none.
func (r *Resolver) Search() *ir.Search {
	search := &ir.Search{}
	for _, rule := range r.rules {
		for _, prereq := range rule.prereqs {
			for _, target := range rule.Targets {
				if prereq.Wild && target.Prefix != "(" {
					search.Rules = append(search.Rules, ir.SearchRule{Target: target.String(), Prereq: prereq.String()})
				}
			}
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(r.searched)) {
		if dir == "" {
			dir = "."
		}
		search.Dirs = append(search.Dirs, dir[:max(1, len(strings.TrimRight(dir, "/")))])
	}
	for _, vpath := range r.m.VPaths {
		search.VPath = append(search.VPath, vpath.Dirs...)
	}
	if search.Rules == nil || search.Dirs == nil {
		return nil
	}
	return search
}

// MayApply reports whether a pattern rule of the makefile's or the catalogue's has a target that fits the name well.
func (r *Resolver) MayApply(name string) bool {
	return slices.ContainsFunc(r.byLastByte[name[len(name)-1]], func(t target) bool {
		_, matches := t.pattern.Match(name)
		return matches && t.rule.Recipe != nil && (!t.rule.matchesAnything || t.rule.Pos.File != "")
	})
}
