package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
)

func TestRehearsalTellsStepsApart(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", `V := $(shell cat version)
all: direct late ; cat $(CURDIR)/sub/a sub/b >both
direct: ; $(MAKE) -j4 -C sub a
late: ; sh script
check: ; false
`, "script", "cd sub && make b && cat b >../copy\n", "version", "", "sub/Makefile", "a b: ; cp in $@\n", "sub/in", "")
	stage, err := rehearsal.Open(t.Context(), rehearsal.Options{Dir: tr.dir, Env: tr.env, Mk2x: filepath.Join(string(bin), "mk2x")})
	must(t, err)
	defer stage.Close()
	build, err := stage.Make(t.Context())
	must(t, err)
	must(t, build.Failure)
	var got []string
	for _, e := range build.Events {
		verb := map[observe.Op]string{observe.Read: "reads", observe.Write: "writes"}[e.Op]
		if verb == "" || !rehearsal.Inside(e.Path) {
			continue
		}
		who := "make in " + e.Step.Make.Dir
		if target := e.Step.Target; target != nil {
			who = fmt.Sprint(target.Label(), " at ", target.Pos)
		}
		got = append(got, fmt.Sprint(who, " ", verb, " ", e.Path))
	}
	want := `make in . reads Makefile
make in . reads version
make in sub reads sub/Makefile
sub/a at sub/Makefile:1 reads sub/in
sub/a at sub/Makefile:1 writes sub/a
late at Makefile:4 reads script
make in sub reads sub/Makefile
sub/b at sub/Makefile:1 reads sub/in
sub/b at sub/Makefile:1 writes sub/b
late at Makefile:4 writes copy
late at Makefile:4 reads sub/b
all at Makefile:2 writes both
all at Makefile:2 reads sub/a
all at Makefile:2 reads sub/b`
	if diff := cmp.Diff(strings.Split(want, "\n"), got); diff != "" || build.Incomplete != "" {
		t.Error(build.Incomplete, diff)
	}
	if last := build.Steps[len(build.Steps)-1]; last.Commands[0].Text != "cat "+stage.Root+"/sub/a sub/b >both" {
		t.Errorf("the last command is %q", last.Commands[0].Text)
	}
	if caller := build.Makes[2].Caller.Target.Name; caller != "late" {
		t.Errorf("the script's make belongs to %s", caller)
	}
	tr.succeed("test", "!", "-e", "both")
	build, err = stage.Make(t.Context(), "check")
	must(t, err)
	if build.Failure == nil || !build.Steps[0].Target.Failed {
		t.Error("a failure went unnoticed")
	}
}
