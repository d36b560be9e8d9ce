package verify

import (
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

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
		if scratch.IsToolFile(entry) || entry.Name() == ".git" {
			return scratch.Skip(entry)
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
