package statements

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// unit is one make: a folder, and the makefiles that are read in it.
type unit struct {
	*pass
	dir string
	// earlier is the same make in the pass before, and caller the make that starts this one.
	earlier, caller *unit

	definitions map[string][]*definition
	// makefiles is MAKEFILE_LIST; reading, the files and templates that are being read.
	makefiles, reading []string
	phony              []string
	made               []madeFile
	commands           []command
	// loops holds guesses at the variables of the loops and calls around the current text.
	loops map[string][]string

	place
	recipePrefix byte
	posix        bool
	// expandsTwice is set by .SECONDEXPANSION, which stood in the branch twiceIn.
	expandsTwice        bool
	twiceIn             []int
	depth, templateUses int
	branches            int
}

// place is where the reading stands.
type place struct {
	pos    ir.Pos
	source string
	frame  *frame
	// branch identifies the branches of conditionals around it, outermost first.
	branch []int
	// deferred is set in text that is expanded later: a recursive variable's, or a recipe's.
	deferred bool
}

// definition is one assignment.
type definition struct {
	place
	op    syntax.Op
	raw   string
	value ir.Text
	// words is a guess at a value that is expanded where it stands.
	words []string
	// exact is false if its name is computed, or if it is for some targets only.
	exact bool
}

// madeFile is a target or pattern that has a recipe.
type madeFile struct {
	name string
	place
}

func (p *pass) readUnit(dir string, makefiles []string, caller *unit) {
	key := dir
	for _, name := range makefiles {
		key += "\x00" + locate(dir, name)
	}
	if p.units[key] != nil {
		return
	}
	u := &unit{pass: p, dir: dir, caller: caller, definitions: map[string][]*definition{}, loops: map[string][]string{}, recipePrefix: '\t'}
	if p.units[key] = u; p.before != nil {
		u.earlier = p.before.units[key]
	}
	for _, word := range p.flags.Assignments {
		line, _ := datafile.Assignment(word)
		u.definitions[line.Name] = append(u.definitions[line.Name], &definition{op: syntax.Simple, words: text.Fields(line.Value)})
	}
	for _, name := range makefiles {
		u.readFile(name)
	}
	for _, made := range u.made {
		if name := u.show(disk.Join(dir, made.name)); caller == nil && filepath.IsLocal(name) && !slices.Contains(u.phony, made.name) {
			p.targets = append(p.targets, ir.Target{
				Name: strings.ReplaceAll(name, unknown, "%"), Pos: made.pos, Step: ir.None, Late: "the makefiles were not evaluated",
			})
		}
		if slices.ContainsFunc(makefiles, func(name string) bool { return locate(dir, name) == locate(dir, made.name) }) {
			p.refuseAt(made.pos, made.source, "this rule writes the makefile, which the Go code is to replace; eject what it is made from, or delete the rule")
		}
	}
	for _, c := range u.commands {
		u.follow(c)
	}
}

// pathOf returns the name under which the program knows a makefile.
func (u *unit) pathOf(name string) string {
	file := locate(u.dir, name)
	if shown := u.show(file); filepath.IsLocal(shown) || !filepath.IsAbs(name) || u.isNear(file) {
		return shown
	}
	return file
}

// isNear reports whether a file outside the tree shares more than the top of the disk with it, as $(CURDIR)/.. does.
func (u *unit) isNear(file string) bool {
	top, _, _ := strings.Cut(u.root[1:], "/")
	return strings.HasPrefix(file, "/"+top+"/") && top != "usr"
}

func (u *unit) readFile(name string) {
	path := u.pathOf(name)
	content, err := u.read(filepath.Clean(disk.Join(u.root, path)))
	if err != nil {
		u.errors = append(u.errors, &ir.Error{Pos: u.pos, Message: fmt.Sprintf("cannot read the makefile '%s': %v", name, err)})
		return
	} else if slices.Contains(u.reading, path) || u.ctx.Err() != nil {
		return
	}
	outer, slot := u.place, u.slotOf(path)
	u.makefiles, u.reading = append(u.makefiles, name), append(u.reading, path)
	u.pos, u.source, u.frame, u.deferred = ir.Pos{File: path, Line: 1}, "", &frame{}, false
	if at := strings.IndexAny(content, "\x00"+holeStart+unknown); at >= 0 {
		u.pos.Line += strings.Count(content[:at], "\n")
		u.refuse("this line holds a control character that is not text")
	} else {
		u.keep(path, u.readText(content, true), slot)
	}
	u.place, u.reading = outer, u.reading[:len(u.reading)-1]
}

func (u *unit) refuse(format string, args ...any) {
	u.refuseAt(u.pos, u.source, holePattern.ReplaceAllString(fmt.Sprintf(format, args...), "…"))
}

// define records an assignment under each name that it may have.
func (u *unit) define(name ir.Text, d *definition) {
	_, literal := name.Literal()
	d.place, d.exact = u.place, d.exact && literal
	for _, word := range u.guess(name) {
		again := func(old *definition) bool {
			return old.pos == d.pos && old.raw == d.raw && old.exact && old.op == syntax.Recursive
		}
		if !slices.ContainsFunc(u.definitions[word], again) {
			u.definitions[word] = append(u.definitions[word], d)
		}
	}
}

// allDefinitions includes those that are yet to be read.
func (u *unit) allDefinitions(name string) []*definition {
	if u.earlier != nil {
		return u.earlier.definitions[name]
	}
	return u.definitions[name]
}

// hasRuleFor reports whether a recipe of this make writes a file. Rules that match any name do not count.
func (u *unit) hasRuleFor(file string) bool {
	made := u.made
	if u.earlier != nil {
		made = u.earlier.made
	}
	relative, _ := filepath.Rel(u.dir, file)
	return slices.ContainsFunc(made, func(m madeFile) bool {
		pattern := text.ParsePattern(strings.Replace(m.name, unknown, "%", 1))
		if !pattern.Wild {
			return filepath.Clean(disk.Join(u.dir, m.name)) == file
		}
		_, whole := pattern.Match(relative)
		_, base := pattern.Match(filepath.Base(file))
		return pattern.Suffix != "" && (whole || base)
	})
}
