package deferred

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell"
	"mvdan.cc/sh/v3/syntax"
)

// Defines are the -D options of a compiler's command whose values the build has to compute:
//
//	cc -DVERSION='"$(shell git describe)"' -DHOST=\"`hostname`\" -c main.c
//
// A genrule can write them to a header, so that the compilation itself stays a native rule.
type Defines struct {
	Macros []string
	words  []string
	recipe *Recipe
}

// FindDefines looks in a recipe's lines if it has been translated, and else in its commands. It returns nil if there
// are no such options, or if they stand in more than one command.
func FindDefines(r *Recipe, commands []string) *Defines {
	d := &Defines{recipe: r}
	if r == nil {
		d.recipe = &Recipe{lines: commands}
	}
	callers := map[*syntax.CallExpr]bool{}
	for _, line := range d.recipe.lines {
		if !strings.Contains(line, "`") && !strings.Contains(line, "$(") && !strings.ContainsFunc(line, isHole) {
			continue
		}
		eachArgument(line, func(call *syntax.CallExpr, word *syntax.Word, text string) {
			if macros := d.computedBy(word, text); len(macros) > 0 {
				d.Macros, d.words, callers[call] = append(d.Macros, macros...), append(d.words, text), true
			}
		})
	}
	if len(callers) != 1 {
		return nil
	}
	return d
}

// eachArgument visits the arguments of the commands that do more than print them.
func eachArgument(line string, visit func(call *syntax.CallExpr, word *syntax.Word, text string)) {
	file, err := syntax.NewParser().Parse(strings.NewReader(line), "")
	if err != nil {
		return
	}
	syntax.Walk(file, func(node syntax.Node) bool {
		call, ok := node.(*syntax.CallExpr)
		if ok && len(call.Args) > 0 && !cc.Harmless(call.Args[0].Lit()) {
			for _, word := range call.Args[1:] {
				visit(call, word, line[word.Pos().Offset():word.End().Offset()])
			}
		}
		return !ok
	})
}

// macroOf returns NAME for a word that starts with -DNAME=, or is -DNAME.
func macroOf(word string) string {
	definition, ok := strings.CutPrefix(strings.NewReplacer(`"`, "", "'", "").Replace(word), "-D")
	if name, _, _ := strings.Cut(definition, "="); ok && shell.IsName(name) {
		return name
	}
	return ""
}

// computedBy returns the macros that a word defines, if it has to be computed and can be by itself.
func (d *Defines) computedBy(word *syntax.Word, text string) []string {
	pieces := split(text, d.recipe.holes)
	if len(pieces) == 3 && pieces[0].text+pieces[2].text == "" {
		// A command prints whole options.
		var macros []string
		for option := range strings.FieldsSeq(pieces[1].hole.forecast) {
			macros = append(macros, macroOf(option))
		}
		if slices.Contains(macros, "") {
			return nil
		}
		return macros
	}
	computed, alone := len(pieces) > 1, true
	syntax.Walk(word, func(node syntax.Node) bool {
		_, substitutes := node.(*syntax.CmdSubst)
		_, parameter := node.(*syntax.ParamExp)
		computed, alone = computed || substitutes, alone && !parameter
		return true
	})
	if macro := macroOf(text); macro != "" && computed && alone {
		return []string{macro}
	}
	return nil
}

// Cut returns commands without the options that define the macros.
func (d *Defines) Cut(commands []string) []string {
	commands = slices.Clone(commands)
	for i, command := range commands {
		var gone []*syntax.Word
		eachArgument(command, func(_ *syntax.CallExpr, word *syntax.Word, text string) {
			if slices.Contains(d.Macros, macroOf(text)) {
				gone = append(gone, word)
			}
		})
		for _, word := range slices.Backward(gone) {
			commands[i] = commands[i][:word.Pos().Offset()] + commands[i][word.End().Offset():]
		}
	}
	return commands
}

// Header returns the recipe that writes the macros to a file, given as a shell word.
func (d *Defines) Header(file string) *Recipe {
	line := `printf '%s\n' ` + strings.Join(d.words, " ") + ` | sed -e '/=/!s/.$/&=1/' -e 's/^-D\([^=]*\)=/#define \1 /' > ` + file
	pieces := split(line, d.recipe.holes)
	header := &Recipe{lines: []string{line}, holes: d.recipe.holes, top: d.recipe.top, Sketch: []string{sketchOf(pieces)}}
	for _, p := range pieces {
		if p.hole == nil {
			continue
		}
		header.Volatile, header.Lookups = true, append(header.Lookups, p.hole.lookups...)
		for _, name := range d.recipe.Inherited {
			if strings.Contains(p.hole.bash, "${"+name+"}") && !slices.Contains(header.Inherited, name) {
				header.Inherited = append(header.Inherited, name)
			}
		}
	}
	return header
}
