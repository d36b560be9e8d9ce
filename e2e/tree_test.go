package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/internal/scenario"
)

// tree is a scratch folder in which a test runs commands as a user would.
type tree struct {
	*testing.T
	dir string
	env []string
}

// newTree writes pairs of a file's name and its text.
func newTree(t *testing.T, pairs ...string) *tree {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	tr := &tree{t, filepath.Join(dir, "tree"), bin.Env()}
	must(t, os.Mkdir(tr.dir, 0o777))
	tr.write(pairs...)
	return tr
}

func exampleTree(t *testing.T) *tree {
	t.Helper()
	tr := newTree(t)
	must(t, os.CopyFS(tr.dir, os.DirFS("../testdata/example")))
	return tr
}

func (t *tree) write(pairs ...string) {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		must(t, scenario.WriteFile(filepath.Join(t.dir, pair[0]), []byte(pair[1]), 0o644))
	}
}

func (t *tree) read(name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(t.dir, name))
	must(t, err)
	return string(data)
}

func (t *tree) run(args ...string) scenario.Result {
	t.Helper()
	result, err := scenario.Command{Dir: t.dir, Env: t.env, Args: args}.Run()
	must(t, err)
	return result
}

func (t *tree) succeed(args ...string) scenario.Result {
	t.Helper()
	result, err := scenario.Command{Dir: t.dir, Env: t.env, Args: args}.Succeed()
	must(t, err)
	return result
}

// refuse wants exit status 2, and a short message that has each of the phrases.
func (t *tree) refuse(args []string, phrases ...string) {
	t.Helper()
	result := t.run(args...)
	if result.Status != 2 || len(result.Err) > 4000 {
		t.Errorf("%q: status %d and %d bytes of message:\n%.1000s", args, result.Status, len(result.Err), result.Err)
		return
	}
	t.contains(result.Err, phrases...)
}

func (t *tree) contains(text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is missing from:\n%.4000s", phrase, text)
		}
	}
}

// files returns the text of every file, mk2x's own among them.
func (t *tree) files() map[string]string {
	t.Helper()
	files := map[string]string{}
	must(t, filepath.WalkDir(t.dir, func(path string, entry os.DirEntry, err error) error {
		if name := strings.TrimPrefix(path, t.dir+"/"); err == nil && entry.Type().IsRegular() {
			files[name] = t.read(name)
		}
		return err
	}))
	return files
}

// keeps wants the action to leave every file as it was.
func (t *tree) keeps(action func()) {
	t.Helper()
	before := t.files()
	action()
	if diff := cmp.Diff(before, t.files()); diff != "" {
		t.Errorf("the tree changed:\n%.4000s", diff)
	}
}

// conversions are the commands that write a build, each with the file of its own that matters most.
var conversions = []struct {
	args []string
	main string
}{
	{[]string{"mk2x", "ninja"}, "build.ninja"},
	{[]string{"mk2x", "go", "--out", "builder"}, "builder/main.go"},
	{[]string{"mk2x", "bazel"}, "BUILD.bazel"},
}

func with(args []string, more ...string) []string { return slices.Concat(args, more) }
