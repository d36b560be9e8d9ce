// Package private finds the makefiles whose values must stay out of the files that a conversion writes.
package private

import (
	"bytes"
	"cmp"
	"os"
	"os/exec"
	"path"
	"strings"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// Includes returns the files that the makefiles read and that are not meant to be committed, with the guard of the
// first: those that git ignores, and .env files.
// A mere list of prerequisites, as a compiler writes, has no value to hide.
func Includes(g *ir.Graph) (first *ir.Guard, private map[string]bool) {
	var paths []string
	readBy := map[string]*ir.Guard{}
	for _, m := range g.Makes {
		for i := range m.Guards {
			guard := &m.Guards[i]
			if file := g.Locate(m.Dir, guard.Subject); guard.Kind == ir.GuardFile && guard.Pos.File != "" && readBy[file] == nil {
				paths, readBy[file] = append(paths, file), guard
			}
		}
	}
	ignored := ignoredByGit(g.Root, paths)
	private = map[string]bool{}
	for _, file := range paths {
		if !ignored[file] && !IsDotEnv(path.Base(file)) {
			continue
		}
		if text, err := os.ReadFile(disk.Join(g.Root, file)); err == nil && depfile.Parse(string(text), func(_, _ []string) {}) {
			continue
		}
		private[file], first = true, cmp.Or(first, readBy[file])
	}
	return first, private
}

// IsDotEnv reports whether a file is named like a list of a machine's secrets.
func IsDotEnv(name string) bool {
	return name == ".envrc" || strings.HasSuffix(name, ".env") || strings.HasPrefix(name, ".env.")
}

// ignoredByGit is empty outside a repository, and where there is no git.
func ignoredByGit(root string, paths []string) map[string]bool {
	ignored := map[string]bool{}
	var asked bytes.Buffer
	byFolder := map[string][]string{}
	for _, file := range paths {
		byFolder[path.Dir(file)] = append(byFolder[path.Dir(file)], file)
	}
	// Git gives up at a path in another repository, so each folder is asked by itself.
	for dir, files := range byFolder {
		asked.Reset()
		for _, file := range files {
			asked.WriteString("./" + path.Base(file) + "\x00")
		}
		git := exec.Command("git", "check-ignore", "--stdin", "-z")
		git.Dir, git.Stdin = disk.Join(root, dir), &asked
		out, _ := git.Output() // It fails when it has nothing to list.
		for name := range strings.SplitSeq(string(out), "\x00") {
			ignored[path.Join(dir, name)] = name != ""
		}
	}
	return ignored
}
