package shell

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// summary writes the effects other than Words on one line.
func summary(e Effects) string {
	var parts []string
	list := func(label string, names ...string) {
		if len(names) > 0 && names[0] != "" {
			parts = append(parts, label+"="+strings.Join(names, ","))
		}
	}
	flag := func(label string, set bool) {
		if set {
			parts = append(parts, label)
		}
	}
	list("writes", e.Writes...)
	list("may", e.MayWrite...)
	list("removes", e.Removes...)
	list("dirs", e.MakesDirs...)
	list("depfile", e.Depfile)
	list("env", e.UsesEnv...)
	list("tools", e.Tools...)
	flag("compiles", e.Compiles)
	flag("wild", e.Wild)
	flag("readonly", e.ReadOnly)
	return strings.Join(parts, " ")
}

var analyzeCases = []struct{ script, want string }{
	{"cc -O2 -c src/a.c", "writes=a.o compiles"},
	{"cc -c -I inc a.c b.c", "writes=a.o,b.o compiles"},
	{"cd sub && x86_64-linux-gnu-gcc-12 -MMD -c a.c -o ../o/a.o", "writes=o/a.o,o/a.d depfile=o/a.d compiles"},
	{"ccache gcc -Wp,-MD,d/.a.o.d -c -o d/a.o a.c", "writes=d/a.o,d/.a.o.d depfile=d/.a.o.d compiles"},
	{"cc -MMD a.o -o app -Wl,-Map=app.map", "writes=app may=app.map,app.d compiles"},
	{"b=`echo l/a.lo | sed 's|[^/]*$|.deps/&|;s|\\.lo$||'`;\\\n/bin/bash ../libtool --tag=CC --mode=compile gcc -MT l/a.lo -MD -MP -MF $b.Tpo -c -o l/a.lo l/a.c &&\\\nmv -f $b.Tpo $b.Plo",
		"writes=l/a.lo,l/.deps/a.Plo may=l/.deps/a.Tpo removes=l/.deps/a.Tpo depfile=l/.deps/a.Plo compiles wild"},
	{"cc -c `test -f 'a.c' || echo './'`a.c", "writes=a.o compiles"},
	{"if cc -MD -MF t -c a.c; then mv t a.d; else rm -f t; exit 1; fi", "writes=a.o,a.d may=t removes=t depfile=a.d compiles"},
	{"rm -f l.a; ar rcs l.a a.o && ranlib l.a", "writes=l.a removes=l.a compiles"},
	{"echo a.o | xargs ar rcs l.a", "writes=l.a compiles"},
	{"echo l.a a.o | xargs ar rcs", "wild"},
	{"cmake -E cmake_echo_color --green Linking", "readonly"},
	{"cmake -E cmake_link_script link.txt", "compiles wild"},
	{"ar x l.a", "compiles wild"},
	{"mkdir -p o && cp a b o; install -m 644 c o; ln -sf x y", "writes=o/a,o/b,o/c,y dirs=o"},
	{"cp -r a b", "writes=b wild"},
	{"cp *.h inc/", "wild"},
	{"rm -rf *.o 'a b'", "removes=*.o,a b"},
	{"gen > t; cmp -s t h || mv t h", "may=t,h removes=t wild"},
	{"test -f a && touch b; touch c", "writes=c may=b"},
	{"test -f a && exit 0; touch c", "may=c"},
	{"{ cd d; echo a; } > out", "writes=out"},
	{"> empty", "writes=empty"},
	{"for f in a b; do echo $f | tee $f.txt; done", "writes=a.txt,b.txt"},
	{"for f in *.c; do touch $f.x; done", "wild"},
	{"cd $D && touch x", "env=D wild"},
	{"echo x > $OUT", "env=OUT wild"},
	{"sh -c 'cd d; touch x'", "writes=d/x"},
	{"./cat x", "wild"},
	{"sed -i s/a/b/ f", "writes=f"},
	{"sed -n '/a/w out' f", "wild"},
	{"awk '{print > \"f\"}'", "wild"},
	{"echo \"$(touch x)\"", "writes=x"},
	{"echo 'unclosed", "wild"},
	{"uname -s 2>/dev/null | sed 's/new /x/' | awk '$1 > 2 {print $1}'", "readonly"},
	{"git describe --tags || date +%s; find . -name '*.c'; pkg-config --libs z", "readonly"},
	{"git commit", "wild"},
	{"find . -delete", "wild"},
	{"cc --version | head -n 1", "tools=cc readonly"},
	{"if gcc -Iinc -fx -S -o /dev/null -xc /dev/null >/dev/null 2>&1; then echo -fx; fi", "tools=gcc compiles"},
	{`set -e; T=.t$$/t; trap "rm -rf .t$$" EXIT; mkdir -p .t$$; if (gcc -c -x c /dev/null -o "$T") >/dev/null 2>&1; then echo y; fi`, "tools=gcc compiles"},
	{"echo '#include <x.h>' | cc -Iinc -E - | grep -c x", "tools=cc compiles readonly"},
	{"cc -E config.h | grep -c x", "tools=cc compiles readonly"},
	{"echo 'int x;' | cc -xc -c - -o t.o && echo y", "writes=t.o compiles"},
	{"touch f$$", "wild"},
	{"objcopy --dump-section .interp=loader app /dev/null", "wild"},
	{"objcopy -O binary app app.bin", "writes=app.bin"},
	{"cc -Wa,-adhl=a.lst -c a.c", "writes=a.o may=a.lst compiles"},
	{"cpp a.in a.out", "compiles wild"},
	{"cc @arguments", "compiles wild"},
	{"cc -c all.h", "compiles wild"},
	{"gfortran -c m.f90 -o m.o", "writes=m.o compiles wild"},
	{"touch f{1,2}", "wild"},
	{"./gen-cc -c -o a.o a.c", "writes=a.o compiles wild"},
	{"flash-size app", "wild"},
	{"/srv/tools/size app", "wild"},
	{"sdl-config --libs", "wild"},
	{"./tool --version", "wild"},
	{"gcc -fsyntax-only -MD x.c", "compiles wild"},
	{"sed -n /a/wout in", "wild"},
	{"sed 's/a/b/e' in", "wild"},
	{"sed -ne 's,[,],w x,p;$!{/w/d}' in", "readonly"},
	{`sed "$script" in`, "env=script wild"},
	{"awk -p 1 in", "wild"},
	{"sort --compress-program=x in", "wild"},
	{"find . -fprintf out %p", "wild"},
	{"date 01011200", "wild"},
	{"touch 'f{1,2}' {}", "writes=f{1,2},{}"},
}

func TestAnalyze(t *testing.T) {
	for _, c := range analyzeCases {
		if got := summary(Analyze(c.script)); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.script, got, c.want)
		}
	}
}

func TestAnalyzeAllFollowsDepfileAcrossLines(t *testing.T) {
	if got := AnalyzeAll("cd s && cc -MD -MF a.t -c a.c", "mv s/a.t s/a.d").Depfile; got != "s/a.d" {
		t.Errorf("depfile %q", got)
	}
}

func TestWords(t *testing.T) {
	got := Analyze("cd d && ./gen -v --in=x ../y @rsp -Wl,-T,map $Z < z").Words
	if diff := cmp.Diff([]string{"d/z", "d/gen", "d/x", "y", "d/@rsp", "d/rsp", "d/map"}, got, cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
}

func TestCallsMake(t *testing.T) {
	for script, want := range map[string]bool{
		"make": true, "cd a && /usr/bin/gmake x": true, "env A=b nice -n 5 make": true, "x=$(make -s v)": true,
		"sh -ec 'cd a; make'": true, `eval "make $x"`: true, "m=make; $m": true, "exec make": true, "time make": true,
		"for d in *; do (cd $d && make) || exit; done": true, "f() { make; }; f": true, "${MAKE:-make} x": true,
		"ls | xargs -n1 make -C": true, "echo `make v`": true, "case $1 in a) make;; esac": true,
		"echo make": false, "cmake -E touch x": false, "cc make.c -o make": false, "command -v make": false,
		"echo 'run make first'; exit 1": false, "./make-doc": false, "sh -c 'echo make'": false, "": false,
	} {
		if got := CallsMake(script); got != want {
			t.Errorf("CallsMake(%q) = %v", script, got)
		}
	}
}

func BenchmarkAnalyzePlain(b *testing.B) {
	for b.Loop() {
		Analyze("cc -O2 -Wall -Iinclude -MMD -MP -c src/dir12/file345.c -o obj/dir12/file345.o")
	}
}

func TestPlainCommands(t *testing.T) {
	for script, plain := range map[string]bool{
		"uname -s | tr A-Z a-z": true, "echo `sed -n /V/p < v.h`": true, "ls -d src/*": true, "find src -name '*.c'": true,
		"which cc || echo none": true, "pkg-config --libs x": true,
		"date": false, "git describe": false, "ls -l": false, "ls $flags": false, "find . -mmin -5": false, "id -u": false,
		"env": false, "set": false, "cat": false, "cat a &": false, "test -N a": false, "time cat a": false, "touch a": false,
		"awk 'BEGIN { for (v in ENVIRON) n++; print n }'": false, "./version.sh": false,
	} {
		if got := Analyze(script).Plain; got != plain {
			t.Errorf("%q: plain is %v", script, got)
		}
	}
}
