package submake

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// fakeMake reports its calls, and fails at the one numbered FAIL.
const fakeMake = `#!/bin/sh
read n <"$COUNT"; n=$((n + 1)); echo $n >"$COUNT"
echo "${PWD#$TOP} $* $A $B $KEPT $T"; test $n -ne $FAIL
`

// referee runs scripts, and the pieces made from them, under the real shell.
type referee struct {
	*testing.T
	bin string
}

func newReferee(t *testing.T) referee {
	bin := t.TempDir()
	if err := os.WriteFile(filepath.Join(bin, "make"), []byte(fakeMake), 0o777); err != nil {
		t.Fatal(err)
	}
	return referee{t, bin}
}

func (r referee) run(flags string, fail int, pieces []Piece) (out string, ok bool) {
	h, counter := newHost(r.T), filepath.Join(r.bin, "count")
	if err := os.WriteFile(counter, []byte("0\n"), 0o666); err != nil {
		r.Fatal(err)
	}
	env := []string{"PATH=" + r.bin + ":" + os.Getenv("PATH"), "TOP=" + h.dir, "COUNT=" + counter, fmt.Sprint("FAIL=", fail)}
	for name, value := range h.env {
		env = append(env, name+"="+value)
	}
	for _, p := range pieces {
		cmd := exec.Command("/bin/sh", flags, p.Script)
		cmd.Dir, cmd.Env = h.dir, env
		printed, err := cmd.Output()
		if out += string(printed); err != nil && !p.Ignore {
			return out, false
		}
	}
	return out, true
}

// check lets each of the first calls fail in turn. The outcome must agree, and so must the output, except that a
// script which is bound to fail may stop early.
func (r referee) check(flags, script string) (followed bool, err error) {
	h := newHost(r.T)
	if Interpret(script, h.dir, flags == "-ec", h) != nil {
		return false, nil
	}
	for fail := range 3 {
		want, wantOK := r.run(flags, fail, []Piece{{Script: script}})
		got, ok := r.run(flags, fail, h.pieces)
		if ok != wantOK || got != want && (ok || !strings.HasPrefix(want, got)) {
			return true, fmt.Errorf("sh %s %q, call %d failing: got %q %v, want %q %v\n%s", flags, script, fail, got, ok, want, wantOK, outline(h.pieces))
		}
	}
	return true, nil
}

func TestPiecesActAsScript(t *testing.T) {
	r := newReferee(t)
	for _, c := range folded {
		// These name a real make, or the real home folder.
		if strings.Contains(c.script, "gmake") || strings.Contains(c.script, "$HOME") {
			continue
		}
		for _, flags := range []string{"-c", "-ec"} {
			if _, err := r.check(flags, c.script); err != nil {
				t.Error(err)
			}
		}
	}
}

func randomScript(t *rapid.T, depth int) string {
	forms := []string{"make $v", "make x", "A=1 make", "echo $v", "v=1", "v=2", "export B=$v", "KEPT=$v", "true", "false", "exit 0",
		"exit 1", "test -z \"$v\"", "test -f list", "touch new", "grep -q z list", "set -e"}
	if depth > 0 {
		forms = []string{"%", "%", "{ %; %; }", "{ %; %; %; }", "{ % && %; }", "{ % || %; }", "( % )", "{ ! %; }", "(cd a && %)",
			"if %; then %; else %; fi", "if %; then %; fi", "for v in p q; do %; done", "for v in p q; do % || break; done",
			"case $v in 1|p) %;; esac", "{ f" + fmt.Sprint(depth) + "() { %; }; f" + fmt.Sprint(depth) + "; }"}
	}
	parts := strings.Split(rapid.SampledFrom(forms).Draw(t, "form"), "%")
	script := parts[0]
	for _, part := range parts[1:] {
		script += randomScript(t, depth-1) + part
	}
	return script
}

func TestRandomScripts(t *testing.T) {
	r := newReferee(t)
	tried, followed := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		script := randomScript(t, 2) + "; " + randomScript(t, 2)
		ok, err := r.check(rapid.SampledFrom([]string{"-c", "-ec"}).Draw(t, "flags"), script)
		if err != nil {
			t.Fatal(err)
		}
		tried++
		if ok {
			followed++
		}
	})
	t.Logf("%d of %d scripts were followed", followed, tried)
	if followed*2 < tried {
		t.Error("fewer than half were followed, and a script that is refused proves nothing")
	}
}
