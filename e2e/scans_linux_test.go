package e2e

import (
	"strings"
	"testing"
	"time"
)

func TestCMakesScansAreRemembered(t *testing.T) {
	t.Parallel()
	for name, route := range map[string]struct{ convert, build []string }{
		"ninja": {[]string{"mk2x", "ninja"}, []string{"ninja"}},
		"go":    {[]string{"mk2x", "go", "--binary", "../build"}, []string{"../build"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := newTree(t, "CMakeLists.txt", "cmake_minimum_required(VERSION 3.10)\nset(CMAKE_C_COMPILER_FORCED ON)\nproject(p C)\nadd_executable(app app.c)\n",
				"app.c", "#include <stdio.h>\n#include \"a.h\"\nint main(void) { puts(WORD); }\n", "a.h", "#define WORD \"one\"\n")
			tr.succeed("cmake", "-G", "Unix Makefiles", "-DCMAKE_MAKE_PROGRAM=/bin/true", ".")
			tr.succeed(route.convert...)
			build := func(want string) {
				t.Helper()
				// A file that has only just changed is not relied on.
				time.Sleep(50 * time.Millisecond)
				tr.succeed(route.build...)
				tr.contains(tr.succeed("./app").Out, want)
			}
			scans := func(before ...string) bool {
				tr.succeed(with(with(before, "strace", "-f", "-o", "../trace", "-e", "trace=execve"), route.build...)...)
				return strings.Contains(tr.read("../trace"), `"-E", "cmake_depends"`)
			}
			for _, word := range []string{"two", "three"} {
				// A header that only the last compilation has named.
				tr.write("a.h", "#include \""+word+".h\"\n", word+".h", "#define WORD \"new\"\n")
				for range 4 {
					build("new")
				}
				if scans() || !scans("env", "MK2X_NO_PROBE_CACHE=1") {
					t.Error("the scan is not remembered, or is although that is turned off")
				}
				tr.write(word+".h", "#define WORD \""+word+"\"\n")
				build(word)
			}
		})
	}
}
