package plan

import (
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// Script is a recipe that has to run as it was written.
type Script struct {
	Dir string
	// Commands are its text. One whose failure is ignored starts with "-".
	Commands []string
	// Deferred means that Commands, and the values of LateEnv, are Bash words that compute the text.
	Deferred bool
	OneShell bool
	Shell    []string
	Env      map[string]string
	LateEnv  map[string]string
	// Folders are those that earlier steps have made for it.
	Folders []string
	// Tools are the inputs that it runs and that the build itself compiles.
	Tools []*File
	// Inherited are the variables that it reads from the environment of the build.
	Inherited []string
	// Calls are the simple commands that it is made of.
	Calls []cc.Call

	// runsUnknown means that it runs a program which may write anything; opaque, that this is its purpose.
	runsUnknown, opaque bool
	// joins means that it only touches a file.
	joins bool
	makes []string
	// sets and gets are the variables that it passes on and takes by $(eval). It repeats the actions in repeats.
	sets, gets []string
	repeats    []*Action
}

// plumbing are the programs that write no file but those that their arguments and redirections name.
var plumbing = strings.Fields(`: true false echo printf cd set test [ exit export unset trap pwd dirname basename mkdir rm
	rmdir chmod umask ls sleep touch cat cp mv ln date cmp diff grep tr cut head tail wc read sed expr`)

var builtins = strings.Fields(`: . source cd set exit export unset trap umask read eval shift wait break continue return
	local type command ulimit getopts alias readonly let declare shopt pushd popd hash times mapfile`)

func (w *walker) script(j *job) {
	effects := w.effects(j.recipe)
	ownTarget := w.writesTarget(j, effects)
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
	unresolved := w.findInputs(j, a, effects)
	a.Script.opaque = !ownTarget || len(s.sets) > 0 || onlyTouches(j) && len(j.recipe.Other) > 1
	w.replayStamps(j, a, unresolved)
	w.checkPrograms(j, a)
	if a.Kind == Test {
		if len(a.Inputs) == 0 && s.runsUnknown {
			a.fail("it names none of the files that it works on", "Write a cc_test or sh_test for each test that it runs.")
		}
		return
	}
	w.takeOver(a, slices.DeleteFunc(slices.Clone(effects.possible), func(name string) bool { return w.removed[name] }))
	if ownTarget && !slices.Contains(a.Outputs, w.files[j.target]) {
		w.output(a, j.target)
		for _, also := range j.step.Also {
			// A pattern rule may list targets that are only alternatives, and write just the one asked for.
			if name := w.path(w.g.Steps[also]); !w.made(name) && (s.runsUnknown || slices.Contains(effects.kept, name) || slices.Contains(effects.possible, name)) {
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
		if !w.made(name) && !w.targets[name] && !slices.Contains(a.Inputs, w.files[name]) {
			w.written[name] = a
		}
	}
	for _, name := range append(unresolved, grammarHeaders(s.Calls, j.target)...) {
		w.named[name] = a
	}
	if s.opaque && len(a.Outputs) > 0 && len(s.repeats)+len(s.sets) == 0 && ownTarget || slices.ContainsFunc(s.Calls, writesUnknown) {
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
		}) && !isTestGoal(name) {
			return true
		}
		if script := scriptOf(call); script != "" && !isTestGoal(name) && name != "all" && slices.Contains(w.tokensOf(script), name) {
			return true
		}
	}
	return false
}

// own are the variables that only make itself reads.
var own = []string{"MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES", "MAKE_TERMOUT", "MAKE_TERMERR", "GNUMAKEFLAGS"}

// shellOwn are the variables that Bazel or the shell sets.
var shellOwn = strings.Fields("PATH PWD OLDPWD TMPDIR IFS RANDOM LINENO PPID OPTARG OPTIND BASH_VERSION ZSH_VERSION LD_LIBRARY_PATH")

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
	s.Env = maps.Clone(w.envs[j.step.Env])
	if j.deferred != nil {
		s.Deferred, s.Commands, s.LateEnv = true, j.deferred.Lines, j.deferred.Env
		s.sets, s.gets = j.deferred.Sets, j.deferred.Gets
	}
	s.Commands = withoutLocalPaths(s.Commands, s.Calls)
	for name, value := range s.Env {
		_, late := s.LateEnv[name]
		switch {
		case late || !IsIdentifier(name) || slices.Contains(own, name) && !strings.Contains(strings.Join(s.Commands, ""), name):
			delete(s.Env, name)
		case name == "PATH" && os.Getenv("PATH") != "":
			s.Env[name] = strings.ReplaceAll(value, os.Getenv("PATH"), "$PATH")
		}
	}
	for _, name := range j.recipe.Variables {
		_, exported := s.Env[name]
		i := slices.IndexFunc(w.g.Environment, func(c ir.Consulted) bool { return c.Name == name && c.Set })
		switch _, late := s.LateEnv[name]; {
		case exported || late || name != strings.ToUpper(name) || slices.Contains(shellOwn, name) || slices.Contains(own, name):
		case i >= 0:
			s.Env[name] = w.g.Environment[i].Value
		default:
			s.Inherited = append(s.Inherited, name)
		}
	}
	s.runsUnknown = j.recipe.Unreadable || slices.ContainsFunc(j.recipe.Other, func(c cc.Call) bool {
		return !slices.Contains(plumbing, c.Program())
	})
	return s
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
	if _, ownPath := a.Script.Env["PATH"]; ownPath || slices.ContainsFunc(j.commands, func(c ir.Command) bool { return c.Ignore }) {
		return
	}
	if shell := a.Script.Shell; len(shell) > 0 && !strings.HasSuffix(shell[0], "sh") {
		return
	}
	for _, call := range j.recipe.Other {
		if len(call.Args) == 0 || call.Uncertain || call.Tested || strings.Contains(call.Args[0]+call.Dir, cc.Unknown) {
			continue
		}
		program := call.Args[0]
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
