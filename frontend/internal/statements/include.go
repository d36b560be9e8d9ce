package statements

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

var (
	makefileName = lazy.MustCompile(`(^|/)(GNUmakefile|[Mm]akefile)$|\.mk$`)
	privateName  = lazy.MustCompile(`(^|/)\.env[^/]*$|\.env$`)
	settingsName = lazy.MustCompile(`(^|/)(\.|config)[^/]*$|\.(d|dep|deps|Po|Plo)$`)
)

// include reads each file that an include directive may name.
func (u *unit) include(s ir.Statement) {
	var sure []string
	words := u.guess(s.Value)
	for _, word := range words {
		if !strings.Contains(word, unknown) && word[0] != '~' {
			sure = append(sure, u.find(word)...)
		}
	}
	for _, name := range distinct(sure) {
		u.includeFile(name, s.Optional)
	}
	for _, word := range words {
		if !strings.Contains(word, unknown) || strings.Trim(word, unknown+"/") == "" {
			continue
		}
		for _, file := range u.matching(word) {
			if !slices.ContainsFunc(sure, func(name string) bool { return locate(u.dir, name) == file }) {
				u.attempt(u.pos, file, func() { u.includeFile(file, s.Optional) })
			}
		}
	}
}

// find returns the files that a name stands for.
func (u *unit) find(name string) []string {
	if disk.HasMeta(name) {
		return slices.DeleteFunc(u.glob(name), func(match string) bool { return !isFile(disk.Join(u.dir, match)) })
	}
	dirs := slices.Clone(u.flags.IncludeDirs)
	for _, word := range u.guess(variable(literal("MAKEFLAGS"))) {
		dirs = append(dirs, strings.TrimPrefix(strings.TrimPrefix(word, "-I"), "--include-dir="))
	}
	for _, dir := range append([]string{""}, dirs...) {
		if found := disk.Join(dir, name); isFile(disk.Join(u.dir, found)) {
			return []string{found}
		}
	}
	return nil
}

// includeFile translates a file, unless it is one that the program reads on each run.
func (u *unit) includeFile(name string, optional bool) {
	file := locate(u.dir, name)
	content, err := u.read(file)
	if err != nil {
		u.refuse("cannot read '%s': %v", name, err)
		return
	}
	reason := ""
	switch {
	case u.hasRuleFor(file):
		reason = "a rule makes it"
	case privateName.MatchString(name):
		reason = "it is private"
	case u.isIgnored(file):
		reason = "git ignores it"
	}
	lines, err := datafile.Parse(content)
	switch {
	case reason != "" && err != nil:
		u.refuse("the program must read this file on each run, since %s, but it holds logic: %s:%v", reason, u.show(file), err)
	case err == nil && (reason != "" || !makefileName.MatchString(name) && (optional || settingsName.MatchString(name))):
		u.readData(name, lines)
	default:
		if u.readFile(name); optional {
			u.note(u.pos, "the optional %s is now part of the program; have git ignore it to keep it a file", u.pathOf(name))
		}
	}
}

// readData takes only guesses from a file, so that its values stay out of the statements.
func (u *unit) readData(name string, lines []datafile.Line) {
	u.makefiles = append(u.makefiles, filepath.Clean(name))
	for _, line := range lines {
		if line.Op != "" {
			value, _ := datafile.Expand(line.Value, func(string) string { return unknown })
			u.define(literal(line.Name), &definition{op: syntax.Conditional, words: text.Fields(value)})
		}
	}
}
