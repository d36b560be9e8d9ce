package e2e

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/mk2x/mk2x/internal/scenario"
)

const (
	cleanMakefile = `WORDS := café \
  two
define both
echo '$(WORDS)' > $@
echo '$(INCLUDED)' \
  >> $@
endef
include rules.mk

# naïve comment
ifeq ($(INCLUDED),yes)
out: in
	$(both)
	cat $< >> $@
endif
`
	cleanInclude = "INCLUDED = yes\n"
	cleanResult  = "café two\nyes\ninput\n"
)

func inUTF16(order binary.AppendByteOrder, mark string) func(string) string {
	return func(s string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune(mark + s)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
}

func withCRLF(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") }

// buildEveryWay wants the file "out" to be built with the given text by each route.
func buildEveryWay(t *tree, want string) {
	t.Helper()
	t.succeed("mk2x", "ninja", "--strict")
	t.succeed("mk2x", "go", "--strict", "--out", "builder")
	must(t, scenario.CompileGo(filepath.Join(t.dir, "builder"), "build"))
	for _, build := range [][]string{{"mk2x", "make"}, {"ninja"}, {"builder/build"}} {
		t.succeed(build...)
		if got := t.read("out"); got != want {
			t.Errorf("%q built %q, want %q", build, got, want)
		}
		must(t, os.Remove(filepath.Join(t.dir, "out")))
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	t.Parallel()
	for name, save := range map[string]func(string) string{
		"byte-order mark":  func(s string) string { return "\uFEFF" + s },
		"CRLF":             withCRLF,
		"mixed line ends":  func(s string) string { return strings.Replace(s, "\n", "\r\n", 5) },
		"no final newline": func(s string) string { return strings.TrimSuffix(s, "\n") },
		"UTF-16 from Windows": func(s string) string {
			return inUTF16(binary.LittleEndian, "\uFEFF")(withCRLF(s))
		},
		"UTF-16 big-endian":     inUTF16(binary.BigEndian, "\uFEFF"),
		"UTF-16 without a mark": inUTF16(binary.LittleEndian, ""),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			buildEveryWay(newTree(t, "Makefile", save(cleanMakefile), "rules.mk", save(cleanInclude), "in", "input\n"), cleanResult)
		})
	}
}

func TestLatin1BytesStayAsTheyAre(t *testing.T) {
	t.Parallel()
	latin1 := strings.NewReplacer("é", "\xe9", "ï", "\xef").Replace
	buildEveryWay(newTree(t, "Makefile", latin1(cleanMakefile), "rules.mk", cleanInclude, "in", "input\n"), latin1(cleanResult))
}

func TestFolderWithSpacesAndAccents(t *testing.T) {
	t.Parallel()
	tr := newTree(t)
	tr.dir = filepath.Join(tr.dir, "Zoë's new $project (2)")
	tr.write("Makefile", "out: FORCE\n\t$(MAKE) -C 'sub dir'\nFORCE:\n", "sub dir/Makefile", "../out: in\n\tcp $< $@\n", "sub dir/in", "input\n")
	buildEveryWay(tr, "input\n")
}

func TestNearMisses(t *testing.T) {
	t.Parallel()
	for name, miss := range map[string]struct {
		file, text string
		phrases    []string
	}{
		"spaces for a tab":   {"Makefile", "all:\n    echo hi\n", []string{"Makefile:2:", "tab"}},
		"two spaces":         {"Makefile", "all:\n\techo one\n  echo two\n", []string{"Makefile:3:", "tab"}},
		"conflict":           {"Makefile", "all:\n<<<<<<< HEAD\nA = 1\n=======\nA = 2\n>>>>>>> main\n", []string{"Makefile:2:", "conflict"}},
		"BSD conditional":    {"Makefile", "A = 1\n.if ${A} == 1\nall:\n.endif\n", []string{"Makefile:2:", "BSD"}},
		"BSD include":        {"Makefile", "PROG = a\n.include <bsd.prog.mk>\n", []string{"Makefile:2:", "BSD"}},
		"BSD loop":           {"Makefile", "all:\n.for f in a b\n\techo $f\n.endfor\n", []string{"Makefile:2:", "BSD"}},
		"NMake conditional":  {"Makefile", "all:\n!IF \"$(CFG)\" == \"\"\n!ENDIF\n", []string{"Makefile:2:", "NMake"}},
		"NMake include":      {"Makefile", "!include <win32.mak>\n", []string{"Makefile:1:", "NMake"}},
		"only Makefile.am":   {"Makefile.am", "bin_PROGRAMS = a\n", []string{"Makefile.am", "configure"}},
		"only Makefile.in":   {"Makefile.in", "CC = @CC@\n@SET_MAKE@\n", []string{"Makefile.in", "configure"}},
		"unconfigured":       {"Makefile", "CC = @CC@\n@SET_MAKE@\nall:\n", []string{"Makefile:2:", "configure"}},
		"no makefile":        {"README", "", []string{"there is no", "Makefile"}},
		"colour codes":       {"Makefile", "all:\n\x1b[32m# a comment\x1b[0m\n", []string{"Makefile:2:", "colour"}},
		"load":               {"Makefile", "all:\nload a.so\n", []string{"Makefile:2:", "load"}},
		"guile":              {"Makefile", "all:\nA := $(guile (+ 1 2))\n", []string{"Makefile:2:", "guile"}},
		"variable cycle":     {"Makefile", "A = $(B)\nB = $(A)\nall: $(A)\n", []string{"Makefile:", "A", "B"}},
		"misspelt":           {"Makefile", ".DEFAULT_GOAL = instal\ninstall: ; :\n", []string{"'instal'", "'install'"}},
		"missing include":    {"Makefile", "all:\ninclude none.mk\n", []string{"Makefile:2:", "none.mk"}},
		"error inside calls": {"Makefile", "f = $(error no)\ng = $(call f)\nall:\nA := $(call g)\n", []string{"Makefile:4", "A := $(call g)"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := newTree(t, miss.file, miss.text)
			tr.keeps(func() {
				tr.refuse([]string{"mk2x", "make"}, miss.phrases...)
				tr.refuse([]string{"mk2x", "ninja"}, miss.phrases...)
			})
		})
	}
}

func TestErrorsShowTheChainOfIncludes(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all:\ninclude a.mk\n", "a.mk", "\n\ninclude b.mk\n", "b.mk", "not make\n")
	tr.refuse([]string{"mk2x", "ninja"}, "b.mk:1:", "not make", "a.mk:3", "Makefile:2")
}

func TestMissingTools(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "out: ; echo > $@\n")
	tr.env = append(tr.env, "PATH="+string(bin))
	tr.refuse([]string{"mk2x", "go", "--binary", "build"}, "Go", "PATH")
	tr.contains(tr.succeed("mk2x", "ninja").Err, "Ninja", "PATH")
}
