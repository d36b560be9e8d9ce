package submake

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// diskHost answers from a real folder.
type diskHost struct {
	dir    string
	env    map[string]string
	pieces []Piece
	ran    []string
}

func (h *diskHost) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(h.dir, name)
}

func (h *diskHost) Exists(name string) (bool, bool) {
	info, err := os.Stat(h.path(name))
	return err == nil, err == nil && info.IsDir()
}

func (h *diskHost) Glob(pattern string) []string {
	matches, _ := filepath.Glob(h.path(pattern))
	for i := range matches {
		matches[i] = strings.TrimPrefix(matches[i], h.dir+"/")
	}
	return matches
}

func (h *diskHost) Output(script string) (string, int, error) {
	h.ran = append(h.ran, script)
	cmd := exec.Command("/bin/sh", "-c", script)
	cmd.Dir = h.dir
	out, _ := cmd.Output()
	return string(out), cmd.ProcessState.ExitCode(), nil
}

func (h *diskHost) Getenv(name string) (string, bool) {
	value, ok := h.env[name]
	return value, ok
}

func (h *diskHost) Emit(p Piece) error {
	h.pieces = append(h.pieces, p)
	return nil
}

func newHost(t *testing.T) *diskHost {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"a/Makefile", "b/Makefile", "c/other", "list"} {
		file := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o777), os.WriteFile(file, []byte("b a\n"), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return &diskHost{dir: dir, env: map[string]string{"KEPT": "outer", "MFLAGS": "-s -Iinc", "MAKELEVEL": "1"}}
}

// outline marks calls with "*" and ignored pieces with "-".
func outline(pieces []Piece) string {
	var lines []string
	for _, p := range pieces {
		line := p.Script
		if p.Call != nil {
			line = "*" + line
		}
		if p.Ignore {
			line = "-" + line
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, " ¦ ")
}

// descend is a recursive target in the manner of the generated ones: it reads make's flags to choose a failure handler.
const descend = `bad=; if (want=k; cut () { f=` + "`printf '%s\\n' \"$f\" | sed \"s/$1.*$//\"`" + `; }; seen=no; \
  if { if test -z "$MAKELEVEL"; then false; else true; fi; }; then flags=$MFLAGS; fi; \
  for f in $flags; do case $f in *=*|--*) continue;; -*I?*) cut I;; esac; case $f in *$want*) seen=yes; break;; esac; done; \
  test $seen = yes); then handler='bad=yes'; else handler='exit 1'; fi; \
goal=` + "`echo all-below | sed s/-below//`" + `; \
for d in DIRS; do echo "Making $goal in $d"; if test "$d" = .; then here=$goal-here; else here=$goal; fi; \
  (CDPATH="${ZSH_VERSION+.}:" && cd $d && make $here) || eval $handler; done; test -z "$bad"`

var folded = []struct{ script, want string }{
	{"make -C a all", "*make -C a all"},
	{"cd a && /usr/bin/gmake 'X=1 2'", "*cd a && make 'X=1 2'"},
	{"cd a; T=warm make show", "*cd a && T=warm make show"},
	{"mkdir -p o && cd o && make -f ../m && cp *.x ..", "mkdir -p o ¦ *cd o && make -f ../m ¦ cd o && cp *.x .."},
	{"for d in a b; do make -C $d; done", "-*make -C a ¦ *make -C b"},
	{"for d in a b; do make -C $d || exit $?; done", "*make -C a ¦ *make -C b"},
	{`set -e; for d in a b; do echo "in $d"; (cd $d && make); done`, "echo 'in a' ¦ *cd a && make ¦ echo 'in b' ¦ *cd b && make"},
	{"for d in a b; do cd $d && make && cd ..; done", "*cd a && make ¦ *cd b && make"},
	{"for d in *; do if [ -f $d/Makefile ]; then make -C $d; fi; done", "-*make -C a ¦ -*make -C b"},
	{"for d in `cat list`; do make -C $d || exit 1; done", "*make -C b ¦ *make -C a"},
	{"make a || true; make b || { echo broken; exit 2; }", "-*make a ¦ *make b"},
	{"r=0; for d in a b; do make -C $d || r=1; done; exit $r", "*make -C a ¦ *make -C b"},
	{"for d in a b; do test -d $d || continue; make -C $d || r=1; done; test -z \"$r\"", "*make -C a ¦ *make -C b"},
	{"for d in a b; do make -C $d; r=$?; done; exit $r", "-*make -C a ¦ *make -C b"},
	{"export A=1; B=2; KEPT=3; unset C; env D=4 make; touch $B$HOME", "-*unset C && A=1 KEPT=3 D=4 make ¦ unset C && export A=1 KEPT=3 && B=2 && touch $B$HOME"},
	{"go() { make -C $1 \"$2\" || return 1; }; go a 'x y' && go b z", "*make -C a 'x y' ¦ *make -C b z"},
	{"test -f list || make list", ""},
	{"test -f nothing && make", "exit 1"},
	{"test -d o || mkdir o; make", "-test -d o || mkdir o ¦ *make"},
	{"for f in *.c; do cp $f a; done; rm -f x; make", "-( for f in *.c; do cp $f a; done ); rm -f x ¦ *make"},
	{"set -e; test -f x && rm x; make", "set -e; test -f x && rm x\n: ¦ *make"},
	{"if grep -q b list; then make yes; else make no; fi", "*make yes"},
	{"touch x && test -f x && make", "touch x && test -f x ¦ *make"},
	{"i=0; while [ $i -lt 2 ]; do make N=$i || exit; i=$((i+1)); done", "*make N=0 ¦ *make N=1"},
	{"sh -ec 'cd a; make x; exec make y; echo no'", "*cd a && make x ¦ *cd a && make y"},
	{"m=make; eval \"$m -C a\" && ${MAKE:-make} -C $(basename x/b)", "*make -C a ¦ *make -C b"},
	{"cd a && make && cd - >/dev/null && make", "*cd a && make ¦ pwd >/dev/null ¦ *make"},
	{"(case a in a) touch x;; esac; (echo y)) && make", "(\n\tcase a in a) touch x ;; esac\n\t(echo y)\n) ¦ *make"},
	{"cd new && make", "cd new ¦ *cd new && make"},
	{"echo a | tr a b > f && make", "echo a | tr a b >f ¦ *make"},
	{strings.Replace(descend, "DIRS", "a .", 1), "echo 'Making all in a' ¦ *cd a && make all ¦ echo 'Making all in .' ¦ *make all-here"},
}

func TestFolds(t *testing.T) {
	for _, c := range folded {
		h := newHost(t)
		err := Interpret(c.script, h.dir, false, h)
		if got := outline(h.pieces); err != nil || got != c.want {
			t.Errorf("%s\n got %s (%v)\nwant %s", c.script, got, err, c.want)
		}
	}
}

func TestLate(t *testing.T) {
	for script, reason := range map[string]string{
		"make | tee log":                       "pipeline",
		"make > log":                           "redirected",
		"(cd a && make) >/dev/null":            "redirected",
		"make & wait":                          "background",
		"x=$(make -s v); echo $x":              "what make prints",
		"echo `make -s v`":                     "what make prints",
		"make a || make b":                     "whether `make a` succeeds",
		"make || echo failed":                  "succeeds",
		"make || { rm -f x; exit 1; }":         "succeeds",
		"if ./probe; then make a; fi":          "`./probe` succeeds",
		"./gen; if test -f x; then make; fi":   "may have changed",
		"touch a/x; make a/*":                  "may have changed",
		"make a; make `cat list`":              "may read",
		"make $(./pick)":                       "may change files",
		"cd new; make":                         "does not exist yet",
		". ./env; make":                        "cannot follow",
		"while :; do x=1; done; make":          "does not end",
		"f() { f; }; f; make":                  "cannot follow",
		"e='eval $e'; eval $e; make":           "cannot follow",
		"ls | while read d; do make $d; done":  "pipeline",
		"make T=$$":                            "build time",
		"if [[ -d a && -d b ]]; then make; fi": "cannot follow",
		"make 'open":                           "not POSIX",
	} {
		h := newHost(t)
		var late *Late
		if err := Interpret(script, h.dir, false, h); !errors.As(err, &late) || !strings.Contains(late.Reason, reason) {
			t.Errorf("%s: got %v, want %q; pieces: %s", script, err, reason, outline(h.pieces))
		}
	}
}

func TestLongLoopsAreLinear(t *testing.T) {
	for _, flags := range []string{"-s", "-k"} {
		h := newHost(t)
		h.env["MFLAGS"] = flags
		// Quadratic work would run into the limit on steps.
		if err := Interpret(strings.Replace(descend, "DIRS", strings.Repeat("a b ", 3000), 1), h.dir, false, h); err != nil {
			t.Fatal(err)
		}
		if len(h.pieces) != 12000 || len(h.ran) > 0 || strings.Contains(outline(h.pieces), "-*") {
			t.Errorf("%s: %d pieces, ran %q", flags, len(h.pieces), h.ran)
		}
	}
}
