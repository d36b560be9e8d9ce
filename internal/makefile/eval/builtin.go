package eval

import (
	"strings"
	"sync"

	"github.com/mk2x/mk2x/internal/base/text"
)

var builtinSuffixes = strings.Fields(".out .a .ln .o .c .cc .C .cpp .p .f .F .m .r .y .l .ym .yl .s .S .mod .sym .def .h " +
	".info .dvi .tex .texinfo .texi .txinfo .w .ch .web .sh .elc .el")

// builtinVariables returns the catalogue's variables, as pairs of name and value.
var builtinVariables = sync.OnceValue(func() [][2]string {
	vars := [][2]string{
		{"AR", "ar"}, {"ARFLAGS", "-rv"}, {"AS", "as"}, {"CC", "cc"}, {"OBJC", "cc"}, {"CXX", "g++"}, {"CPP", "$(CC) -E"},
		{"FC", "f77"}, {"F77", "$(FC)"}, {"F77FLAGS", "$(FFLAGS)"}, {"PC", "pc"}, {"M2C", "m2c"}, {"LD", "ld"},
		{"LEX", "lex"}, {"YACC", "yacc"}, {"LINT", "lint"}, {"CO", "co"}, {"COFLAGS", ""}, {"GET", "get"}, {"RM", "rm -f"},
		{"MAKEINFO", "makeinfo"}, {"TEX", "tex"}, {"TEXI2DVI", "texi2dvi"}, {"WEAVE", "weave"}, {"CWEAVE", "cweave"},
		{"TANGLE", "tangle"}, {"CTANGLE", "ctangle"}, {"OUTPUT_OPTION", "-o $@"}, {".LIBPATTERNS", "lib%.so lib%.a"},
		{"CHECKOUT,v", "+$(if $(wildcard $@),,$(CO) $(COFLAGS) $< $@)"},
	}
	// command defines a variable as references to others, and then perhaps a flag.
	command := func(name, references, flag string) {
		vars = append(vars, [2]string{name, "$(" + strings.ReplaceAll(references, " ", ") $(") + ")" + flag})
	}
	for _, language := range [][2]string{
		{"c", "CC CFLAGS CPPFLAGS"}, {"cc", "CXX CXXFLAGS CPPFLAGS"}, {"m", "OBJC OBJCFLAGS CPPFLAGS"}, {"p", "PC PFLAGS CPPFLAGS"},
		{"f", "FC FFLAGS"}, {"F", "FC FFLAGS CPPFLAGS"}, {"r", "FC FFLAGS RFLAGS"},
	} {
		command("COMPILE."+language[0], language[1]+" TARGET_ARCH", " -c")
		command("LINK."+language[0], language[1]+" LDFLAGS TARGET_ARCH", "")
	}
	for _, suffix := range []string{"C", "cpp"} {
		command("COMPILE."+suffix, "COMPILE.cc", "")
		command("LINK."+suffix, "LINK.cc", "")
	}
	for _, row := range [][3]string{
		{"LINK.o", "CC LDFLAGS TARGET_ARCH"}, {"LINT.c", "LINT LINTFLAGS CPPFLAGS TARGET_ARCH"},
		{"COMPILE.s", "AS ASFLAGS TARGET_MACH"}, {"LINK.s", "CC ASFLAGS LDFLAGS TARGET_MACH"},
		{"COMPILE.S", "CC ASFLAGS CPPFLAGS TARGET_MACH", " -c"}, {"LINK.S", "CC ASFLAGS CPPFLAGS LDFLAGS TARGET_MACH"},
		{"COMPILE.mod", "M2C M2FLAGS MODFLAGS TARGET_ARCH"}, {"COMPILE.def", "M2C M2FLAGS DEFFLAGS TARGET_ARCH"},
		{"PREPROCESS.S", "CPP CPPFLAGS"}, {"PREPROCESS.F", "FC FFLAGS CPPFLAGS TARGET_ARCH", " -F"},
		{"PREPROCESS.r", "FC FFLAGS RFLAGS TARGET_ARCH", " -F"},
		{"YACC.y", "YACC YFLAGS"}, {"YACC.m", "YACC YFLAGS"}, {"LEX.l", "LEX LFLAGS", " -t"}, {"LEX.m", "LEX LFLAGS", " -t"},
	} {
		command(row[0], row[1], row[2])
	}
	return vars
})

type catalogue struct {
	// suffixes holds the recipes of suffix rules, by target.
	suffixes map[string]*Recipe
	patterns []*PatternRule
}

// builtinRules returns the rules that make knows without being told. Their commands must be make's to the letter.
var builtinRules = sync.OnceValue(func() catalogue {
	c, cache := catalogue{suffixes: map[string]*Recipe{}}, NewCache()
	recipe := func(head string, lines ...string) *Recipe {
		r := &Recipe{Head: head}
		for _, raw := range lines {
			line := cache.recipeLine(raw)
			line.parsed()
			r.Lines = append(r.Lines, line)
		}
		return r
	}
	suffix := func(from, to string, lines ...string) { c.suffixes[from+to] = recipe("%"+to+": %"+from, lines...) }
	for _, from := range strings.Fields(".o .c .cc .C .cpp .p .f .F .m .r .s .S") {
		suffix(from, "", "$(LINK"+from+") $^ $(LOADLIBES) $(LDLIBS) -o $@")
	}
	for _, from := range strings.Fields(".c .cc .C .cpp .p .f .F .m .r") {
		suffix(from, ".o", "$(COMPILE"+from+") $(OUTPUT_OPTION) $<")
	}
	for _, pair := range [][2]string{{".s", ".o"}, {".S", ".o"}, {".mod", ".o"}, {".def", ".sym"}} {
		suffix(pair[0], pair[1], "$(COMPILE"+pair[0]+") -o $@ $<")
	}
	for _, from := range []string{".F", ".r"} {
		suffix(from, ".f", "$(PREPROCESS"+from+") $(OUTPUT_OPTION) $<")
	}
	for _, from := range []string{".texinfo", ".texi", ".txinfo"} {
		suffix(from, ".info", "$(MAKEINFO) $(MAKEINFO_FLAGS) $< -o $@")
		suffix(from, ".dvi", "$(TEXI2DVI) $(TEXI2DVI_FLAGS) $<")
	}
	suffix(".S", ".s", "$(PREPROCESS.S) $< > $@")
	suffix(".mod", "", "$(COMPILE.mod) -o $@ -e $@ $^")
	suffix(".sh", "", "cat $< >$@ ", "chmod a+x $@")
	suffix(".c", ".ln", "$(LINT.c) -C$* $<")
	suffix(".y", ".ln", "$(YACC.y) $< ", "$(LINT.c) -C$* y.tab.c ", "$(RM) y.tab.c")
	suffix(".l", ".ln", "@$(RM) $*.c", "$(LEX.l) $< > $*.c", "$(LINT.c) -i $*.c -o $@", "$(RM) $*.c")
	suffix(".y", ".c", "$(YACC.y) $< ", "mv -f y.tab.c $@")
	suffix(".ym", ".m", "$(YACC.m) $< ", "mv -f y.tab.c $@")
	suffix(".l", ".c", "@$(RM) $@ ", "$(LEX.l) $< > $@")
	suffix(".lm", ".m", "@$(RM) $@ ", "$(LEX.m) $< > $@")
	suffix(".l", ".r", "$(LEX.l) $< > $@ ", "mv -f lex.yy.r $@")
	suffix(".tex", ".dvi", "$(TEX) $<")
	suffix(".w", ".c", "$(CTANGLE) $< - $@")
	suffix(".w", ".tex", "$(CWEAVE) $< - $@")
	suffix(".web", ".p", "$(TANGLE) $<")
	suffix(".web", ".tex", "$(WEAVE) $<")

	pattern := func(target, prereqs string, lines ...string) {
		rule := &PatternRule{Targets: []text.Pattern{text.ParsePattern(target)}, Terminal: target == "%"}
		rule.Recipe = recipe(target+": "+prereqs, lines...)
		for _, name := range strings.Fields(prereqs) {
			rule.Prereqs = append(rule.Prereqs, Prereq{Name: name})
		}
		c.patterns = append(c.patterns, rule)
	}
	pattern("(%)", "%", "$(AR) $(ARFLAGS) $@ $<")
	pattern("%.out", "%", "@rm -f $@ ", "cp $< $@")
	pattern("%.c", "%.w %.ch", "$(CTANGLE) $^ $@")
	pattern("%.tex", "%.w %.ch", "$(CWEAVE) $^ $@")
	for _, prereq := range []string{"%,v", "RCS/%,v", "RCS/%"} {
		pattern("%", prereq, "$(CHECKOUT,v)")
	}
	for _, prereq := range []string{"s.%", "SCCS/s.%"} {
		pattern("%", prereq, "$(GET) $(GFLAGS) $(SCCS_OUTPUT_OPTION) $<")
	}
	return c
})

func (m *Machine) enterPosixMode() {
	m.Posix = true
	for _, pair := range [][2]string{
		{".SHELLFLAGS", "-ec"}, {"CC", "c99"}, {"CFLAGS", "-O1"}, {"FC", "fort77"}, {"FFLAGS", "-O1"},
		{"SCCSGETFLAGS", "-s"}, {"ARFLAGS", "-rvU"},
	} {
		m.define(pair[0], pair[1], false, Default)
	}
}

// dropBuiltins honours a -r or -R that a makefile added to MAKEFLAGS.
func (m *Machine) dropBuiltins() {
	if m.Options.NoBuiltinRules {
		if !m.ownSuffixes {
			m.Suffixes = nil
		}
		m.define("SUFFIXES", "", false, Default)
	}
	if m.Options.NoBuiltinVars {
		for _, pair := range builtinVariables() {
			if s := m.symbols[pair[0]]; s != nil && s.global != nil && s.global.Origin == Default {
				s.global = nil
			}
		}
	}
}
