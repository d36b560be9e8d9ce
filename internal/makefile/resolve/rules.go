package resolve

import (
	"maps"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/eval"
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
	all := make([]rule, 0, len(r.m.PatternRules))
	prereqs := make([]text.Pattern, 0, cap(all))
	r.rules = make([]*rule, 0, cap(all))
	for _, written := range r.m.PatternRules {
		if written.Recipe == nil && (written.Prereqs != nil || written.Unexpanded != "") {
			continue
		}
		made, first := rule{PatternRule: written, index: len(all)}, len(prereqs)
		for _, prereq := range written.Prereqs {
			before, after, wild := strings.Cut(prereq.Name, "%")
			made.hasGlobs = made.hasGlobs || disk.HasMeta(prereq.Name)
			prereqs = append(prereqs, text.Pattern{Prefix: before, Suffix: after, Wild: wild})
		}
		made.prereqs = prereqs[first:]
		made.matchesAnything = slices.Contains(written.Targets, text.Pattern{Wild: true})
		all = append(all, made)
		r.rules = append(r.rules, &all[made.index])
	}
	r.filter.init(r)
}

// targetsFor lists the target patterns that a name may match, going by its last byte, in the order of the rules.
// Those that match anything are left out unless viable, since every name would have to try them.
func (r *Resolver) targetsFor(name string, viable *viability) []target {
	last := name[len(name)-1]
	targets, known := viable.byLastByte[last]
	if known {
		return targets
	}
	for _, rule := range r.rules {
		for i, p := range rule.Targets {
			anything := p == text.Pattern{Wild: true}
			if (p.Suffix == "" || p.Suffix[len(p.Suffix)-1] == last) && (!anything || viable.rules[rule.index]) {
				targets = append(targets, target{rule, p, i, strings.Contains(p.Prefix, "/") || strings.Contains(p.Suffix, "/")})
			}
		}
	}
	viable.byLastByte[last] = targets
	return targets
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
	if depth == 0 && (dir != r.lastSearched || len(r.searched) == 0) {
		r.searched[dir], r.lastSearched = true, dir
	}
	viable, specific := r.filter.viable(dir), false
	for _, t := range r.targetsFor(name, viable) {
		anything := t.pattern.Prefix == "" && t.pattern.Suffix == ""
		if t.rule.inUse || depth > 0 && anything && !t.rule.Terminal {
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
		if t.rule.Recipe != nil && (viable.rules[t.rule.index] || c.stem == "") {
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
	matches := func(p text.Pattern) bool { _, ok := p.Match(name); return ok }
	return slices.ContainsFunc(r.rules, func(rule *rule) bool {
		return rule.Recipe != nil && (!rule.matchesAnything || rule.Pos.File != "") && slices.ContainsFunc(rule.Targets, matches)
	})
}
