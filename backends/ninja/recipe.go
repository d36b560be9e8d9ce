package ninja

import (
	_ "embed"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

const progressScript = scriptsDir + "/progress"

//go:embed progress.sh
var progressProgram string

// renderRecipe joins the commands of a node, each of which make would hand to a shell of its own.
func (gen *generator) renderRecipe(n *flat.Node, enclosed bool) {
	l, step := &gen.line, gen.g.Steps[n.Step]
	recipe := gen.g.Recipes[step.Recipe]
	commands := gen.live.mark(n.Step, n.Commands, n.Partial)
	start := len(l.text)
	gen.readLiveValues(commands)
	progress := func(c ir.Command) []string {
		if !proc.IsPosixShell(recipe.Shell) || strings.Contains(c.Text, marker) {
			return nil
		}
		return shell.Progress(c.Text)
	}
	if slices.ContainsFunc(commands, func(c ir.Command) bool { return progress(c) != nil }) {
		gen.sideFiles[progressScript] = progressProgram
		l.add(". ", progressScript, " && ")
	}
	if env := gen.environment(step.Env, n.Wild, commands); env != "" {
		l.named("env", env)
	}
	if dir := gen.g.Makes[step.Make].Dir; dir != "." {
		l.add("cd ")
		l.named("dir", operand(dir))
		l.add(" && ")
	}
	if len(commands) == 0 {
		l.add(":")
	}
	alone := len(commands) == 1 && len(l.text) == start && !commands[0].Ignore
	for i, command := range commands {
		l.recipe = checksum(l.recipe, command.Text)
		if i > 0 {
			l.add(" && ")
		}
		if len(commands) == 1 && !command.Ignore && isScan(command, recipe) {
			gen.renderScan(command.Text)
			break
		}
		text, form := gen.commandText(command.Text, recipe)
		if words := progress(command); words != nil {
			text, form = "mk2x_progress_"+quoteAll(words), bare
		}
		if form == separate && (!alone || enclosed) {
			text, form = "/bin/sh -c "+shell.Quote(text), bare
		}
		before, after := "", ""
		if form == last && (i < len(commands)-1 || command.Ignore) || form == grouped && !alone {
			before, after = "( ", " )"
		}
		if command.Ignore {
			before, after = "{ "+before, after+" || :; }"
		}
		l.add(before)
		l.named("", text)
		l.add(after)
	}
}

func isScan(command ir.Command, recipe *ir.Recipe) bool {
	return shellmemo.IsScan(command.Text) && proc.IsPosixShell(recipe.Shell) && !strings.Contains(command.Text, marker)
}

// renderScan hands a command to mk2x, which may know that it has nothing to do.
func (gen *generator) renderScan(command string) {
	l := &gen.line
	l.add("mk2x_scan=")
	l.named("scan", shell.Quote(command))
	l.add(" && if ")
	l.named("has_mk2x", gen.hasProgram())
	l.add("; then ")
	l.named("mk2x", gen.program())
	l.add(" ninja-scan ", shell.Quote(gen.g.Root), ` "$mk2x_scan"; else eval "$mk2x_scan"; fi`)
}

var inDoubleQuotes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "$", `\$`, "`", "\\`")

// commandText is shellText for a command that may hold markers. Make puts a value in before the shell reads the
// command, and so must the manifest.
func (gen *generator) commandText(command string, recipe *ir.Recipe) (string, form) {
	if !strings.Contains(command, marker) {
		return shellText(command, recipe.Shell, recipe.OneShell)
	}
	interpreter := "/bin/sh -c"
	if len(recipe.Shell) > 0 {
		interpreter = shell.Join(recipe.Shell)
	}
	text := gen.live.fill(command, inDoubleQuotes.Replace, func(p probe) string { return "${" + liveVariable(p) + "}" })
	return interpreter + ` "` + text + `"`, bare
}

func liveVariable(p probe) string {
	return "mk2x_live_" + strconv.Itoa(int(p.make)) + "_" + strconv.Itoa(p.index)
}

func (gen *generator) readLiveValues(commands []ir.Command) {
	var used []probe
	for _, command := range commands {
		if strings.Contains(command.Text, marker) {
			gen.live.fill(command.Text, strings.Clone, func(p probe) string {
				used = appendNew(used, p)
				return ""
			})
		}
	}
	for _, p := range used {
		gen.line.add(liveVariable(p), "=$(cat ", ninjahelper.LiveFile(p.make, p.index), ") && ")
	}
}
