package verify

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// isToolFile tells what conversions and their build tools keep in a tree.
func isToolFile(entry fs.DirEntry) bool {
	name := entry.Name()
	return name == ".mk2x" || name == "build.ninja" || strings.HasPrefix(name, ".ninja_") ||
		entry.Type() == fs.ModeSymlink && strings.HasPrefix(name, "bazel-")
}

func skip(entry fs.DirEntry) error {
	if entry.IsDir() {
		return fs.SkipDir
	}
	return nil
}

// copyTree copies the user's tree with its times. Configured trees name their own place, and would otherwise be
// built there: text files and links that hold the old path get the new one.
func (s *session) copyTree() error {
	if err := errors.Join(removeTree(s.tree), os.MkdirAll(filepath.Dir(s.tree), 0o777)); err != nil {
		return err
	}
	type folder struct {
		path string
		info fs.FileInfo
	}
	var folders []folder
	err := filepath.WalkDir(s.Root, func(from string, entry fs.DirEntry, err error) error {
		if err = errors.Join(err, s.ctx.Err()); err != nil {
			return err
		}
		if from != s.Root && isToolFile(entry) {
			return skip(entry)
		}
		to := s.tree + from[len(s.Root):]
		info, err := entry.Info()
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			folders = append(folders, folder{to, info})
			return os.Mkdir(to, 0o700)
		case entry.Type() == fs.ModeSymlink:
			return s.copyLink(from, to)
		case entry.Type().IsRegular():
			return s.copyFile(from, to, info)
		}
		return nil
	})
	for _, f := range slices.Backward(folders) {
		err = errors.Join(err, os.Chmod(f.path, f.info.Mode().Perm()), os.Chtimes(f.path, time.Time{}, f.info.ModTime()))
	}
	return err
}

func (s *session) copyLink(from, to string) error {
	target, err := os.Readlink(from)
	if err != nil {
		return err
	}
	// A relative link that leaves the tree must still reach the same file.
	if _, inside := below(s.Root, resolve(filepath.Dir(from), target)); !inside {
		target = resolve(filepath.Dir(from), target)
	}
	return os.Symlink(s.relocate(target), to)
}

func (s *session) copyFile(from, to string, info fs.FileInfo) (err error) {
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
			data = []byte(s.relocate(string(data)))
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

// relocate replaces the tree's path, as it is and as the user reached it, by that of the copy.
func (s *session) relocate(text string) string {
	text = replacePath(text, s.Root, s.tree)
	if s.linkedDir != "" {
		text = replacePath(text, s.Dir, filepath.Join(s.tree, s.linkedDir))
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

// removeTree also removes folders that were made read-only.
func removeTree(dir string) error {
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

// file is what is known of one file, folder or link.
type file struct {
	mode    fs.FileMode
	size    int64
	written int64
	// content is a digest, or a link's target.
	content string
}

func (f file) same(g file) bool { return f.mode == g.mode && f.content == g.content }

// snapshot maps paths from the tree's top to files.
type snapshot map[string]file

// scan lists a tree. Digests are taken from an earlier snapshot where the file's time and size are the same.
func scan(tree string, earlier snapshot, digests bool) (snapshot, error) {
	files := snapshot{}
	err := filepath.WalkDir(tree, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == tree {
			return err
		}
		if isToolFile(entry) || entry.Name() == ".git" {
			return skip(entry)
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		name, f := path[len(tree)+1:], file{mode: info.Mode()}
		if entry.Type() == fs.ModeSymlink {
			f.content, err = os.Readlink(path)
		} else if entry.Type().IsRegular() {
			f.size, f.written = info.Size(), info.ModTime().UnixNano()
			if old, ok := earlier[name]; ok && old.size == f.size && old.written == f.written {
				f.content = old.content
			} else if digests {
				f.content, err = digest(path)
			}
		}
		files[name] = f
		return err
	})
	return files, err
}

func digest(path string) (string, error) {
	source, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, source)
	return string(hash.Sum(nil)), errors.Join(err, source.Close())
}

func (now snapshot) writtenSince(before snapshot) map[string]bool {
	written := map[string]bool{}
	for name, f := range now {
		if f != before[name] && !f.mode.IsDir() {
			written[name] = true
		}
	}
	return written
}

func keys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// waitForClock returns once a new file gets a later time than those written so far, however coarse the disk's clock.
func (s *session) waitForClock() error {
	probe := filepath.Join(s.scratch, "clock")
	var first time.Time
	for start := time.Now(); time.Since(start) < 3*time.Second; time.Sleep(2 * time.Millisecond) {
		if err := os.WriteFile(probe, []byte("tick"), 0o666); err != nil {
			return err
		}
		info, err := os.Stat(probe)
		if err != nil {
			return err
		}
		if first.IsZero() {
			first = info.ModTime()
		} else if info.ModTime().After(first) {
			break
		}
	}
	return nil
}

// changeMark ends up in whatever is compiled from a changed C or C++ file.
const changeMark = "changed by mk2x verify"

// editFile makes a change that no build minds.
func (s *session) editFile() error {
	addition := "\n"
	if slices.Contains([]string{".c", ".cc", ".cpp", ".cxx", ".h", ".hh", ".hpp"}, filepath.Ext(s.change)) {
		addition = "\n#if defined(__GNUC__) && !defined(__ASSEMBLER__) && !defined(__ASSEMBLY__) && !defined(MK2X_VERIFY_MARK)\n" +
			"#define MK2X_VERIFY_MARK\nstatic const char mk2x_verify_mark[] __attribute__((used)) = \"" + changeMark + "\";\n#endif\n"
	}
	target, err := os.OpenFile(filepath.Join(s.tree, s.change), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = target.WriteString(addition)
	return errors.Join(err, target.Close())
}
