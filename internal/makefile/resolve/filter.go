package resolve

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
)

// shapes is a set of a filter's shapes.
type shapes uint64

// filter rules out, for a whole folder at once, the rules whose prerequisites have a shape such as "*.y" that no file
// there has and no rule can make. Without it, each source file costs dozens of futile look-ups.
type filter struct {
	r *Resolver
	// patterns are the shapes: each is a start or an end of a file's name.
	patterns        []text.Pattern
	byLast, byFirst [256]shapes
	// mentioned are the shapes among the first counted files of the database.
	mentioned shapes
	counted   int
	byDir     map[string]shapes
	byShapes  map[shapes]*viability
}

func (f *filter) init(r *Resolver) {
	*f = filter{r: r, byDir: map[string]shapes{}, byShapes: map[shapes]*viability{}}
	for _, rule := range r.rules {
		if slices.ContainsFunc(rule.Targets, func(p text.Pattern) bool { return strings.ContainsAny(p.Prefix+p.Suffix, "/(") }) {
			continue
		}
		for _, prereq := range rule.prereqs {
			rule.needs |= f.shapeOf(prereq, rule.Terminal)
		}
	}
}

// mayMake reports whether a rule can be a link of a chain that makes a name of some shape.
func mayMake(rule *rule, shape text.Pattern) bool {
	overlaps := func(p text.Pattern) bool {
		return strings.HasSuffix(p.Suffix, shape.Suffix) || strings.HasSuffix(shape.Suffix, p.Suffix)
	}
	return rule.Recipe != nil && (rule.Terminal || !rule.matchesAnything || len(rule.Targets) > 1) && slices.ContainsFunc(rule.Targets, overlaps)
}

// shapeOf returns the shape that the target's folder must hold for a prerequisite to be there, or none.
func (f *filter) shapeOf(prereq text.Pattern, terminal bool) shapes {
	shape := text.Pattern{Suffix: prereq.Suffix}
	folder, _, nested := strings.Cut(prereq.Prefix, "/")
	switch {
	case !prereq.Wild || strings.ContainsAny(prereq.Prefix+prereq.Suffix, "*?[(\\") || strings.Contains(prereq.Suffix, "/"):
		return 0
	case nested && (!terminal || folder == "" || folder[0] == '.'):
		return 0
	case nested || prereq.Suffix == "":
		shape = text.Pattern{Prefix: folder}
	}
	i := slices.Index(f.patterns, shape)
	switch {
	case i >= 0:
	case shape == text.Pattern{} || len(f.patterns) == 64:
		return 0
	case shape.Suffix != "":
		i, f.patterns = len(f.patterns), append(f.patterns, shape)
		f.byLast[shape.Suffix[len(shape.Suffix)-1]] |= 1 << i
	default:
		i, f.patterns = len(f.patterns), append(f.patterns, shape)
		f.byFirst[shape.Prefix[0]] |= 1 << i
	}
	return 1 << i
}

// add returns the set with the shapes of one part of a path added.
func (f *filter) add(set shapes, name string) shapes {
	if name == "" {
		return set
	}
	for i, open := 0, (f.byLast[name[len(name)-1]]|f.byFirst[name[0]])&^set; open != 0; i, open = i+1, open>>1 {
		if open&1 != 0 && strings.HasSuffix(name, f.patterns[i].Suffix) && strings.HasPrefix(name, f.patterns[i].Prefix) {
			set |= 1 << i
		}
	}
	return set
}

// present returns the shapes among the files of a folder, and of the places where those are also looked for.
func (f *filter) present(dir string) shapes {
	set, known := f.byDir[dir]
	if known {
		return set
	}
	m := f.r.m
	places := []string{dir}
	for _, vpath := range m.VPaths {
		for _, root := range vpath.Dirs {
			places = append(places, root+"/"+dir)
		}
	}
	for _, place := range places {
		for _, name := range m.View.List(place) {
			set = f.add(set, name)
		}
	}
	f.byDir[dir] = set
	return set
}

// viability is which rules may apply in the folders that hold the same shapes.
type viability struct {
	rules      []bool
	byLastByte map[byte][]target
}

// viable tells which rules may apply to a name in a folder.
func (f *filter) viable(dir string) *viability {
	for files := f.r.m.Files; f.counted < len(files); f.counted++ {
		for part := range strings.SplitSeq(files[f.counted].Name, "/") {
			f.mentioned = f.add(f.mentioned, part)
		}
	}
	present := f.present(dir) | f.mentioned
	if viable, known := f.byShapes[present]; known {
		return viable
	}
	viable, makeable := make([]bool, len(f.r.rules)), present
	for grew := true; grew; {
		grew = false
		for i, rule := range f.r.rules {
			available := makeable
			if rule.Terminal {
				available = present
			}
			viable[i] = rule.needs&^available == 0
		}
		for i, shape := range f.patterns {
			if makeable&(1<<i) == 0 && slices.ContainsFunc(f.r.rules, func(r *rule) bool { return viable[r.index] && mayMake(r, shape) }) {
				makeable, grew = makeable|1<<i, true
			}
		}
	}
	f.byShapes[present] = &viability{viable, map[byte][]target{}}
	return f.byShapes[present]
}
