package mk

import (
	"runtime"
	"slices"
	"strings"
)

// In these tables ";" ends an entry.
const (
	ownVariables = `.SHELLFLAGS=-c;SHELL=/bin/sh;MAKE_VERSION=4.4.1;MAKE_COMMAND=make;.FEATURES=target-specific order-only ` +
		`second-expansion else-if shortest-stem undefine oneshell nocomment grouped-target notintermediate shell-export jobserver jobserver-fifo output-sync`
	posixVariables   = `.SHELLFLAGS=-ec;CC=c99;CFLAGS=-O1;FC=fort77;FFLAGS=-O1;SCCSGETFLAGS=-s;ARFLAGS=-rvU`
	builtinVariables = `AR=ar;ARFLAGS=-rv;AS=as;CC=cc;OBJC=cc;CXX=g++;CPP=${CC} -E;FC=f77;F77=${FC};F77FLAGS=${FFLAGS};PC=pc;
		M2C=m2c;LD=ld;LEX=lex;YACC=yacc;LINT=lint;CO=co;COFLAGS=;GET=get;RM=rm -f;MAKEINFO=makeinfo;TEX=tex;TEXI2DVI=texi2dvi;
		WEAVE=weave;CWEAVE=cweave;TANGLE=tangle;CTANGLE=ctangle;OUTPUT_OPTION=-o $@;.LIBPATTERNS=lib%.so lib%.a;
		COMPILE.C=${COMPILE.cc};COMPILE.cpp=${COMPILE.cc};LINK.C=${LINK.cc};LINK.cpp=${LINK.cc};
		LINK.o=${CC} ${LDFLAGS} ${TARGET_ARCH};LINT.c=${LINT} ${LINTFLAGS} ${CPPFLAGS} ${TARGET_ARCH};
		COMPILE.s=${AS} ${ASFLAGS} ${TARGET_MACH};LINK.s=${CC} ${ASFLAGS} ${LDFLAGS} ${TARGET_MACH};
		COMPILE.S=${CC} ${ASFLAGS} ${CPPFLAGS} ${TARGET_MACH} -c;LINK.S=${CC} ${ASFLAGS} ${CPPFLAGS} ${LDFLAGS} ${TARGET_MACH};
		COMPILE.mod=${M2C} ${M2FLAGS} ${MODFLAGS} ${TARGET_ARCH};COMPILE.def=${M2C} ${M2FLAGS} ${DEFFLAGS} ${TARGET_ARCH};
		PREPROCESS.S=${CPP} ${CPPFLAGS};PREPROCESS.F=${FC} ${FFLAGS} ${CPPFLAGS} ${TARGET_ARCH} -F;
		PREPROCESS.r=${FC} ${FFLAGS} ${RFLAGS} ${TARGET_ARCH} -F;
		YACC.y=${YACC} ${YFLAGS};YACC.m=${YACC} ${YFLAGS};LEX.l=${LEX} ${LFLAGS} -t;LEX.m=${LEX} ${LFLAGS} -t`
	// compilers gives what COMPILE.c, LINK.c and their like start with.
	compilers = `c=${CC} ${CFLAGS} ${CPPFLAGS};cc=${CXX} ${CXXFLAGS} ${CPPFLAGS};m=${OBJC} ${OBJCFLAGS} ${CPPFLAGS};
		p=${PC} ${PFLAGS} ${CPPFLAGS};f=${FC} ${FFLAGS};F=${FC} ${FFLAGS} ${CPPFLAGS};r=${FC} ${FFLAGS} ${RFLAGS}`
	builtinSuffixes = ".out .a .ln .o .c .cc .C .cpp .p .f .F .m .r .y .l .ym .yl .s .S .mod .sym .def .h " +
		".info .dvi .tex .texinfo .texi .txinfo .w .ch .web .sh .elc .el"
)

// suffixRules holds the sources' suffixes, the target's, and the recipe, in which "~" is the source's suffix.
var suffixRules = [][3]string{
	{".o .c .cc .C .cpp .p .f .F .m .r .s .S", "", "${LINK~} $^ ${LOADLIBES} ${LDLIBS} -o $@"},
	{".c .cc .C .cpp .p .f .F .m .r", ".o", "${COMPILE~} ${OUTPUT_OPTION} $<"},
	{".s .S .mod", ".o", "${COMPILE~} -o $@ $<"}, {".def", ".sym", "${COMPILE~} -o $@ $<"},
	{".F .r", ".f", "${PREPROCESS~} ${OUTPUT_OPTION} $<"}, {".S", ".s", "${PREPROCESS~} $< > $@"},
	{".texinfo .texi .txinfo", ".info", "${MAKEINFO} ${MAKEINFO_FLAGS} $< -o $@"},
	{".texinfo .texi .txinfo", ".dvi", "${TEXI2DVI} ${TEXI2DVI_FLAGS} $<"}, {".tex", ".dvi", "${TEX} $<"},
	{".mod", "", "${COMPILE~} -o $@ -e $@ $^"}, {".sh", "", "cat $< >$@ \nchmod a+x $@"},
	{".c", ".ln", "${LINT.c} -C$* $<"}, {".y", ".ln", "${YACC.y} $< \n${LINT.c} -C$* y.tab.c \n${RM} y.tab.c"},
	{".l", ".ln", "@${RM} $*.c\n${LEX.l} $< > $*.c\n${LINT.c} -i $*.c -o $@\n${RM} $*.c"},
	{".y", ".c", "${YACC.y} $< \nmv -f y.tab.c $@"}, {".ym", ".m", "${YACC.m} $< \nmv -f y.tab.c $@"},
	{".l", ".c", "@${RM} $@ \n${LEX.l} $< > $@"}, {".lm", ".m", "@${RM} $@ \n${LEX.m} $< > $@"},
	{".l", ".r", "${LEX.l} $< > $@ \nmv -f lex.yy.r $@"}, {".w", ".c", "${CTANGLE} $< - $@"},
	{".w", ".tex", "${CWEAVE} $< - $@"}, {".web", ".p", "${TANGLE} $<"}, {".web", ".tex", "${WEAVE} $<"},
}

// patternRules holds a target, its prerequisites and the recipe.
var patternRules = [][3]string{
	{"%.out", "%", "@rm -f $@ \ncp $< $@"}, {"%.c", "%.w %.ch", "${CTANGLE} $^ $@"}, {"%.tex", "%.w %.ch", "${CWEAVE} $^ $@"},
	{"%", "%,v", "${CHECKOUT,v}"}, {"%", "RCS/%,v", "${CHECKOUT,v}"}, {"%", "RCS/%", "${CHECKOUT,v}"},
	{"%", "s.%", "${GET} ${GFLAGS} ${SCCS_OUTPUT_OPTION} $<"}, {"%", "SCCS/s.%", "${GET} ${GFLAGS} ${SCCS_OUTPUT_OPTION} $<"},
}

func (b *Build) defineAll(table, op string) {
	for entry := range strings.SplitSeq(table, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(entry), "=")
		b.define(name, op, part{text: value}, builtIn)
	}
}

func (b *Build) defineBuiltins() {
	machine := strings.NewReplacer("amd64", "x86_64", "arm64", "aarch64").Replace(runtime.GOARCH)
	system := map[string]string{"linux": "-pc-linux-gnu", "darwin": "-apple-darwin"}[runtime.GOOS]
	b.defineAll(ownVariables+";MAKE_HOST="+machine+system+";SUFFIXES="+b.suffixes.String(), ":=")
	if b.defineAll("MAKE=${MAKE_COMMAND}", "="); b.flags.has('R') {
		return
	}
	b.defineAll(builtinVariables, "=")
	for entry := range strings.SplitSeq(compilers, ";") {
		language, start, _ := strings.Cut(strings.TrimSpace(entry), "=")
		b.defineAll("COMPILE."+language+"="+start+" ${TARGET_ARCH} -c;LINK."+language+"="+start+" ${LDFLAGS} ${TARGET_ARCH}", "=")
	}
	b.define("CHECKOUT,v", "=", part{f: func() string {
		return map[bool]string{false: b.Expand("+${CO} ${COFLAGS} $< $@")}[b.exists(b.Get("@"))]
	}}, builtIn)
}

// dropBuiltins honours a -r or -R that the program has added to MAKEFLAGS.
func (b *Build) dropBuiltins() {
	if b.flags.has('r') && !b.ownSuffixes {
		b.suffixes = nil
	}
	for name, v := range b.global.vars {
		if b.flags.has('R') && v.origin == builtIn && v.lazy && name != "MAKE" && name != "MAKEOVERRIDES" {
			delete(b.global.vars, name)
		}
	}
}

// addImpliedRules puts the suffix rules and the built-in ones behind the program's own pattern rules.
func (b *Build) addImpliedRules() {
	add := func(target, prerequisites string, recipe *Rule, terminal bool) {
		r := &Rule{b: b, pos: recipe.pos, targets: []string{target}, lines: recipe.lines, separate: terminal}
		if !slices.ContainsFunc(b.patterns, r.add(prerequisites).sameAs) {
			b.patterns = append(b.patterns, r)
		}
	}
	for _, from := range b.suffixes {
		// A rule without prerequisites or recipe keeps the rules that match anything away from a known suffix.
		add("%"+from, "", &Rule{}, false)
		for _, to := range append(List{""}, b.suffixes...) {
			known := slices.IndexFunc(suffixRules, func(r [3]string) bool { return r[1] == to && strings.Contains(r[0]+" ", from+" ") })
			if f := b.files[from+to]; f != nil && f.recipe != nil && from != to {
				add("%"+to, "%"+from, f.recipe, false)
			} else if known >= 0 && !b.flags.has('r') {
				add("%"+to, "%"+from, new(Rule).Run(strings.ReplaceAll(suffixRules[known][2], "~", from)), false)
			}
		}
	}
	for i := 0; i < len(patternRules) && !b.flags.has('r'); i++ {
		add(patternRules[i][0], patternRules[i][1], new(Rule).Run(patternRules[i][2]), patternRules[i][0] == "%")
	}
}
