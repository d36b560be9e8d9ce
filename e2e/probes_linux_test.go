package e2e

import (
	"strings"
	"testing"
	"time"
)

// probing asks in the ways that real makefiles do, the last of them as Kbuild does.
const probing = `export PKG_CONFIG_PATH = $(CURDIR)/../pc
try = $(shell set -e; TMP=.tmp_$$$$/tmp; trap "rm -rf .tmp_$$$$" EXIT; mkdir -p .tmp_$$$$; \
  if ($1) >/dev/null 2>&1; then echo y; else echo n; fi)
VERSION := $(shell pkg-config --modversion x)
ifeq ($(shell echo '#include <x.h>' | cc -I../inc -E - >/dev/null 2>&1 && echo y),y)
HEADER = y
endif
LINKS := $(call try,cc -x c /dev/null -x none -shared -L../inc -lx -o "$$TMP")
.PHONY: all
all: $(wildcard *.in) ; @echo "$(VERSION) $(HEADER) $(LINKS)" >../result
`

// probesRun counts the probes that a command runs. Under strace none can be observed, so each is run in the ordinary way.
func (t *tree) probesRun(args ...string) (count int) {
	t.Helper()
	t.succeed(with([]string{"strace", "-f", "-o", "../trace", "-e", "trace=execve"}, args...)...)
	for line := range strings.Lines(t.read("../trace")) {
		if (strings.Contains(line, `["cc", `) || strings.Contains(line, `["pkg-config", `)) && !strings.Contains(line, "ENOENT") {
			count++
		}
	}
	return count
}

func TestProbesAreRemembered(t *testing.T) {
	t.Parallel()
	for name, route := range map[string]struct{ convert, build []string }{
		"ninja": {[]string{"mk2x", "ninja"}, []string{"ninja"}},
		"go":    {[]string{"mk2x", "go", "--binary", "../build"}, []string{"../build"}},
		"go -j": {[]string{"mk2x", "go", "--binary", "../build"}, []string{"../build", "-j2"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A file that has only just changed is not relied on.
			settle := func() { time.Sleep(50 * time.Millisecond) }
			tr := newTree(t, "Makefile", probing, "../pc/x.pc", "Name: x\nDescription: x\nVersion: 1\n", "../inc/other", "")
			want := func(result string, probes int, build ...string) {
				t.Helper()
				if ran := tr.probesRun(build...); ran != probes || tr.read("../result") != result+"\n" {
					t.Errorf("%d probes ran and gave %q; want %d and %q", ran, tr.read("../result"), probes, result)
				}
			}
			settle()
			tr.succeed(route.convert...)
			want("1  n", 0, route.build...)
			want("1  n", 0, route.build...)
			want("1  n", 3, with([]string{"env", "MK2X_NO_PROBE_CACHE=1"}, route.build...)...)

			tr.succeed("sed", "-i", "s/1/2/", "../pc/x.pc")
			want("2  n", 1, route.build...)

			// The graph no longer holds: Ninja converts again, and the Go program evaluates the makefile.
			tr.succeed("sh", "-c", "touch ../inc/x.h new.in; ar rc ../inc/libx.a")
			settle()
			tr.succeed(route.build...)
			want("2 y y", 0, route.build...)
		})
	}
}
