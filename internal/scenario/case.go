// Package scenario builds small trees with GNU make and through mk2x, and compares what happened. It is for tests.
// testdata/cases/README.md describes the format of a case and the rules of comparison.
package scenario

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// Case is a tree, and the builds to run in it.
type Case struct {
	Name   string
	Files  []File
	Builds []Build
	// Settings holds the words of the other header lines, by key.
	Settings map[string][]string
}

// File is one file of a case.
type File struct {
	Name, Text string
}

// Build is one run of make, and the shell command that comes before it.
type Build struct {
	Prepare string
	Args    []string
	// Fails means that make is expected to fail.
	Fails bool
}

var (
	headerLine  = regexp.MustCompile(`(?m)^(args|then|fails|env|age|exec|dir|bazel|rules|skip): ?(.*)$`)
	fileLine    = regexp.MustCompile(`(?m)^-- (.+) --\n`)
	sectionLine = regexp.MustCompile(`(?m)^=== (\S+)\n`)
)

// Load reads each .txtar file under dir as one case, and each section of a .cases file as one.
func Load(dir string) ([]*Case, error) {
	var cases []*Case
	tree := os.DirFS(dir)
	err := fs.WalkDir(tree, ".", func(file string, _ fs.DirEntry, err error) error {
		ext := filepath.Ext(file)
		if err != nil || ext != ".txtar" && ext != ".cases" {
			return err
		}
		data, err := fs.ReadFile(tree, file)
		if err != nil {
			return err
		}
		names, texts := []string{strings.TrimSuffix(file, ext)}, []string{string(data)}
		if ext == ".cases" {
			names, texts = nil, sectionLine.Split(string(data), -1)[1:]
			for _, match := range sectionLine.FindAllSubmatch(data, -1) {
				names = append(names, strings.TrimSuffix(file, ext)+"/"+string(match[1]))
			}
		}
		for i, name := range names {
			c, err := Parse(name, texts[i])
			if err != nil {
				return err
			}
			cases = append(cases, c)
		}
		return nil
	})
	return cases, err
}

// Parse reads one case.
func Parse(name, text string) (*Case, error) {
	c := &Case{Name: name, Builds: []Build{{}}, Settings: map[string][]string{}}
	parts := fileLine.Split(text, -1)
	for i, match := range fileLine.FindAllStringSubmatch(text, -1) {
		c.Files = append(c.Files, File{match[1], parts[i+1]})
	}
	for _, match := range headerLine.FindAllStringSubmatch(parts[0], -1) {
		var err error
		switch key, value, last := match[1], match[2], &c.Builds[len(c.Builds)-1]; key {
		case "then":
			c.Builds = append(c.Builds, Build{Prepare: value, Args: last.Args})
		case "fails":
			last.Fails = true
		case "args":
			last.Args, err = splitWords(value)
		default:
			var words []string
			words, err = splitWords(value)
			c.Settings[key] = append(c.Settings[key], words...)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", name, match[0], err)
		}
	}
	return c, nil
}

// splitWords splits and unquotes as a shell does. A word with "$" in it must be in single quotes.
func splitWords(line string) ([]string, error) {
	var words []string
	for word, err := range syntax.NewParser().WordsSeq(strings.NewReader(line)) {
		if err != nil {
			return nil, err
		}
		fields, err := expand.Fields(&expand.Config{NoUnset: true}, word)
		if err != nil {
			return nil, err
		}
		words = append(words, fields...)
	}
	return words, nil
}

// Takes reports whether the case applies to a route.
func (c *Case) Takes(route Route) bool {
	if route == Eject && (c.editsMakefile() || !c.Takes(Go)) {
		return false
	}
	return !slices.Contains(c.Settings["skip"], string(route)) && (route != Bazel || len(c.Settings["bazel"]) > 0)
}

// Unpack makes the case's files the whole content of the folder tree.
func (c *Case) Unpack(tree string) error {
	// The folder itself stays: a Bazel server restarts when its working directory is replaced.
	entries, err := os.ReadDir(tree)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.MkdirAll(tree, 0o777)
	}
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(tree, entry.Name())))
	}
	for _, name := range c.Settings["dir"] {
		err = errors.Join(err, os.MkdirAll(filepath.Join(tree, name), 0o777))
	}
	now := time.Now()
	for _, file := range c.Files {
		mode := fs.FileMode(0o644)
		if slices.Contains(c.Settings["exec"], file.Name) {
			mode = 0o755
		}
		path := filepath.Join(tree, file.Name)
		age, ageErr := c.age(file.Name)
		err = errors.Join(err, ageErr, WriteFile(path, []byte(file.Text), mode), os.Chtimes(path, now.Add(-age), now.Add(-age)))
	}
	return err
}

func (c *Case) age(name string) (time.Duration, error) {
	for pair := range slices.Chunk(c.Settings["age"], 2) {
		if pair[len(pair)-1] == name {
			seconds, err := strconv.ParseFloat(pair[0], 64)
			return time.Duration(seconds * float64(time.Second)), err
		}
	}
	return 5 * time.Second, nil
}

// WriteFile writes a file and the folders above it. The file can be run at once, even while other tests start programs.
func WriteFile(path string, data []byte, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	// A child that is forked now would hold the file open for writing, and running it would fail as "busy".
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return os.WriteFile(path, data, mode)
}
