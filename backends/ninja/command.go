package ninja

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// commandLine is the one shell command that Ninja runs for a node.
type commandLine struct {
	text []byte
	// spans are the stretches of text that the manifest names, in order.
	spans []span
	// recipe sums up the commands as make sees them.
	recipe uint32
}

// span is part of a command line: a command of the recipe, or the value of one of the manifest's own variables.
type span struct {
	start, end int
	// name is empty for a command.
	name string
}

func (l *commandLine) reset() { l.text, l.spans, l.recipe = l.text[:0], l.spans[:0], 0 }

func (l *commandLine) add(parts ...string) {
	for _, part := range parts {
		l.text = append(l.text, part...)
	}
}

func (l *commandLine) named(name, text string) {
	l.spans = append(l.spans, span{len(l.text), len(l.text) + len(text), name})
	l.add(text)
}

// operand quotes a path so that no program takes it for an option.
func operand(path string) string {
	if path[0] == '-' || path == "!" || path == "(" {
		path = "./" + path
	}
	return shell.Quote(path)
}

// render puts together the command line of a node, in gen.line.
func (gen *generator) render(n *flat.Node) {
	l := &gen.line
	l.reset()
	var tolerant *flat.Scope
	var skip []string
	for scope := n.Scope; scope != nil; scope = scope.Parent {
		skip = append(skip, "test ! -e "+shell.Quote(scope.Flag)+" || exit 0; ")
		if scope.Tolerant && tolerant == nil {
			tolerant = scope
		}
	}
	// A step that was called off may still have had its file changed, by the make that ran in its place.
	if len(skip) > 0 && n.Kind != flat.Check && n.Kind != flat.Watch {
		if n.Stamp {
			l.named("skip", "("+strings.Join(skip, "")+"exit 1) && { "+copyTime(n.Subject, gen.plan.Path(n.Outputs[0]))+"; exit; }; ")
		} else {
			l.named("skip", strings.Join(skip, ""))
		}
	}
	after := gen.afterwards(n)
	cleanup := gen.onFailure(n)
	enclosed := after != "" || cleanup != "" || tolerant != nil
	if n.Kind == flat.Run && n.Wary && !n.Always {
		l.named("unless_made", gen.unlessMade(n))
	}
	if enclosed {
		l.add("( ")
	}
	gen.renderWork(n, enclosed)
	if !enclosed {
		return
	}
	l.add(" )")
	if after != "" {
		l.add(" && ")
		l.named("afterwards", after)
	}
	switch {
	case tolerant != nil:
		l.named("on_failure", " || { "+cleanup+": > "+shell.Quote(tolerant.Flag)+"; }")
	case cleanup != "":
		l.named("on_failure", " || { status=$?; "+cleanup+"exit $status; }")
	}
}

func (gen *generator) renderWork(n *flat.Node, enclosed bool) {
	l := &gen.line
	helper := func(name string) {
		l.named("mk2x", gen.program())
		l.add(" ", name, " ")
	}
	switch n.Kind {
	case flat.Run:
		gen.renderRecipe(n, enclosed)
	case flat.Exact:
		helper("ninja-step")
		if n.Late {
			l.add("--late ")
		}
		l.named("steps", gen.stepNumbers(n))
	case flat.Need:
		l.add("test -e ")
		l.named("file", operand(n.Subject))
		l.add(` || { printf 'mk2x: %s\n' `)
		l.named("message", shell.Quote(noRule(gen.g.Steps[n.Step])))
		l.add(" >&2; exit 2; }")
	case flat.Watch:
		l.named("copy_time", copyTime(n.Subject, gen.plan.Path(n.Outputs[0])))
	case flat.Check:
		number := strconv.Itoa(gen.checkIndex[n])
		l.add("if ")
		l.named("has_mk2x", gen.hasProgram())
		l.add("; then ")
		helper("ninja-recheck")
		l.named("checkpoint", number)
		l.add("; else exec /bin/sh ", fallbackScript, " recheck_")
		l.named("checkpoint", number)
		l.add("; fi")
	case flat.Sweep:
		l.add("rm -f")
		for _, path := range n.Remove {
			l.add(" ", operand(path))
		}
		l.add(" && echo > ", shell.Quote(gen.plan.Path(n.Outputs[0])))
	case flat.Goal:
		helper("make")
		l.add(strings.TrimLeft(quoteAll(slices.Concat(gen.g.Options, gen.g.Assignments))+" -- ", " "))
		l.named("goal", shell.Quote(n.Subject))
	}
}

func quoteAll(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = shell.Quote(word)
	}
	return strings.Join(quoted, " ")
}

// program is shell text that replaces the shell by mk2x, whose arguments must follow. It starts no process to find it.
func (gen *generator) program() string {
	if gen.Program == "" {
		return "exec mk2x"
	}
	return "command -v mk2x >/dev/null && set -- mk2x || set -- " + shell.Quote(gen.Program) + `; exec "$1"`
}

// hasProgram is shell text that tests whether there is an mk2x.
func (gen *generator) hasProgram() string {
	if gen.Program == "" {
		return "command -v mk2x >/dev/null"
	}
	return "command -v mk2x >/dev/null || test -x " + shell.Quote(gen.Program)
}

func noRule(step *ir.Step) string {
	message := "no rule to make '" + step.Name + "', and no earlier step has left it"
	if step.Pos.File != "" {
		return step.Pos.String() + ": " + message
	}
	return message
}

// copyTime gives a stamp the time of a file, or the present time if there is no such file.
func copyTime(file, stamp string) string {
	stamp = shell.Quote(stamp)
	return "{ touch -r " + operand(file) + " " + stamp + " 2>/dev/null || touch " + stamp + "; }"
}

// stepNumbers names the steps of an Exact node in the stored graph.
func (gen *generator) stepNumbers(n *flat.Node) string {
	id := n.Step
	if n.Partial {
		id = gen.addPart(n.Step, n.Commands)
	}
	numbers := strconv.AppendInt(nil, int64(id), 10)
	for _, inline := range n.Inline {
		numbers = strconv.AppendInt(append(numbers, ' '), int64(inline), 10)
	}
	return string(numbers)
}

// addPart stores some of a recipe's commands as a step of their own.
func (gen *generator) addPart(id ir.StepID, commands []ir.Command) ir.StepID {
	whole := gen.g.Steps[id]
	commands = slices.Clone(commands)
	// A step keeps its commands as they stand only if they have pieces.
	if first := &commands[0]; len(first.Pieces) == 0 {
		first.Pieces = []ir.Piece{{Script: first.Text, Make: ir.None, Late: first.Late}}
	}
	gen.extraSteps = append(gen.extraSteps, &ir.Step{
		Make: whole.Make, Name: whole.Name, Stem: whole.Stem, Pos: whole.Pos, Recipe: whole.Recipe, Env: whole.Env,
		Commands: commands, Phony: true,
	})
	return ir.StepID(len(gen.g.Steps) + len(gen.extraSteps) - 1)
}

// afterwards is what must follow a node's work, in the root folder.
func (gen *generator) afterwards(n *flat.Node) string {
	if n.Stamp && (n.Kind == flat.Exact || n.Kind == flat.Run) {
		return copyTime(n.Subject, gen.plan.Path(n.Outputs[0]))
	}
	return ""
}

// onFailure removes the outputs that a failed recipe has changed, if the makefile asks for that.
func (gen *generator) onFailure(n *flat.Node) string {
	if n.Kind != flat.Run || n.Task || !gen.g.Steps[n.Step].DeleteOnError || gen.g.Steps[n.Step].Precious {
		return ""
	}
	var b strings.Builder
	for _, output := range n.Outputs {
		path := operand(gen.plan.Path(output))
		if n.Stamp {
			path = operand(n.Subject)
		}
		b.WriteString(`test -n "$(find ` + ninjahelper.StartedFile + " -newer " + path + ` 2>/dev/null)" || rm -f ` + path + "; ")
	}
	return b.String()
}

// unlessMade ends the command if another edge has brought its target up to date since Ninja looked.
func (gen *generator) unlessMade(n *flat.Node) string {
	target := operand(n.Subject)
	if len(n.Inputs) == 0 {
		return "test ! -e " + target + " || exit 0; "
	}
	var b strings.Builder
	b.WriteString("test -e " + target + ` && test -z "$(find -H`)
	for _, input := range n.Inputs {
		b.WriteString(" " + operand(gen.plan.Path(input)))
	}
	b.WriteString(" -prune -newer " + target + ` 2>&1)" && exit 0; `)
	return b.String()
}
