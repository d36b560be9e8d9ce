package verify

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/internal/scenario"
)

var mk2x string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "verify-test-")
	if err == nil {
		_, err = scenario.Install(dir)
	}
	status := 1
	if mk2x = filepath.Join(dir, "mk2x"); err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		status = m.Run()
	}
	if err := os.RemoveAll(dir); err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

var program = map[string]string{
	"Makefile": "app: main.c liba.a\n\tcc -o app main.c liba.a\nliba.a: a.o\n\tar rcs $@ a.o\na.o: a.c a.h\n\tcc -DLEVEL=1 -c a.c -o a.o\n" +
		"clean:\n\trm -f app liba.a a.o\n",
	"main.c": "int level(void);\nint main(void) { return level(); }\n",
	"a.c":    "#include \"a.h\"\nint level(void) { return LEVEL; }\n#if LEVEL == 1\nint first;\n#endif\n",
	"a.h":    "int level(void);\n",
}

// newOptions writes a tree, in whose files ROOT stands for its path.
func newOptions(t *testing.T, backend string, files map[string]string) Options {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := scenario.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(text, "ROOT", dir)), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return Options{Backend: backend, Dir: dir, Env: os.Environ(), Mk2x: mk2x}
}

// breakConversion returns an mk2x that edits a file after converting.
func breakConversion(t *testing.T, file, edit string) string {
	t.Helper()
	wrapper := filepath.Join(t.TempDir(), "broken")
	script := fmt.Sprintf("#!/bin/sh\n%s \"$@\" || exit\ncase $1 in ninja|bazel) sed '%s' %s >.t && cat .t >%[3]s && rm .t;; esac\n", mk2x, edit, file)
	if err := scenario.WriteFile(wrapper, []byte(script), 0o777); err != nil {
		t.Fatal(err)
	}
	return wrapper
}

// verified also checks that the user's tree is left alone.
func verified(t *testing.T, opts Options) *Report {
	t.Helper()
	before, err := scan(opts.Dir, nil, true)
	if err != nil {
		t.Fatal(err)
	}
	report, err := Run(context.Background(), opts)
	if err != nil {
		t.Fatal(err)
	}
	if after, err := scan(opts.Dir, nil, true); err != nil || !cmp.Equal(before, after, cmp.AllowUnexported(file{})) {
		t.Errorf("the tree changed (%v)", err)
	}
	return report
}

func kinds(r *Report) string {
	var found []string
	for _, d := range r.Differences {
		found = append(found, d.Build+" "+d.Kind+" "+d.File)
	}
	return strings.Join(found, ", ")
}

func TestTrueConversionMatches(t *testing.T) {
	for backend, want := range map[string][]int{"ninja": {3, 0, 3}, "go": {3, 0, 3}, "bazel": {2, 2, 2}} {
		t.Run(backend, func(t *testing.T) {
			opts := newOptions(t, backend, program)
			opts.Change = "a.h"
			report := verified(t, opts)
			var compared []int
			for _, build := range report.Builds {
				compared = append(compared, build.Compared)
			}
			if !report.Equal || !cmp.Equal(compared, want) {
				t.Errorf("got\n%s", report)
			}
		})
	}
}

func TestCatchesWrongCommand(t *testing.T) {
	opts := newOptions(t, "ninja", program)
	opts.Mk2x = breakConversion(t, "build.ninja", "s/LEVEL=1/LEVEL=2/")
	report := verified(t, opts)
	if report.Equal || len(report.Differences) != 3 {
		t.Fatalf("got\n%s", report)
	}
	d := report.Differences[0]
	if d.File != "a.o" || d.Line != "Makefile:6" || !strings.Contains(d.MakeCommand, "LEVEL=1") || !strings.Contains(d.BackendCommand, "LEVEL=2") {
		t.Errorf("got\n%s", report)
	}
}

func TestCatchesLostDependency(t *testing.T) {
	opts := newOptions(t, "ninja", map[string]string{"Makefile": "out: in extra\n\tcp in out\n", "in": "", "extra": "", "other": ""})
	opts.Change, opts.Mk2x = "extra", breakConversion(t, "build.ninja", "/^build out/s/extra/other/")
	if report := verified(t, opts); kinds(report) != "change stale out" {
		t.Errorf("got\n%s", report)
	}
}

func TestCatchesFailingBuild(t *testing.T) {
	opts := newOptions(t, "ninja", program)
	opts.Mk2x = breakConversion(t, "build.ninja", "s/-DLEVEL=1/-fno-such-option/")
	if report := verified(t, opts); kinds(report) != "clean failed " || !strings.Contains(report.String(), "no-such-option") {
		t.Errorf("got\n%s", report)
	}
}

func TestCatchesLostSymbol(t *testing.T) {
	opts := newOptions(t, "bazel", program)
	opts.Mk2x = breakConversion(t, "BUILD.bazel", "s/LEVEL=1/LEVEL=2/")
	if report := verified(t, opts); kinds(report) != "clean symbols liba.a" || !strings.Contains(report.String(), "missing: first;") {
		t.Errorf("got\n%s", report)
	}
}

func TestSetsAsideUnstableFiles(t *testing.T) {
	report := verified(t, newOptions(t, "ninja", map[string]string{"Makefile": "all: pid here\npid:\n\techo $$$$ >$@\nhere:\n\techo $$PWD $$PATH >$@\n"}))
	if !report.Equal || !cmp.Equal(report.SetAside, []string{"pid"}) {
		t.Errorf("got\n%s", report)
	}
}

func TestTreeThatNamesItsOwnPath(t *testing.T) {
	opts := newOptions(t, "ninja", map[string]string{"out/Makefile": "all:\n\tcd ROOT/out && cp ROOT/in copy\n", "in": "text"})
	opts.Args = []string{"-C", "out"}
	if report := verified(t, opts); !report.Equal || report.Builds[0].Compared != 1 {
		t.Errorf("got\n%s", report)
	}
}

func TestBuiltTree(t *testing.T) {
	opts := newOptions(t, "ninja", map[string]string{"Makefile": "out:\n\ttouch out\nclean:\n\trm out\n", "out": ""})
	if report := verified(t, opts); !strings.Contains(report.String(), "--clean") {
		t.Errorf("got\n%s", report)
	}
	opts.Clean = "clean"
	if report := verified(t, opts); !report.Equal || report.Builds[0].Compared != 1 {
		t.Errorf("got\n%s", report)
	}
}

func TestBadRequests(t *testing.T) {
	for want, change := range map[string]func(*Options){
		"no backend":        func(o *Options) { o.Backend = "cmake" },
		"nothing is built":  func(o *Options) { o.Args = []string{"-n"} },
		"--change":          func(o *Options) { o.Change = "absent" },
		"not inside --root": func(o *Options) { o.Root = t.TempDir() },
		"found no GNU make": func(o *Options) { o.Make = "true" },
		"make's own clean":  func(o *Options) { o.Args = []string{"unknown-goal"} },
		"conversion failed": func(o *Options) { o.ConvertArgs = []string{"--no-such-option"} },
	} {
		opts := newOptions(t, "ninja", map[string]string{"Makefile": "all:\n"})
		change(&opts)
		if _, err := Run(context.Background(), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
