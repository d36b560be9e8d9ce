package scenario

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// ErrMakeCrashed means that a signal ended make unexpectedly, so it cannot judge the case.
var ErrMakeCrashed = errors.New("GNU make crashed")

// Trial compares routes with GNU make on one case. All of them build at the same path, one after another.
type Trial struct {
	Case *Case
	Bin  Bin
	// Home is a scratch folder. The case is built in its subfolder "tree".
	Home string
	// Parallel builds with several jobs, and lets their lines come in any order.
	Parallel bool

	wants []outcome
}

func (t *Trial) tree() string { return filepath.Join(t.Home, "tree") }

// Expected checks that make fails in just the builds where the case says so. A slip in a case would otherwise test nothing.
func (t *Trial) Expected() error {
	if err := t.runMake(); err != nil {
		return err
	}
	for i, want := range t.wants {
		if fails := want.Status != 0; fails != t.Case.Builds[i].Fails {
			return fmt.Errorf("build %d: make's status is %d; a 'fails:' line must mark just the builds that fail\n%s", i+1, want.Status, want.Err)
		}
	}
	return nil
}

func (t *Trial) runMake() error {
	if t.wants != nil {
		return nil
	}
	if err := t.Case.Unpack(t.tree()); err != nil {
		return err
	}
	var wants []outcome
	b := builder{Trial: t, route: GNU}
	for _, build := range t.Case.Builds {
		want, err := b.next(build)
		if err != nil {
			return err
		}
		if want.Status < 0 && !build.Fails {
			return ErrMakeCrashed
		}
		wants = append(wants, want)
	}
	t.wants = wants
	return nil
}

// Check returns the first difference between a route and make.
func (t *Trial) Check(route Route) error {
	if err := t.runMake(); err != nil {
		return err
	}
	if err := t.Case.Unpack(t.tree()); err != nil {
		return err
	}
	b := builder{Trial: t, route: route}
	for i, build := range t.Case.Builds {
		got, err := b.next(build)
		if err == nil {
			err = t.compare(route, t.wants[i], got)
		}
		if err != nil {
			return fmt.Errorf("build %d via %s: %w", i+1, route, err)
		}
	}
	return nil
}

func (t *Trial) compare(route Route, want, got outcome) error {
	switch {
	case (want.Status == 0) != (got.Status == 0), route == Direct && want.Status != got.Status:
		return fmt.Errorf("status %d, but make's is %d\nmake:\n%s%shere:\n%s%s", got.Status, want.Status, want.Out, want.Err, got.Out, got.Err)
	case want.Status != 0:
		return nil
	case route == Bazel:
		return t.compareBazel(want)
	}
	wanted, printed := lines(want.Out), lines(got.Out)
	if route == Ninja || route == OldNinja {
		// Ninja chooses its own order and merges the two streams, and $(info) speaks during conversion.
		noise := lines(want.Err)
		printed = slices.DeleteFunc(append(lines(got.converted), printed...), func(line string) bool {
			return slices.Contains(noise, line) && !slices.Contains(wanted, line)
		})
		slices.Sort(wanted)
		slices.Sort(printed)
	} else {
		// Included makefiles are remade during conversion, so make's first lines may have come then.
		early := lines(got.converted)
		printed = append(early[:min(len(early), max(0, len(wanted)-len(printed)))], printed...)
	}
	if t.Parallel {
		slices.Sort(wanted)
		slices.Sort(printed)
	}
	if diff := cmp.Diff(wanted, printed, cmpopts.EquateEmpty()); diff != "" {
		return fmt.Errorf("output differs (-make +here):\n%s", diff)
	}
	if diff := cmp.Diff(want.files, got.files); diff != "" {
		return fmt.Errorf("files differ (-make +here):\n%s", diff)
	}
	return nil
}

func (t *Trial) compareBazel(want outcome) error {
	for _, name := range t.Case.Settings["bazel"] {
		got, err := content(filepath.Join(t.tree(), "bazel-bin", name))
		if err != nil {
			return err
		}
		if got != want.files[name] {
			return fmt.Errorf("bazel-bin/%s is %q, but make's is %q", name, got, want.files[name])
		}
	}
	files, err := Snapshot(t.tree())
	written := ""
	for name, text := range files {
		if filepath.Base(name) == "BUILD.bazel" {
			written += "\n" + text
		}
	}
	for _, rule := range t.Case.Settings["rules"] {
		if !strings.Contains(written, "\n"+rule+"(") {
			err = errors.Join(err, fmt.Errorf("no %s in the BUILD files", rule))
		}
	}
	return err
}

var (
	toolFile = regexp.MustCompile(`(^|/)(build\.ninja|\.ninja_\w+|\.mk2x|compile_commands\.json)(/|$)`)
	toolLine = regexp.MustCompile(`^((g?make|mk2x|ninja|build)(\[\d+\])?: |FAILED: )`)
)

func lines(text string) []string {
	return slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return line == "" || toolLine.MatchString(line) })
}

// Snapshot describes each file, folder and link under tree, except those of mk2x and Ninja.
func Snapshot(tree string) (map[string]string, error) {
	files := map[string]string{}
	err := filepath.WalkDir(tree, func(path string, entry fs.DirEntry, err error) error {
		name := strings.TrimPrefix(path, tree+"/")
		switch {
		case err != nil || path == tree || toolFile.MatchString(name):
		case entry.IsDir():
			files[name] = "(directory)"
		case entry.Type() == fs.ModeSymlink:
			files[name], err = os.Readlink(path)
			files[name] = "-> " + files[name]
		default:
			files[name], err = content(path)
		}
		return err
	})
	return files, err
}

func content(path string) (string, error) {
	data, err := os.ReadFile(path)
	if text := string(data); !strings.HasPrefix(text, "\x7fELF") && !strings.HasPrefix(text, "!<arch>") {
		return text, err
	}
	return "(binary)", err
}
