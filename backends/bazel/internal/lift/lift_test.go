package lift

import (
	"runtime"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
)

func TestPlatformOf(t *testing.T) {
	for target, want := range map[string]string{
		"arm-none-eabi":          "cpu:arm os:none",
		"aarch64-none-linux-gnu": "cpu:aarch64 os:linux",
		"x86_64-w64-mingw32":     "cpu:x86_64 os:windows",
		"avr":                    "os:none",
		"musl":                   "",
	} {
		if got := strings.ReplaceAll(strings.Join(platformOf(target), " "), "@platforms//", ""); got != want {
			t.Errorf("%s: got %q, want %q", target, got, want)
		}
	}
}

func TestWhichLinksNeedGNULd(t *testing.T) {
	for option, want := range map[string]bool{
		"-lm":                      false,
		"-Wl,-soname,libx.so.1":    false,
		"-Wl,-z,relro,--as-needed": false,
		"-fuse-ld=lld":             false,
		"-Wl,-T,":                  true,
		"-Wl,--default-symver":     true,
	} {
		flags := chooseLinker(&plan.Link{Options: []plan.Option{{Text: option}}}, &target{Rule: &rule.Rule{}})
		if got := len(flags) > 0; got != (want && runtime.GOOS == "linux") {
			t.Errorf("%s: got %q", option, flags)
		}
	}
}
