package plan

import (
	"cmp"
	"os/exec"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

// Script is a recipe that has to run as it was written.
type Script struct {
	Dir string
	// Commands are its text. One whose failure is ignored starts with "-".
	Commands []string
	// Computed means that its text is worked out as it starts, by a script in SupportFolder.
	Computed bool
	OneShell bool
	Shell    []string
	Env      map[string]string
	// Folders are those that earlier steps have made for it.
	Folders []string
	// Tools are the inputs that it runs and that the build itself compiles.
	Tools []*File
	// Inherited are the variables that it reads from the environment of the build.
	Inherited []string
	// Calls are the simple commands that it is made of.
	Calls []cc.Call
	// Unseen means that it may read files that are not among its inputs. A test then gets all sources.
	Unseen bool
	// Git means that it asks git about the tree, and Downloads that it uses the network.
	Git, Downloads bool
	// Optional means that make goes on if it fails to write its files.
	Optional bool

	// runsUnknown means that it runs a program which may write anything; opaque, that this is its purpose.
	runsUnknown, opaque bool
	// joins means that it only touches a file.
	joins bool
	// judgesItself means that it has been given a last command that checks its result.
	judgesItself bool
	// unpacks means that it takes files out of an archive.
	unpacks bool
	// precompiles is the header that it compiles, if any.
	precompiles string
	// makes are the folders that it makes, and sides the files that its tools write unasked.
	makes, sides []string
	// sets and gets are the variables that it passes on and takes by $(eval). It repeats the actions in repeats.
	sets, gets []string
	repeats    []*Action
}

// plumbing are the programs that write no file but those that their arguments and redirections name.
var plumbing = strings.Fields(`: true false echo printf cd set test [ exit export unset trap pwd dirname basename mkdir rm
	rmdir chmod umask ls sleep touch cat cp mv ln date cmp diff grep tr cut head tail wc read sed expr`)

func isPlumbing(c cc.Call) bool {
	return slices.Contains(plumbing, c.Program()) && (len(c.Args) == 0 || !strings.Contains(c.Args[0], "/") || path.IsAbs(c.Args[0]))
}

var builtins = strings.Fields(`: . source cd set exit export unset trap umask read eval shift wait break continue return
	local type command ulimit getopts alias readonly let declare shopt pushd popd hash times mapfile`)

func (w *walker) script(j *job) {
	effects := w.effects(j.recipe)
	ownTarget := w.writesTarget(j, effects)
	if j.seen != nil && ownTarget && !slices.Contains(slices.Concat(j.seen.Writes, j.seen.Links), j.target) && w.written[j.target] != nil {
		// An earlier recipe has written the file, and this one found nothing to do.
		w.present(j.target)
		return
	}
	if j.seen != nil {
		effects = w.observedEffects(j, effects)
		ownTarget = slices.Contains(effects.possible, j.target) && (!w.made(j.target) || j.step.Entry || w.removed[j.target])
	}
	if j.step.Entry && ownTarget {
		// The entries of a double-colon rule work on one file, in turn.
		effects.possible = append(effects.possible, j.target)
	}
	a := w.action(j, Generate)
	s := w.newScript(j)
	a.Script = s
	if w.testing && !ownTarget && (len(effects.kept) == 0 || s.runsUnknown || slices.ContainsFunc(s.Calls, compares)) {
		a.Kind = Test
	}
	unresolved, repeated := w.findInputs(j, a, effects)
	a.Script.opaque = !ownTarget || len(s.sets) > 0 || onlyTouches(j) && len(j.recipe.Other) > 1
	w.checkPrograms(j, a)
	if slices.ContainsFunc(s.Calls, makesThinArchive) && slices.ContainsFunc(a.Inputs, func(f *File) bool { return f.MadeBy(Archive) }) {
		a.fail("it joins archives into a thin one, which takes the members only of thin archives, and Bazel makes none",
			"Join them with cc_archive.")
	}
	if j.deferred != nil {
		w.moveToFile(j, a)
	}
	if w.testing {
		addVerdict(s, j.recipe)
	}
	if j.seen == nil || len(s.gets) > 0 {
		w.replayStamps(j, a, unresolved)
	}
	w.repeatListed(a, repeated)
	if err := cmp.Or(j.untranslated, w.checkAssignments(a)); err != nil {
		a.fail(err.Error(), "Write a genrule that computes the value in its cmd.")
	}
	if a.Kind != Test {
		effects.possible = append(effects.possible, s.sides...)
		w.findOutputs(j, a, effects, ownTarget, unresolved)
	}
}

// findOutputs declares the files that a script is sure to write, and notes those that it may.
func (w *walker) findOutputs(j *job, a *Action, effects effects, ownTarget bool, unresolved []string) {
	s := a.Script
	w.takeOver(a, slices.DeleteFunc(slices.Clone(effects.possible), func(name string) bool { return w.removed[name] }))
	if ownTarget && !slices.Contains(a.Outputs, w.files[j.target]) {
		w.output(a, j.target)
		for _, also := range j.step.Also {
			// A pattern rule may list targets that are only alternatives, and write just the one asked for.
			if name := w.path(w.g.Steps[also]); !w.made(name) && (s.runsUnknown && j.seen == nil || slices.Contains(effects.kept, name) || slices.Contains(effects.possible, name)) {
				w.output(a, name)
			}
		}
	}
	for _, name := range effects.kept {
		if !w.made(name) && !w.targets[name] && w.Inside(name) && (!ownTarget || path.Base(name)[0] != '.') && !slices.Contains(a.Inputs, w.files[name]) {
			w.output(a, name)
		}
	}
	for _, name := range effects.possible {
		if !w.made(name) && (!w.targets[name] || j.seen != nil) && !slices.Contains(a.Inputs, w.files[name]) {
			w.written[name] = a
		}
		if j.seen != nil && name != j.target && !w.targets[name] {
			w.sideWriter[name] = a
		}
	}
	if j.seen != nil {
		w.scanner.Forget()
		w.noteForced(j, a)
		return
	}
	for _, name := range append(unresolved, grammarHeaders(s.Calls, j.target)...) {
		w.named[name] = a
	}
	if s.opaque && s.Unseen && len(a.Outputs) > 0 && len(s.repeats)+len(s.sets) == 0 && ownTarget || slices.ContainsFunc(s.Calls, writesUnknown) {
		a.note("of the files that it writes, Bazel keeps only the genrule's outs")
	}
	w.scanner.Forget()
	w.noteForced(j, a)
}

func writesUnknown(c cc.Call) bool {
	return slices.ContainsFunc(c.Writes, func(file string) bool { return strings.Contains(file, cc.Unknown) })
}

func compares(c cc.Call) bool {
	return slices.Contains([]string{"cmp", "diff", "grep", "test", "["}, c.Program())
}

// grammarHeaders returns the names under which a parser generator that is asked for a header may write it.
func grammarHeaders(calls []cc.Call, target string) []string {
	for _, call := range calls {
		grammar := slices.IndexFunc(call.Args, func(arg string) bool { return path.Ext(arg) == ".y" || path.Ext(arg) == ".yy" })
		if grammar >= 0 && slices.ContainsFunc(call.Args, func(arg string) bool {
			return arg == "--defines" || arg == "--header" || len(arg) > 1 && arg[0] == '-' && arg[1] != '-' && strings.Contains(arg, "d")
		}) {
			ext := path.Ext(target)
			return []string{strings.TrimSuffix(target, ext) + strings.ReplaceAll(ext, "c", "h"), path.Join(call.Dir, "y.tab.h")}
		}
	}
	return nil
}

// onlyTouches reports whether a recipe's target is a stamp: a file whose content does not matter.
func onlyTouches(j *job) bool {
	for _, call := range j.recipe.Calls {
		if mentions(call, j.target) && !slices.Contains([]string{"touch", "echo", "date", ":", "rm", "true"}, call.Program()) {
			return false
		}
	}
	return slices.ContainsFunc(j.recipe.Calls, func(c cc.Call) bool { return mentions(c, j.target) })
}

func mentions(c cc.Call, file string) bool {
	return slices.Contains(c.Writes, file) || slices.Contains(c.Reads, file) ||
		c.Program() != "echo" && slices.ContainsFunc(c.Args, func(arg string) bool { return cc.Abs(c.Dir, arg) == file })
}

// writesTarget judges whether a recipe makes the file that its rule names. Many a task is not declared phony.
func (w *walker) writesTarget(j *job, e effects) bool {
	switch {
	case slices.Contains(j.recipe.Folders, j.target) || w.tree.IsFolder(j.target):
		return false
	case w.made(j.target) && !j.step.Entry && !w.removed[j.target]:
		return false
	case slices.Contains(e.possible, j.target):
		return true
	case j.step.Phony:
		return false
	case j.recipe.Unreadable:
		return true
	}
	name := path.Base(j.target)
	for _, call := range j.recipe.Other {
		if slices.Contains(plumbing, call.Program()) && !writesUnknown(call) &&
			!slices.Contains([]string{"cp", "mv", "ln", "sed", "touch"}, call.Program()) {
			continue
		}
		if path.Ext(name) != "" || slices.ContainsFunc(call.Args[min(1, len(call.Args)):], func(arg string) bool {
			return path.Base(arg[strings.LastIndexByte(arg, '=')+1:]) == name || arg == "-o"+j.step.Name
		}) && !IsTestGoal(name) {
			return true
		}
		if script := scriptOf(call); script != "" && !IsTestGoal(name) && name != "all" && slices.Contains(w.tokensOf(script), name) {
			return true
		}
	}
	return false
}

func (w *walker) newScript(j *job) *Script {
	recipe := w.g.Recipes[j.step.Recipe]
	s := &Script{Dir: j.dir, Shell: recipe.Shell, OneShell: recipe.OneShell, Calls: j.recipe.Calls, makes: j.recipe.Folders}
	for _, command := range j.commands {
		if command.Ignore {
			s.Commands = append(s.Commands, "-"+command.Text)
		} else if text := strings.TrimSpace(command.Text); text != "" && (text[0] != '#' || strings.Contains(text, "\n")) {
			s.Commands = append(s.Commands, command.Text)
		}
	}
	s.Commands = withoutLocalPaths(s.Commands, s.Calls)
	if j.deferred != nil {
		s.Commands, s.sets, s.gets = j.deferred.Sketch, j.deferred.Sets, j.deferred.Gets
	}
	w.environment(j, s)
	s.runsUnknown = j.recipe.Unreadable || slices.ContainsFunc(j.recipe.Other, func(c cc.Call) bool { return !isPlumbing(c) })
	s.Unseen, s.Optional = w.readsUnseen(j), w.isOptional(j)
	s.Downloads, s.unpacks = slices.ContainsFunc(s.Calls, downloads), slices.ContainsFunc(s.Calls, unpacks)
	if j.seen != nil {
		// A test that lists a folder is to find the cases that are added later too.
		s.Unseen, s.Downloads, s.unpacks = w.testing && s.Unseen && len(j.seen.Lists) > 0, s.Downloads || j.seen.Network, false
		s.Optional = s.Optional && !slices.Contains(j.seen.Writes, j.target)
	}
	for _, c := range slices.Concat(j.recipe.Compiles, j.recipe.Preprocessed) {
		if path.Ext(j.target) == ".gch" {
			s.precompiles = c.Source
		}
	}
	return s
}

func makesThinArchive(c cc.Call) bool {
	args := cc.Unwrap(c.Args)
	return len(args) > 1 && toolchain.Identify(args[0]).Class == toolchain.Archiver &&
		(slices.Contains(args, "--thin") || !strings.HasPrefix(args[1], "--") && strings.Contains(args[1], "T"))
}

func unpacks(c cc.Call) bool {
	if c.Program() == "tar" && len(c.Args) > 1 {
		return strings.Contains(c.Args[1], "x") && !strings.HasPrefix(c.Args[1], "--") || slices.Contains(c.Args, "-x") || slices.Contains(c.Args, "--extract")
	}
	return c.Program() == "unzip" || c.Program() == "cpio" || c.Program() == "git" && slices.Contains(c.Args, "clone")
}

// isOptional reports whether every command that could write a recipe's target may fail without stopping make:
//
//	manual.html: manual.txt ; -asciidoc -o $@ $<
func (w *walker) isOptional(j *job) bool {
	if !slices.ContainsFunc(j.commands, mayFailUnnoticed) {
		return false
	}
	tolerant := false
	for _, command := range j.commands {
		ignored := mayFailUnnoticed(command)
		calls := w.Reader.Read([]string{command.Text}, j.dir, w.envs[j.step.Env]).Calls
		writes := slices.ContainsFunc(calls, func(c cc.Call) bool {
			return slices.Contains(c.Writes, j.target) || !cc.Harmless(c.Program()) && (!isPlumbing(c) || mentions(c, j.target))
		})
		// The shell creates the file of a redirection whatever becomes of the command.
		if writes && (!ignored || slices.ContainsFunc(calls, func(c cc.Call) bool { return slices.Contains(c.Writes, j.target) && !c.Uncertain })) {
			return false
		}
		tolerant = tolerant || writes
	}
	return tolerant
}

// mayFailUnnoticed reports whether a command starts with "-", or ends with "|| true" or the like.
func mayFailUnnoticed(c ir.Command) bool {
	if c.Ignore || !strings.Contains(c.Text, "||") {
		return c.Ignore
	}
	stmts := ParseShell(c.Text)
	if len(stmts) == 0 {
		return false
	}
	either, ok := stmts[len(stmts)-1].Cmd.(*syntax.BinaryCmd)
	if !ok || either.Op != syntax.OrStmt || len(either.Y.Redirs) > 0 && either.Y.Redirs[0].Op != syntax.DplOut {
		return false
	}
	call, ok := either.Y.Cmd.(*syntax.CallExpr)
	return ok && len(call.Args) > 0 && slices.Contains([]string{"true", ":", "echo"}, call.Args[0].Lit())
}

// withoutLocalPaths leaves it to PATH to find the programs that the makefile found there, outside the usual folders.
func withoutLocalPaths(commands []string, calls []cc.Call) []string {
	for _, call := range calls {
		if len(call.Args) == 0 || !path.IsAbs(call.Args[0]) || slices.Contains([]string{"/bin", "/usr/bin"}, path.Dir(call.Args[0])) {
			continue
		}
		if found, _ := exec.LookPath(call.Program()); found == call.Args[0] {
			commands = slices.Clone(commands)
			for i := range commands {
				commands[i] = strings.ReplaceAll(commands[i], found+" ", call.Program()+" ")
			}
		}
	}
	return commands
}

// IsIdentifier reports whether name can be a variable in the shell and in Starlark.
func IsIdentifier(name string) bool {
	return name != "" && (name[0] < '0' || name[0] > '9') && !strings.ContainsFunc(name, func(r rune) bool {
		return r != '_' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
	})
}

// checkPrograms leaves out a script that is bound to fail for want of a program.
func (w *walker) checkPrograms(j *job, a *Action) {
	if _, ownPath := a.Script.Env["PATH"]; ownPath {
		return
	}
	if shell := a.Script.Shell; len(shell) > 0 && !strings.HasSuffix(shell[0], "sh") {
		return
	}
	for _, call := range j.recipe.Other {
		if len(call.Args) == 0 || call.Uncertain || call.Tested && !a.Script.Optional || strings.Contains(call.Args[0]+call.Dir, cc.Unknown) {
			continue
		}
		program := call.Args[0]
		if !a.Script.Optional && slices.ContainsFunc(j.commands, func(c ir.Command) bool { return c.Ignore && strings.Contains(c.Text, program) }) {
			continue
		}
		if strings.Contains(program, "/") {
			file := cc.Abs(call.Dir, program)
			if a.Kind == Test && w.Inside(file) && !w.tree.Exists(file) && len(a.Script.repeats) == 0 {
				a.fail("it runs "+w.Rel(file)+", which it does not ask make to build", "Name that program as a goal when converting.")
			}
			if w.Inside(file) || w.tree.OnDisk(file) {
				continue
			}
		} else if _, err := exec.LookPath(program); err == nil || slices.Contains(builtins, program) {
			continue
		}
		a.fail("it runs "+program+", which is not installed", "Install it and convert again.")
		a.Kept = !j.step.Phony && w.tree.OnDisk(j.target)
	}
}

// Makes returns the folders that the script creates itself.
func (s *Script) Makes() []string {
	return s.makes
}

// Quote returns text as one word for the shell, and for Bazel's like splitting of options.
func Quote(text string) string {
	if text != "" && !strings.ContainsAny(text, " \t\n\r\v\f'\"\\$`;&|<>(){}[]*?#!~") {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func (w *walker) noteForced(j *job, a *Action) {
	for _, prereq := range j.step.Prereqs {
		step := w.g.Steps[prereq.Step]
		if !prereq.OrderOnly && step.Recipe == ir.None && len(step.Prereqs) == 0 && (step.Phony || step.Missing && !step.Source) {
			a.note("make runs it on every build, Bazel only when an input changes")
		}
	}
}
