package scratch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// IsToolFile tells what conversions and their build tools keep in a tree.
func IsToolFile(entry fs.DirEntry) bool {
	name := entry.Name()
	return name == ".mk2x" || name == "build.ninja" || strings.HasPrefix(name, ".ninja_") ||
		entry.Type() == fs.ModeSymlink && strings.HasPrefix(name, "bazel-")
}

// Skip passes over an entry of a walk, and all below it.
func Skip(entry fs.DirEntry) error {
	if entry.IsDir() {
		return fs.SkipDir
	}
	return nil
}

// Fill copies the tree afresh, with its times. Configured trees name their own place, and would otherwise be
// built there: text files and links that hold the old path get the new one.
func (c *Copy) Fill(ctx context.Context) error {
	if err := errors.Join(RemoveTree(c.Tree), os.MkdirAll(filepath.Dir(c.Tree), 0o777)); err != nil {
		return err
	}
	type folder struct {
		path string
		info fs.FileInfo
	}
	var folders []folder
	err := filepath.WalkDir(c.Root, func(from string, entry fs.DirEntry, err error) error {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if from != c.Root && IsToolFile(entry) {
			return Skip(entry)
		}
		to := c.Tree + from[len(c.Root):]
		info, err := entry.Info()
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			folders = append(folders, folder{to, info})
			return os.Mkdir(to, 0o700)
		case entry.Type() == fs.ModeSymlink:
			return c.copyLink(from, to)
		case entry.Type().IsRegular():
			return c.copyFile(from, to, info)
		}
		return nil
	})
	for _, f := range slices.Backward(folders) {
		err = errors.Join(err, os.Chmod(f.path, f.info.Mode().Perm()), os.Chtimes(f.path, time.Time{}, f.info.ModTime()))
	}
	return err
}

func (c *Copy) copyLink(from, to string) error {
	target, err := os.Readlink(from)
	if err != nil {
		return err
	}
	// A relative link that leaves the tree must still reach the same file.
	if _, inside := Below(c.Root, Resolve(filepath.Dir(from), target)); !inside {
		target = Resolve(filepath.Dir(from), target)
	}
	return os.Symlink(c.Relocate(target), to)
}

func (c *Copy) copyFile(from, to string, info fs.FileInfo) (err error) {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	var content io.Reader = source
	const largestText = 256 << 20
	if info.Size() <= largestText {
		data := make([]byte, info.Size())
		if _, err := io.ReadFull(source, data); err != nil {
			return fmt.Errorf("%s: %w", from, err)
		}
		if bytes.IndexByte(data, 0) < 0 {
			data = []byte(c.Relocate(string(data)))
		}
		content = bytes.NewReader(data)
	}
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, content)
	return errors.Join(err, target.Chmod(info.Mode().Perm()), target.Close(), os.Chtimes(to, time.Time{}, info.ModTime()))
}

// Relocate replaces the tree's path, as it is and as the user reached it, by that of the copy.
func (c *Copy) Relocate(text string) string {
	text = replacePath(text, c.Root, c.Tree)
	if c.linkedDir != "" {
		text = replacePath(text, c.dir, filepath.Join(c.Tree, c.linkedDir))
	}
	return text
}

func replacePath(text, from, to string) string {
	if !strings.Contains(text, from) {
		return text
	}
	var b strings.Builder
	done := 0
	for at := 0; ; {
		i := strings.Index(text[at:], from)
		if i < 0 {
			return b.String() + text[done:]
		}
		start := at + i
		if at = start + len(from); (at == len(text) || !isNameByte(text[at])) && startsPath(text[:start]) {
			b.WriteString(text[done:start] + to)
			done = at
		}
	}
}

func isNameByte(c byte) bool {
	return c >= 0x80 || c|0x20 >= 'a' && c|0x20 <= 'z' || c >= '0' && c <= '9' || strings.IndexByte("_-.+", c) >= 0
}

// startsPath reports whether an absolute path can start after this text: at a word's start, or after an option like -I.
func startsPath(before string) bool {
	i := len(before)
	for i > 0 && isNameByte(before[i-1]) {
		i--
	}
	return i == len(before) || before[i] == '-' && (i == 0 || before[i-1] != '/')
}

// RemoveTree also removes folders that were made read-only.
func RemoveTree(dir string) error {
	if os.RemoveAll(dir) == nil {
		return nil
	}
	err := filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			err = os.Chmod(name, 0o700)
		}
		return err
	})
	return errors.Join(err, os.RemoveAll(dir))
}
