package submake

import (
	"errors"
	"path"
	"strings"

	"github.com/mk2x/mk2x/internal/shell"
)

// mode is how the interpreter treats questions about the disk.
type mode uint8

const (
	// asking puts them to the host.
	asking mode = iota
	// peeking stops at them with errQuestion: the pieces before them have not been emitted.
	peeking
	// assuming takes every file to exist, and stops at other questions.
	assuming
	// stranded is peeking for a script that a failure has left in the wrong folder, where its next cd finds nothing.
	stranded
)

var errQuestion = errors.New("the answer is not available while looking ahead")

// changes is what the pieces so far may do to the disk, which the host does not know.
type changes struct {
	called, wild bool
	// touched holds absolute paths; above holds their folders, and made the folders that are created.
	touched, above, made map[string]bool
	removedPatterns      map[string]bool
}

func (c *changes) add(effects *shell.Effects, absDir string) {
	if c.touched == nil {
		c.touched, c.above, c.made = map[string]bool{}, map[string]bool{}, map[string]bool{}
		c.removedPatterns = map[string]bool{}
	}
	c.wild = c.wild || effects.Wild
	note := func(names []string, set map[string]bool) {
		for _, name := range names {
			if !path.IsAbs(name) {
				name = path.Join(absDir, name)
			}
			if strings.ContainsAny(name, "*?[") {
				c.removedPatterns[name] = true
			}
			set[name] = true
			for dir := path.Dir(name); !c.above[dir]; dir = path.Dir(dir) {
				c.above[dir] = true
			}
		}
	}
	note(effects.Writes, c.touched)
	note(effects.MayWrite, c.touched)
	note(effects.Removes, c.touched)
	note(effects.MakesDirs, c.made)
}

// names reports whether a piece writes or removes this absolute path, or a folder above it.
func (c *changes) names(file string) bool {
	for ; len(c.touched) > 0 && len(file) > 1; file = path.Dir(file) {
		if c.touched[file] {
			return true
		}
		for pattern := range c.removedPatterns {
			if matched, _ := path.Match(pattern, file); matched {
				return true
			}
		}
	}
	return false
}

// ask prepares a question to the host, which must have seen all the pieces before it.
func (in *interpreter) ask() error {
	if in.mode != asking {
		return errQuestion
	}
	return in.flush()
}

func changedEarlier(name string) error {
	return late("the command looks at %s, which it may have changed just before", name)
}

func (in *interpreter) exists(name string) (exists, isDir bool, err error) {
	if in.mode == assuming {
		return true, true, nil
	}
	if err := in.ask(); err != nil {
		return false, false, err
	}
	file := in.absolute(name)
	if in.changes.wild || in.changes.names(file) {
		return false, false, changedEarlier(name)
	}
	if exists, isDir = in.host.Exists(name); !exists && (in.changes.made[file] || in.changes.above[file]) {
		return false, false, changedEarlier(name)
	}
	return exists, isDir, nil
}

// canEnter reports whether a folder will surely be there. Unknown programs are trusted not to remove it.
func (in *interpreter) canEnter(dir string) (bool, error) {
	full := in.absolute(dir)
	if in.mode == assuming || full == in.absDir {
		return true, nil
	}
	if err := in.ask(); err != nil {
		return false, err
	}
	if in.changes.names(full) {
		return false, nil
	}
	if in.changes.made[full] {
		return true, nil
	}
	_, isDir := in.host.Exists(dir)
	return isDir, nil
}

var escapeWildcards = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`)

func (in *interpreter) glob(m machine, field shell.Field) ([]string, error) {
	if field.Pattern == "" {
		return []string{field.Text}, nil
	}
	if err := in.ask(); err != nil {
		return nil, err
	}
	fixed, _ := path.Split(field.Text[:strings.IndexAny(field.Text, "*?[")])
	if folder := in.absolute(m.locate(fixed)); in.changes.wild || in.changes.above[folder] || in.changes.names(folder) {
		return nil, changedEarlier(field.Text)
	}
	prefix := strings.TrimSuffix(m.locate(field.Text), field.Text)
	var matches []string
	for _, match := range in.host.Glob(escapeWildcards.Replace(prefix) + field.Pattern) {
		matches = append(matches, strings.TrimPrefix(match, prefix))
	}
	if matches == nil {
		return []string{field.Text}, nil
	}
	return matches, nil
}

// output runs a read-only script now, if it would give the same at build time.
func (in *interpreter) output(script string, effects *shell.Effects) (string, int, error) {
	if err := in.ask(); err != nil {
		return "", 0, err
	}
	if c := &in.changes; effects.ReadsFiles && (c.called || c.wild || len(c.above) > 0) {
		return "", 0, late("`%s` may read what the command has written before it", shorten(script))
	}
	return in.host.Output(script)
}
