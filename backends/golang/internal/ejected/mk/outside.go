package mk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
)

// Shell runs a command, and returns its output as one line. The variable .SHELLSTATUS gets its exit status.
func (b *Build) Shell(command string) string { return b.output(command, false) }

func (b *Build) output(command string, keepNewlines bool) string {
	argv, _ := proc.Argv(b.redirect(command), b.shell(), false)
	if argv == nil {
		return ""
	}
	b.inShell++
	cmd := proc.Cmd{Argv: argv, Dir: b.dir, Env: b.environ(), Stdin: os.Stdin, Stderr: os.Stderr}
	b.inShell--
	output, status, err := proc.Output(b.ctx, cmd, text.MaxLength)
	if errors.As(err, new(*proc.StartError)) {
		fmt.Fprintf(os.Stderr, "%s: %v\n", b.name, err)
	} else {
		b.check(err)
	}
	b.define(".SHELLSTATUS", ":=", plain(strconv.Itoa(status.Code)), overridden)
	return text.FoldOutput(proc.WithoutOwnFiles(output, command, cmd), keepNewlines)
}

// shell returns the program and flags that run a command.
func (b *Build) shell() []string {
	words, flags := b.List("SHELL"), b.Get(".SHELLFLAGS")
	if split, direct := proc.Argv("x "+flags, nil, false); direct {
		return append(words, split[1:]...)
	}
	return append(words, Words(flags)...)
}

// Discard takes what a line of the makefile expanded to, and stops the build if that is more than white space.
func (b *Build) Discard(result string) {
	if text.Trim(result) != "" {
		b.Fail("make would have read '" + result + "' as a rule here")
	}
}

// Print writes a line to standard output.
func (b *Build) Print(line string) { fmt.Println(line) }

// Warn writes a line to standard error, with its place in the program.
func (b *Build) Warn(line string) { fmt.Fprintf(os.Stderr, "%s: %s\n", b.where(), line) }

// ReadFile returns a file's text without its last line break, or nothing if there is no such file.
func (b *Build) ReadFile(name string) string {
	data, err := os.ReadFile(text.Trim(name))
	if !errors.Is(err, fs.ErrNotExist) {
		b.check(err)
	}
	if line, ok := strings.CutSuffix(string(data), "\n"); ok {
		return strings.TrimSuffix(line, "\r")
	}
	return string(data)
}

// WriteFile replaces a file with some lines.
func (b *Build) WriteFile(name string, lines ...string) { b.write(name, os.O_TRUNC, lines) }

// AppendFile adds some lines to a file.
func (b *Build) AppendFile(name string, lines ...string) { b.write(name, os.O_APPEND, lines) }

func (b *Build) write(name string, mode int, lines []string) {
	file, err := os.OpenFile(text.Trim(name), os.O_WRONLY|os.O_CREATE|mode, 0o666)
	b.check(err)
	for _, line := range lines {
		_, err = fmt.Fprintln(file, strings.TrimSuffix(line, "\n"))
		b.check(err)
	}
	b.check(file.Close())
}

// Abs makes names absolute, without looking at the disk.
func (b *Build) Abs(names List) List {
	return names.Map(func(name string) string { return path.Clean(disk.Join(b.dir, name)) })
}

// Real gives the absolute names, without links, of the files that exist.
func (b *Build) Real(names List) (found List) {
	for _, name := range Words(names...) {
		if resolved, err := filepath.EvalSymlinks(disk.Join(b.dir, name)); err == nil {
			found = append(found, resolved)
		} else if b.translated(name) != nil {
			found = append(found, b.Abs(List{name})...)
		}
	}
	return found
}

var (
	escapedWord = regexp.MustCompile(`(?s)(\\.|\S)+`)
	escapedChar = regexp.MustCompile(`\\(.)`)
)

// Glob returns the files that match some patterns, which are separated by blanks. A makefile that the program has
// replaced counts as existing, here and as a prerequisite.
func (b *Build) Glob(patterns string) (found List) {
	for _, pattern := range escapedWord.FindAllString(patterns, -1) {
		found = append(found, b.glob("", b.expandHome(pattern))...)
	}
	return found
}

func (b *Build) expandHome(name string) string {
	if name == "~" || strings.HasPrefix(name, "~/") {
		return cmp.Or(b.Get("HOME"), os.Getenv("HOME"), "~") + name[1:]
	}
	return name
}

// glob returns the matches of a pattern inside dir, which is empty or ends in a slash.
func (b *Build) glob(dir, pattern string) (found []string) {
	first, rest, more := strings.Cut(pattern, "/")
	names := []string{escapedChar.ReplaceAllString(first, "$1")}
	if disk.HasMeta(first) {
		names = slices.DeleteFunc(b.list(dir), func(name string) bool {
			return name[0] == '.' && first[0] != '.' || name == stateDir || !disk.Match(first, name)
		})
	}
	for _, name := range names {
		if more {
			found = append(found, b.glob(dir+name+"/", rest)...)
		} else if b.exists(dir + name) {
			found = append(found, dir+name)
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func (b *Build) list(dir string) []string {
	names := []string{".", ".."}
	entries, _ := os.ReadDir(dir + ".")
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	for makefile := range b.program.Makefiles {
		names = append(names, path.Base(makefile))
	}
	return names
}

func (b *Build) exists(name string) bool {
	_, err := os.Lstat(name)
	return err == nil || b.translated(name) != nil
}
