package cc

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// describe spells a recipe out, with paths from top.
func describe(r *Recipe, top string) string {
	var parts []string
	for _, c := range r.Compiles {
		var flags []string
		for _, f := range c.Flags {
			flags = append(flags, f.Words()...)
		}
		parts = append(parts, fmt.Sprintf("%s%s %s>%s %q", c.Driver.Target, c.Language, c.Source, c.Object, flags))
	}
	for _, a := range r.Archives {
		parts = append(parts, fmt.Sprintf("archive %s %v", a.Output, a.Members))
	}
	for _, l := range r.Links {
		parts = append(parts, fmt.Sprintf("link %s shared=%v", l.Output, l.Shared))
	}
	for _, c := range r.Copies {
		parts = append(parts, "copy "+c.From+">"+c.To)
	}
	for _, c := range r.Other {
		parts = append(parts, "other "+c.Program())
	}
	return strings.ReplaceAll(strings.Join(parts, "; "), top+"/", "")
}

func TestRead(t *testing.T) {
	top := t.TempDir()
	for name, text := range map[string]string{"a.c": "", "flags.rsp": "-DFROM='a file'\n", "link.txt": "ar qc libx.a a.o\nranlib libx.a\n"} {
		if err := os.WriteFile(filepath.Join(top, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for command, want := range map[string]string{
		`gcc -O2 -I inc -c a.c`:                                `c a.c>a.o ["-O2" "-Iinc"]`,
		`echo CC; cd sub && ccache clang++-15 -c ../a.c -oa.o`: `c++ a.c>sub/a.o []`,
		`arm-none-eabi-gcc -c start.S -MD -MF x.d`:             `arm-none-eabiassembler start.S>start.o []`,
		`cc -DA="\"x y\"" -DB='$z' -DC={1,2} -c a.c`:           `c a.c>a.o ["-DA=\"x y\"" "-DB=$z" "-DC={1,2}"]`,
		`cc @flags.rsp -c a.c`:                                 `c a.c>a.o ["-DFROM=a file"]`,
		`cc -c -o tmp/a.o a.c && mv tmp/a.o a.lo`:              `c a.c>a.lo []`,
		`cc -c a.c b.c && ar rcs libx.a *.o`:                   `c a.c>a.o []; c b.c>b.o []; archive libx.a [a.o b.o]`,
		`for f in a b; do cc -c $f.c || exit 1; done`:          `c a.c>a.o []; c b.c>b.o []`,
		`cc -shared a.c -o x.so && strip x.so; ln -s x.so y`:   `c a.c> []; link x.so shared=true; copy x.so>y`,
		`ln a.c b 2>/dev/null || cp a.c b`:                     `copy a.c>b`,
		`if [ 1 = 2 ]; then yacc; else cc a.o; fi`:             `link a.out shared=false`,
		`cmake -E cmake_link_script link.txt`:                  `archive libx.a [a.o]`,
		`cc -MM a.c | sed s/x/y/ > a.d`:                        ``,
		`cc -E a.c > a.i`:                                      `other cc`,
		"cc `./flags` -c a.c":                                  `other flags; other cc`,
		`cc -c a.c && objcopy -S a.o`:                          `c a.c>a.o []; other objcopy`,
		`as --noexecstack -o b.o b.s`:                          `assembler b.s>b.o ["-Wa,--noexecstack"]`,
		`cat logo.txt; cc -c a.c`:                              `c a.c>a.o []`,
		`cc -MMD -c a.c; sh patch.sh a.o a.d`:                  `c a.c>a.o []; other sh`,
		`cc -MMD -c a.c; sed -i s/x/y/ a.d a.o`:                `c a.c>a.o []; other sed`,
		`cc -c a.c; strip -x a.o`:                              `c a.c>a.o []; other strip`,
		`./gen-cc -c a.c`:                                      `other gen-cc`,
		`cc -c a.c; flash-size a.o`:                            `c a.c>a.o []; other flash-size`,
		`env CPATH=inc: cc -Wp,-Ipre -c a.c`:                   `c a.c>a.o ["-Ipre" "-Iinc" "-I."]`,
		`clang --target=thumbv7m-none-eabi -c a.c`:             `thumbv7m-none-eabic a.c>a.o ["--target=thumbv7m-none-eabi"]`,
		`ar x libx.a`:                                          `other ar`,

		"d=`echo a | sed s/a/b/`; cc -MF $d.Tpo -c -o a.o `test -f a.c || echo src/`a.c && mv -f $d.Tpo $d.Po": `c a.c>a.o []`,
		`sh ../libtool --tag=CC --mode=compile gcc -c -o a.lo a.c`:                                             `c a.c>a.lo ["-DPIC"]`,
		`libtool --mode=link gcc -o libx.la -rpath /lib -version-info 1:0:0 a.lo -lm`:                          `archive libx.la [a.lo]`,
	} {
		if got := describe(NewReader().Read([]string{command}, top, nil), top); got != want {
			t.Errorf("%s\n got %s\nwant %s", command, got, want)
		}
	}
}

func TestReadGivesUpOnWhatItCannotFollow(t *testing.T) {
	loop := "for a in 0 1 2 3 4 5 6 7 8 9; do "
	for _, command := range []string{"cc -c 'a.c", strings.Repeat(loop, 12) + ":" + strings.Repeat("; done", 12)} {
		if NewReader().Read([]string{command}, "/", nil).Understood() {
			t.Errorf("%s is understood", command)
		}
	}
}

func TestLibtoolNamesSharedLibraries(t *testing.T) {
	for options, want := range map[string]string{
		"":                                 "libx.so.0.0.0 libx.so.0 [libx.so.0 libx.so]",
		"-version-info 5:3:2":              "libx.so.3.2.3 libx.so.3 [libx.so.3 libx.so]",
		"-version-number 1:2:3":            "libx.so.1.2.3 libx.so.1 [libx.so.1 libx.so]",
		"-release 2.1":                     "libx-2.1.so libx-2.1.so [libx.so]",
		"-release 2.1 -version-info 1:0:0": "libx-2.1.so.1.0.0 libx-2.1.so.1 [libx-2.1.so.1 libx.so]",
		"-module -avoid-version":           "libx.so libx.so []",
	} {
		command := "libtool --mode=link gcc -o libx.la -rpath /lib a.lo " + options
		shared := NewReader().Read([]string{command}, "/top", nil).Archives[0].Shared
		got := strings.ReplaceAll(fmt.Sprint(shared.Link.Output, " ", shared.Soname, " ", shared.Names), "/top/.libs/", "")
		if got != want {
			t.Errorf("%s: got %s, want %s", options, got, want)
		}
	}
}
