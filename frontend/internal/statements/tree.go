package statements

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

// tree is the disk, as all passes see it.
type tree struct {
	ctx    context.Context
	root   string
	flags  *makeflags.Options
	strict bool
	cache  *disk.Cache
	// texts and ignored are by absolute path; files lists those of the whole tree, once they are needed.
	texts   map[string]string
	ignored map[string]bool
	files   []string
}

// openTree returns the folder after -C too. The root is the starting folder, unless -C leads out of that.
func openTree(ctx context.Context, options Options, flags *makeflags.Options) (t *tree, dir string, err error) {
	t = &tree{ctx: ctx, flags: flags, strict: options.Strict, cache: disk.NewCache(), texts: map[string]string{}, ignored: map[string]bool{}}
	if t.root, err = filepath.EvalSymlinks(options.Dir); err != nil {
		return nil, "", err
	}
	dir = t.root
	for _, next := range flags.Dirs {
		if dir, err = filepath.EvalSymlinks(disk.Join(dir, next)); err != nil {
			return nil, "", fmt.Errorf("cannot enter the folder %s: %w", next, errors.Unwrap(err))
		}
	}
	if !filepath.IsLocal(t.show(dir)) {
		t.root = dir
	}
	return t, dir, nil
}

// show returns an absolute path as seen from the root.
func (t *tree) show(file string) string {
	if relative, err := filepath.Rel(t.root, file); err == nil {
		return relative
	}
	return file
}

// locate returns a name's absolute path, with no link among its folders.
func locate(dir, name string) string {
	folder := disk.Join(dir, filepath.Dir(name))
	if resolved, err := filepath.EvalSymlinks(folder); err == nil {
		folder = resolved
	}
	return filepath.Join(folder, filepath.Base(name))
}

func isFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

func isDir(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

var defaultMakefiles = []string{"GNUmakefile", "makefile", "Makefile"}

func (t *tree) defaultMakefile(dir string) string {
	for _, name := range defaultMakefiles {
		if t.cache.Dir(dir).Has(name) && isFile(filepath.Join(dir, name)) {
			return name
		}
	}
	return ""
}

func (t *tree) read(name string) (string, error) {
	if known, ok := t.texts[name]; ok {
		return known, nil
	}
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return "", errors.New("it is not a plain file")
	}
	file, err := os.Open(name)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, text.MaxLength+1))
	if err != nil {
		return "", errors.Unwrap(err)
	} else if len(data) > text.MaxLength {
		return "", text.ErrTooLong
	}
	t.texts[name] = syntax.Decode(string(data))
	return t.texts[name], nil
}

// isIgnored reports whether git keeps a file out of the repository: it is then generated, or private.
func (t *tree) isIgnored(file string) bool {
	ignored, known := t.ignored[file]
	if !known {
		ignored = exec.CommandContext(t.ctx, "git", "-C", t.root, "check-ignore", "-q", file).Run() == nil
		t.ignored[file] = ignored
	}
	return ignored && (file == t.root || !t.isIgnored(t.root))
}

// matching returns the files of the tree that a word with unknown parts may name.
func (t *tree) matching(word string) []string {
	if t.files == nil {
		_ = filepath.WalkDir(t.root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil || name == t.root:
			case entry.IsDir() && (entry.Name() == ".git" || entry.Name() == ".mk2x" || entry.Name() == "node_modules"):
				return filepath.SkipDir
			case !entry.IsDir():
				t.files = append(t.files, name)
			}
			return nil
		})
	}
	pattern, err := regexp.Compile("(^|/)" + strings.ReplaceAll(regexp.QuoteMeta(filepath.Clean(word)), unknown, ".*") + "$")
	if err != nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(t.files), func(name string) bool { return !pattern.MatchString(name) })
}
