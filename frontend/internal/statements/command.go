package statements

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/standin"
	"github.com/mk2x/mk2x/ir"
)

// command is a recipe line or the argument of $(shell). It may call make, or read a makefile's text.
type command struct {
	place
	text ir.Text
	// bound holds guesses at the automatic variables, and at those of the loops around it.
	bound map[string][]string
}

func (u *unit) noteCommand(t ir.Text, targets, prerequisites []string) {
	c := command{place: u.place, text: t, bound: map[string][]string{}}
	for name, words := range u.loops {
		c.bound[name] = words
	}
	for name, words := range map[string][]string{"@": targets, "<": prerequisites, "^": prerequisites, "+": prerequisites} {
		for _, word := range words {
			word = strings.ReplaceAll(word, "%", unknown)
			c.bound[name] = append(c.bound[name], word)
			c.bound[name+"D"] = append(c.bound[name+"D"], filepath.Dir(word))
		}
	}
	u.commands = append(u.commands, c)
}

var (
	shellPunctuation = lazy.MustCompile("([;&|])|[()\"'`=\\\\]+|^[@+-]+(cd|g?make|[ef]?grep|g?awk|sed|cat|head)$")
	namesMakefile    = lazy.MustCompile(`(?i)makefile[^/]*$|\.(mk|mak|make|gmk)$`)
	copier           = lazy.MustCompile(`^[@-]*(cp|tar|zip|install|rsync)$`)
	rewrite          = lazy.MustCompile(`^(>>?|-i.*|makedepend)$`)
)

// follow reads the makefiles of the sub-makes that a command may start. Any word that names one counts, so that
//
//	for d in $(SUBDIRS); do $(MAKE) -C $$d; done
//
// needs no shell.
func (u *unit) follow(c command) {
	u.place, u.loops = c.place, c.bound
	var words []string
	for _, word := range (&guesser{unit: u, frame: u.frame, busy: map[*definition]bool{}}).inOrder(c.text) {
		words = append(words, strings.Fields(shellPunctuation.ReplaceAllString(word, " $1$2 "))...)
	}
	if u.noteReads(words); !callsMake(words) {
		return
	}
	arguments := argumentsOfMake(words)
	has := func(options ...string) bool {
		return slices.ContainsFunc(arguments, func(word string) bool {
			return slices.ContainsFunc(options, func(option string) bool { return strings.HasPrefix(word, option) })
		})
	}
	enters, changes := slices.Contains(words, "cd") || slices.Contains(words, "pushd"), has("-C", "--directory")
	dirs := []string{u.dir}
	if enters || changes {
		dirs = u.foldersAmong(words, enters && changes)
	}
	named := has("-f", "--file", "--makefile") && u.followFiles(words, arguments, append(dirs, u.dir))
	found := named
	for _, dir := range dirs {
		if name := u.defaultMakefile(dir); name != "" && (!named || dir != u.dir) {
			found = u.subMake(dir, name) || found
		}
	}
	if !found {
		u.followUnknown(words)
	}
}

// callsMake reports whether "make" stands in a command that does more than print it.
func callsMake(words []string) bool {
	printing := false
	for _, word := range words {
		word = strings.TrimLeft(word, "@-")
		printing = printing && (word == "" || !strings.Contains(";&|", word)) || word == "echo" || word == "printf"
		if !printing && (word == "make" || word == "gmake") {
			return true
		}
	}
	return false
}

// argumentsOfMake returns the words between each "make" and the end of its command.
func argumentsOfMake(words []string) (arguments []string) {
	inside := false
	for _, word := range words {
		if inside = inside && !strings.Contains(";&|", word); inside {
			arguments = append(arguments, word)
		}
		inside = inside || word == "make" || word == "gmake"
	}
	return arguments
}

// noteReads finds the makefiles that a command takes as input, and warns of one that it writes.
func (u *unit) noteReads(words []string) {
	known := func(word string) bool {
		return !strings.Contains(word, unknown) && slices.ContainsFunc(u.makefiles, func(name string) bool {
			return filepath.Base(name) == filepath.Base(word) && locate(u.dir, name) == locate(u.dir, word)
		})
	}
	for i, word := range words {
		if i > 0 && known(word) && rewrite.MatchString(words[i-1]) {
			u.note(u.pos, "this command writes %s, which the program does not read", word)
		} else if known(word) && slices.ContainsFunc(words[:i], copier.MatchString) {
			u.note(u.pos, "this command copies %s; change it before you delete that file", word)
		}
	}
	standin.Replace(strings.Join(words, " "), func(word string) string {
		if known(word) {
			u.readByCommands[u.pathOf(word)] = true
		}
		return word
	})
}

// foldersAmong returns the folders that some words name. If nested, one may be inside another: cd a && make -C b.
func (u *unit) foldersAmong(words []string, nested bool) (dirs []string) {
	inside := func(parent string) {
		for _, word := range words {
			word = strings.TrimPrefix(word, "-C")
			if word == "" || strings.Contains(word, unknown) {
				continue
			}
			for _, name := range (&disk.View{Cache: u.cache, Dir: parent}).Glob(word) {
				if dir, err := filepath.EvalSymlinks(disk.Join(parent, name)); err == nil && isDir(dir) {
					dirs = append(dirs, dir)
				}
			}
		}
	}
	inside(u.dir)
	for i, outer := 0, len(dirs); nested && i < outer; i++ {
		inside(dirs[i])
	}
	return distinct(dirs)
}

// followFiles reads the makefiles that -f may name.
func (u *unit) followFiles(words, arguments, dirs []string) (found bool) {
	names := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !namesMakefile.MatchString(word) })
	for i := 1; i < len(arguments); i++ {
		if slices.Contains([]string{"-f", "--file", "--makefile"}, arguments[i-1]) {
			names = append(names, arguments[i])
		}
	}
	for _, word := range distinct(names) {
		word = strings.TrimPrefix(word, "-f")
		read := false
		for _, dir := range dirs {
			if isFile(disk.Join(dir, word)) && (dir != u.dir || !read) {
				read = u.subMake(dir, word) || read
			}
		}
		if !read && len(dirs) == 1 && isFile(filepath.Join(u.dir, "folder", word)) {
			// The recipe makes the folder first: mkdir out && $(MAKE) -C out -f ../inner.mk
			read = u.subMake(filepath.Join(u.dir, "folder"), word)
		}
		found = found || read
	}
	return found
}

// subMake reads a sub-make's makefile, unless the build writes that.
func (u *unit) subMake(dir, name string) bool {
	file := locate(dir, name)
	isOwn := slices.ContainsFunc(u.Files, func(f *ir.SourceFile) bool { return f.Path == u.show(file) })
	if !isOwn && (u.hasRuleFor(file) || u.isIgnored(file)) {
		return false
	}
	u.readUnit(dir, []string{name}, u)
	return true
}

// followUnknown tries every makefile below the folder for a call whose own folder is computed.
func (u *unit) followUnknown(words []string) {
	found := false
	if slices.ContainsFunc(words, func(word string) bool { return strings.ContainsAny(word, unknown+"$") }) {
		for _, file := range u.matching(unknown + "akefile") {
			if dir, name := filepath.Split(file); strings.HasPrefix(dir, u.dir+"/") && dir != u.dir+"/" && name == u.defaultMakefile(filepath.Clean(dir)) {
				u.attempt(u.pos, file, func() { found = u.subMake(filepath.Clean(dir), name) || found })
			}
		}
	}
	const late = "the makefile of this sub-make is generated or not there, so the program needs mk2x on PATH to run it"
	if !found && u.strict {
		u.refuse(late)
	} else if !found {
		u.note(u.pos, late)
	}
}
