package e2e

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/internal/scenario"
)

type finding struct{ Kind, Target, File, At string }

// audit returns the findings, and checks that the exit status and the verdict agree with them.
func (t *tree) audit(args ...string) []finding {
	t.Helper()
	result := t.run(with([]string{"mk2x", "audit", "--json"}, args...)...)
	var report struct {
		Version  int
		Findings []finding
	}
	if err := json.Unmarshal([]byte(result.Out), &report); err != nil || report.Version != 1 || report.Findings == nil {
		t.Fatalf("status %d, %v:\n%s%s", result.Status, err, result.Out, result.Err)
	}
	races := slices.ContainsFunc(report.Findings, func(f finding) bool { return f.Kind == "race" })
	if result.Status != min(len(report.Findings), 1) || races != strings.Contains(result.Err, "not safe to convert with -j") {
		t.Errorf("status %d for %v:\n%s", result.Status, report.Findings, result.Err)
	}
	return report.Findings
}

// withMake is the same folder, where make is GNU make.
func (t *tree) withMake() *tree {
	return &tree{t.T, t.dir, append(slices.Clone(t.env), "PATH="+os.Getenv("PATH"))}
}

func auditTree(t *testing.T, c *scenario.Case) (tr *tree, want []string) {
	tr = newTree(t)
	for _, file := range c.Files {
		if file.Name == "findings" {
			want = strings.Split(strings.TrimSpace(file.Text), "\n")
		} else {
			tr.write(file.Name, file.Text)
		}
	}
	for _, build := range c.Builds[1:] {
		tr.withMake().succeed("sh", "-ec", build.Prepare)
	}
	return tr, want
}

func TestAudit(t *testing.T) {
	t.Parallel()
	cases, err := scenario.Load("../testdata/audit")
	must(t, err)
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			tr, want := auditTree(t, c)
			args := c.Builds[0].Args
			var findings []finding
			tr.keeps(func() { findings = tr.audit(args...) })
			var got []string
			for _, f := range findings {
				got = append(got, strings.Join([]string{f.Kind, f.Target, f.File, f.At}, " "))
			}
			slices.Sort(got)
			if diff := cmp.Diff(want, got); diff != "" {
				t.Fatal(diff)
			}
			if len(findings) > 0 {
				built, _ := auditTree(t, c)
				confirmWithMake(built.withMake(), findings)
				followAdvice(tr, args)
			}
		})
	}
}

// confirmWithMake wants GNU make to leave each target as it is, when told that its missing prerequisite is new.
func confirmWithMake(t *tree, findings []finding) {
	for _, f := range findings {
		if f.Kind != "missing-prerequisite" {
			continue
		}
		t.succeed("sh", "-c", "make")
		before, err := os.Stat(filepath.Join(t.dir, f.Target))
		must(t, err)
		dir := path.Dir(f.At)
		target, _ := filepath.Rel(dir, f.Target)
		file, _ := filepath.Rel(dir, f.File)
		t.succeed("sh", "-c", `make -C "$0" -W "$1" "$2"`, dir, file, target)
		if after, err := os.Stat(filepath.Join(t.dir, f.Target)); err != nil || !after.ModTime().Equal(before.ModTime()) {
			t.Errorf("make does rebuild %s for %s", f.Target, f.File)
		}
	}
}

// followAdvice adds the lines that the report gives, and wants the findings gone.
func followAdvice(t *tree, args []string) {
	text := t.run(with([]string{"mk2x", "audit", "--all"}, args...)...).Out
	for _, match := range regexp.MustCompile(`(?m)^  add to (.*):\n((?:    .*\n)+)`).FindAllStringSubmatch(text, -1) {
		t.write(match[1], t.read(match[1])+match[2])
	}
	if left := t.audit(args...); len(left) > 0 {
		t.Errorf("%v is left after following:\n%s", left, text)
	}
}

func TestAuditAdviceLeavesCommandsAlone(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: out\nout: in ; sh script $^ >$@\n", "in", "", "script", `echo "$@"`)
	followAdvice(tr, nil)
	if tr.withMake().succeed("sh", "-c", "make && ! make -q -W script"); tr.read("out") != "in\n" {
		t.Errorf("the recipe was given %q", tr.read("out"))
	}
}

func TestAuditGroupsFindings(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "common", "", "Makefile", "N := $(shell seq 300)\nall: $(N)\n$(foreach n,$(N),$(eval $n: ; @: <common >$n))\n")
	out := tr.run("mk2x", "audit").Out
	tr.contains(out, "300 findings share this cause", "--all prints them", "300 missing prerequisites, 0 races", "It is safe to convert with -j.")
	if strings.Count(out, "missing-prerequisite") != 1 || strings.Count(out, "\n") > 20 {
		t.Errorf("not one short entry:\n%s", out)
	}
}

func TestAuditSaysWhatItHasNotSeen(t *testing.T) {
	t.Parallel()
	gnu, err := exec.LookPath("make")
	must(t, err)
	tr := newTree(t, "Makefile", "all: a b shipped ; "+gnu+" a\na b shipped: ; touch $@\nclean: ; rm shipped\n", "shipped", "")
	tr.contains(tr.succeed("mk2x", "audit").Out, "up to date: shipped", "another make program, started by all", "as far as it was audited")
	if out := tr.succeed("mk2x", "audit", "--clean", "clean").Out; strings.Contains(out, "shipped") {
		t.Errorf("after cleaning:\n%s", out)
	}
}

func TestAuditOfAFolderThatLooksAbove(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "../in", "", "../extra", "")
	tr.write("Makefile", "near: ../in ; cat $< ../extra >$@\nfar: "+filepath.Dir(tr.dir)+"/in ; cp $< $@\n")
	tr.refuse([]string{"mk2x", "audit"}, "outside the copied folder", "--root")
	tr.contains(tr.succeed("mk2x", "audit", "far").Out, "not audited: files outside the tree")
	if got := tr.audit("--root", ".."); !slices.Equal(got, []finding{{"missing-prerequisite", "tree/near", "extra", "tree/Makefile:1"}}) {
		t.Errorf("got %v", got)
	}
}

func TestAuditRefuses(t *testing.T) {
	t.Parallel()
	audit := []string{"mk2x", "audit"}
	tr := newTree(t, "Makefile", "fail: ; echo oops; false\nescape: ; cp /dev/null \"$$(tr -d '\\0' <home)/new\"\nnest: ; mk2x audit 2>&1\n")
	tr.write("home", tr.dir+"\x00")
	tr.keeps(func() {
		tr.refuse(audit, "failed in the copy", "oops", "Makefile:1")
		tr.refuse(with(audit, "-n"), "nothing is built")
		tr.refuse(with(audit, "--no-such-option"), "no-such-option")
		tr.refuse(with(audit, "escape"), "was about to change "+tr.dir+"/new")
		tr.refuse(with(audit, "nest"), "could not be followed in full")
	})
	// A process that is traced cannot trace its children.
	traced := with([]string{"strace", "-f", "-o", os.DevNull, "-e", "trace=none"}, audit...)
	if result := tr.run(traced...); result.Status != 2 || !regexp.MustCompile(`^mk2x: commands cannot be observed here: .*\n$`).MatchString(result.Err) {
		t.Errorf("without ptrace: status %d, %q", result.Status, result.Err)
	}
}

func TestAuditCleansUpWhenInterrupted(t *testing.T) {
	t.Parallel()
	tr, temporary, fifo := newTree(t), t.TempDir(), filepath.Join(t.TempDir(), "started")
	must(t, syscall.Mkfifo(fifo, 0o600))
	tr.write("Makefile", "all: ; exec >"+fifo+"; echo started; sleep 1000\n")
	cmd := exec.Command(filepath.Join(string(bin), "mk2x"), "audit")
	cmd.Dir, cmd.Env = tr.dir, append(tr.env, "TMPDIR="+temporary)
	must(t, cmd.Start())
	pipe, err := os.Open(fifo)
	must(t, err)
	defer pipe.Close()
	lines := bufio.NewScanner(pipe)
	lines.Scan()
	must(t, cmd.Process.Signal(syscall.SIGTERM))
	// The pipe ends once the recipe's processes have.
	if lines.Scan(); cmd.Wait() == nil {
		t.Error("the audit succeeded")
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}
