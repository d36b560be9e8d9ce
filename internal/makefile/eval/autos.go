package eval

import (
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
)

// Autos are the automatic variables of one recipe.
type Autos struct {
	Target, Member, Stem string
	Deps                 []Dep
	// Newer are the prerequisites for $?.
	Newer []Dep
	// byDefault means that the recipe is that of .DEFAULT, where $< is the target.
	byDefault bool
	m         *Machine
}

// AutosFor returns the automatic variables of a file with these prerequisites.
func (m *Machine) AutosFor(file *File, deps []Dep) *Autos {
	a := &Autos{m: m, Target: file.Name, Stem: file.Stem, Deps: deps, byDefault: file.Recipe != nil && file.Recipe == m.DefaultRecipe}
	name := file.Name
	if archive, member, ok := disk.SplitMember(name); ok {
		a.Target, a.Member, name = archive, member, member
	}
	for i := 0; !file.HasStem && i < len(m.Suffixes); i++ {
		if stem, ok := strings.CutSuffix(name, m.Suffixes[i]); ok && stem != "" {
			a.Stem = stem
			break
		}
	}
	return a
}

func isAuto(name string) bool {
	switch len(name) {
	case 1:
		return strings.IndexByte("@<^+|*?%", name[0]) >= 0
	case 2:
		return (name[1] == 'D' || name[1] == 'F') && strings.IndexByte("@<^+*?%", name[0]) >= 0
	}
	return false
}

func (a *Autos) lookup(name string) (string, bool) {
	if a == nil || !isAuto(name) {
		return "", false
	}
	value := a.value(name[0])
	if len(name) == 2 {
		value = text.FileParts(name[1], value)
	}
	return value, true
}

func (a *Autos) value(name byte) string {
	switch name {
	case '@':
		return a.Target
	case '%':
		return a.Member
	case '*':
		return a.Stem
	case '<':
		if a.byDefault {
			return a.Target
		}
		for _, dep := range a.Deps {
			if !dep.OrderOnly && !dep.Hidden && !dep.Unexpanded {
				return dep.File.Path()
			}
		}
		return ""
	case '?':
		return a.m.joinDeps(a.Newer, name)
	}
	return a.m.joinDeps(a.Deps, name)
}

// joinDeps lists prerequisites for $^, $+, $? or $|. One that is both normal and order-only counts as normal.
func (m *Machine) joinDeps(deps []Dep, name byte) string {
	m.joins++
	normal, listed := 2*m.joins, 2*m.joins+1
	size := 0
	for _, dep := range deps {
		if size += len(dep.File.Name) + 1; !dep.OrderOnly && !dep.Hidden {
			dep.File.joined = normal
		}
	}
	var b strings.Builder
	b.Grow(size)
	for _, dep := range deps {
		switch {
		case dep.Hidden || dep.Unexpanded || name == '+' && dep.OrderOnly:
			continue
		case name != '+' && (dep.File.joined == listed || (dep.File.joined == normal) == (name == '|')):
			continue
		}
		dep.File.joined = listed
		path := dep.File.Path()
		if _, member, ok := disk.SplitMember(path); ok {
			path = member
		}
		if b.Len() > 0 {
			b.WriteByte(' ')
		}
		b.WriteString(path)
	}
	return b.String()
}
