package deferred

import (
	"os/exec"
	"strings"
	"testing"
)

func TestQuotedTextSurvivesBash(t *testing.T) {
	for _, text := range []string{"plain", "it's", `"$HOME" and 'a' \ ` + "`b`", "two\nlines '", "/top/file and /topmost"} {
		out, err := exec.CommandContext(t.Context(), "bash", "-c", "tree=/top; printf %s "+quote([]piece{{text: text}}, "/top")).Output()
		if err != nil || string(out) != text {
			t.Errorf("%q became %q, %v", text, out, err)
		}
	}
}

func TestDefinesAreCutFromACommand(t *testing.T) {
	for command, want := range map[string]string{
		"cc -DA=1 -DV=\\\"`git describe`\\\" -c a.c":    "cc -DA=1 -c a.c",
		`echo CC -DV=$(date); cc "-DV=$(date)" -c a.c`:  "echo CC -DV=$(date); cc -c a.c",
		`cc -DV=$(cat $file) -c a.c`:                    "",
		"cc `flags` -c a.c":                             "",
		`cc -DV=$(date) -c a.c; cc -DV=$(uname) -c b.c`: "",
	} {
		got := ""
		if defines := FindDefines(nil, []string{command}); defines != nil {
			got = strings.Join(strings.Fields(defines.Cut([]string{command})[0]), " ")
		}
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", command, got, want)
		}
	}
}

func TestAsksAboutTools(t *testing.T) {
	for command, want := range map[string]bool{
		"pkg-config --libs x || echo -lx":   true,
		"sdl2-config --cflags":              true,
		"echo | gcc -Wx -E - && echo -Wx":   true,
		"sh -c 'uname -s || echo not'":      true,
		"git describe":                      false,
		"cat ~/.token":                      false,
		"vault kv get -field=key deploy/ci": false,
	} {
		if got := AsksAboutTools(command); got != want {
			t.Errorf("%s: got %v", command, got)
		}
	}
}
