package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

type nameFlags uint8

const (
	glob nameFlags = 1 << iota
	noArchives
	keepDotSlash
)

var needsCare = [256]bool{'\\': true, '*': true, '?': true, '[': true, '(': true, '~': true, '|': true}

func isPlain(list string) bool {
	for i := range len(list) {
		if needsCare[list[i]] {
			return false
		}
	}
	return true
}

// StripDotSlash drops the "./" that make ignores at the start of a name.
func StripDotSlash(name string) string {
	for len(name) > 2 && name[0] == '.' && name[1] == '/' {
		if name = strings.TrimLeft(name[2:], "/"); name == "" {
			return "./"
		}
	}
	return name
}

// names splits an expanded list of file names, undoing its quoting and spelling out archive members and globs.
func (m *Machine) names(list string, flags nameFlags) []string {
	var names []string
	plain, archive := isPlain(list), ""
	for list = syntax.TrimLeft(list); list != ""; list = syntax.TrimLeft(list) {
		name, rest := text.NextWord(list)
		if !plain && strings.HasSuffix(name, `\`) {
			unquoted, end := syntax.FindUnquoted(list, ' ', '\t', false)
			if name, rest = unquoted, ""; end >= 0 {
				name, rest = unquoted[:end], unquoted[end:]
			}
		}
		if list = rest; flags&keepDotSlash == 0 {
			name = StripDotSlash(name)
		}
		if plain {
			names = append(names, name)
			continue
		}
		if flags&noArchives == 0 {
			if name, archive = nextMember(name, rest, archive); name == "" {
				continue
			}
		}
		if flags&glob != 0 {
			names = append(names, m.expandName(name)...)
		} else {
			names = append(names, name)
		}
	}
	return names
}

// nextMember spells out one word of "lib(a b c)". Archive is the "lib(" of the group that is open, if any.
func nextMember(name, rest, archive string) (member, open string) {
	closes := strings.HasSuffix(name, ")")
	if i := strings.IndexByte(name, '('); archive == "" && i > 0 && !closes &&
		slices.ContainsFunc(text.Fields(rest), func(word string) bool { return strings.HasSuffix(word, ")") }) {
		archive, name = name[:i+1], name[i+1:]
	}
	switch {
	case archive == "":
		return name, ""
	case name == ")":
		return "", ""
	case name == "":
		return "", archive
	case closes:
		return archive + name, ""
	}
	return archive + name + ")", archive
}

// expandName gives the files that a name in a rule stands for: the matches of a glob, or else the name itself.
func (m *Machine) expandName(name string) []string {
	if name[0] == '~' {
		m.View.Home = m.value("HOME")
		name = m.View.ExpandTilde(name)
	}
	var matches []string
	if _, _, member := disk.SplitMember(name); member && disk.HasMeta(name) {
		matches = m.globMembers(name)
	} else if strings.ContainsAny(name, "*?[") {
		matches = m.Glob(name)
	}
	if matches == nil {
		return []string{name}
	}
	return matches
}

func (m *Machine) globMembers(name string) []string {
	var matches []string
	archives, pattern, _ := disk.SplitMember(name)
	for _, archive := range m.Glob(archives) {
		m.guardContent(archive)
		members, _ := disk.Members(disk.Join(m.View.Dir, archive))
		first := len(matches)
		for _, member := range members {
			if disk.Match(pattern, member.Name) {
				matches = append(matches, archive+"("+member.Name+")")
			}
		}
		slices.Sort(matches[first:])
	}
	return matches
}

// Prereq is a prerequisite by name.
type Prereq struct {
	Name            string
	OrderOnly, Wait bool
}

// SplitPrereqs splits an expanded list of prerequisites.
func (m *Machine) SplitPrereqs(list string) []Prereq {
	normal, bar := syntax.FindUnquoted(list, '|', '|', false)
	orderOnly := ""
	if bar >= 0 {
		normal, orderOnly = normal[:bar], normal[bar+1:]
	}
	var prereqs []Prereq
	wait := false
	for i, part := range [...]string{normal, orderOnly} {
		for _, name := range m.names(part, glob) {
			if name != ".WAIT" {
				prereqs = append(prereqs, Prereq{name, i == 1, wait})
			}
			wait = name == ".WAIT"
		}
	}
	return prereqs
}
