package mk

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/executor"
)

// declare defines the variables that every make has, and runs the functions of some makefiles.
func (b *Build) declare(makefiles []string, restarts int) {
	b.Vars, b.global, b.bound = Vars{b: b, origin: inProgram}, b.newScope(), map[string]string{}
	b.scope, b.files, b.forAll, b.impossible = b.global, map[string]*file{}, map[string]bool{}, map[string]bool{}
	if !b.flags.has('r') {
		b.suffixes = Words(builtinSuffixes)
	}
	b.defineBuiltins()
	b.importEnvironment()
	b.define("MAKELEVEL", ":=", plain(strconv.Itoa(b.level)), environment)
	if restarts > 0 {
		b.define("MAKE_RESTARTS", "=", plain(strconv.Itoa(restarts)), environment).export = exportNever
	}
	if b.flags.goals != nil {
		b.define("MAKECMDGOALS", ":=", plain(b.flags.goals...), builtIn)
	}
	b.Set("CURDIR", b.dir)
	b.Set(".DEFAULT_GOAL")
	b.Set("MAKEFILE_LIST")
	b.importCommandLine()
	b.defineFlags()
	b.Export(true, "MAKEFLAGS", "MFLAGS")
	given := b.flags.assignments
	b.include(b.List("MAKEFILES"), true)
	b.include(makefiles, false)
	for _, word := range b.flags.assignments[len(given):] {
		if l, _ := datafile.Assignment(word); b.Origin(l.Name) != "command line" && b.Origin(l.Name) != "override" {
			b.Fail("MAKEFLAGS cannot assign '" + l.Name + "'")
		}
	}
	b.flags.assignments = given
	b.dropBuiltins()
	b.close()
}

func (b *Build) importEnvironment() {
	b.inherited = nil
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		switch b.inherited = append(b.inherited, name); name {
		case "", "MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES", "MAKE_RESTARTS":
		case "SHELL":
			b.define(name, "=", plain("/bin/sh"), inProgram).export = exportNever
		case "GNUMAKEFLAGS":
			b.define(name, ":=", part{}, overridden).export = exportAlways
		default:
			b.define(name, "=", part{text: value}, environment).export = exportAlways
		}
	}
}

// importCommandLine applies the assignments among the arguments, and keeps them for sub-makes.
func (b *Build) importCommandLine() {
	var names, words List
	for _, word := range b.flags.assignments {
		l, _ := datafile.Assignment(word)
		if b.assignLine(l, commandLine); !slices.Contains(names, l.Name) && l.Name != "MAKEFLAGS" {
			names = append(names, l.Name)
		}
	}
	for _, name := range slices.Backward(names) {
		v := b.global.vars[name]
		words = append(words, name+map[bool]string{false: ":=", true: "="}[v.lazy]+quoteFlag.Replace(v.text()))
	}
	if words != nil {
		b.define("MAKEOVERRIDES", "=", plain(words...), builtIn)
	}
}

// build brings the included files up to date, and then the goals, unless the rules must be declared again first.
func (b *Build) build(restarts int) (again bool, err error) {
	if b.flags.values["list"] != nil {
		b.listGoals()
		return false, nil
	}
	for _, name := range b.flags.goals {
		b.enter(name).asked, b.enter(name).mentioned = true, true
	}
	run := b.newExecutor()
	defer func() {
		for _, f := range b.byID {
			f.Temporary = b.isTemporary(f)
		}
		run.Close()
	}()
	for _, name := range b.flags.values["o"] {
		b.enter(name).Freeze()
	}
	if again, err = b.remake(run, restarts); again || err != nil {
		return again, err
	}
	for _, name := range b.flags.values["W"] {
		b.enter(name).SetTime(executor.Newest)
	}
	names := b.flags.goals
	if goal := b.Get(".DEFAULT_GOAL"); names == nil && b.files[goal] != nil {
		names = []string{goal}
	} else if names == nil {
		if names = b.names(goal); len(names) != 1 {
			return false, errors.New("there is not one default goal in " + b.dir)
		}
	}
	var goals []*executor.Node
	for _, name := range names {
		goals = append(goals, &b.enter(name).Node)
	}
	return false, run.Goals(goals)
}

func (b *Build) newExecutor() *executor.Build {
	f := &b.flags
	if b.pool == nil {
		jobs, err := strconv.Atoi(f.last("j"))
		if f.has('j') && err != nil {
			jobs = -1
		}
		b.pool, err = proc.NewPool(jobs, f.last("jobserver-auth"))
		b.check(err)
	}
	if delete(f.values, "jobserver-auth"); b.pool.Auth() != "" {
		f.values["jobserver-auth"] = []string{b.pool.Auth()}
	}
	b.defineFlags()
	return executor.New(b.ctx, source{b}, executor.Options{
		Dir: b.dir, Name: b.name, Slot: &executor.Slot{Pool: b.pool}, Time: b.timeOf,
		Serial: b.forAll[".NOTPARALLEL"], Silent: f.has('s') || b.forAll[".SILENT"], KeepGoing: f.has('k'),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Collect: f.has('O') && f.last("O") != "none",
		Hint: func(name string) string { return text.Nearest(name, b.goalNames()) },
	})
}

// remake brings the included files up to date. That is done for real even under -n, -q and -t, unless they are goals too.
func (b *Build) remake(run *executor.Build, restarts int) (changed bool, err error) {
	f := &b.flags
	mode := executor.Mode{DryRun: f.has('n'), Question: f.has('q'), Touch: f.has('t'), AlwaysMake: f.has('B')}
	var stale []executor.Makefile
	for _, m := range b.makefiles {
		alwaysRuns := m.Phony || slices.ContainsFunc(m.entries, func(e *file) bool { return e.recipe != nil && e.needs == nil })
		b.resolve(m.file)
		switch ruled := m.HasRule || m.recipe != nil || m.Found != ""; {
		case m.missing && !m.optional && (alwaysRuns || !ruled):
			return false, fmt.Errorf("%s: cannot read '%s', and no rule makes it", m.pos, m.Name)
		case ruled && !alwaysRuns && (!m.asked || !mode.DryRun && !mode.Question && !mode.Touch):
			stale = append(stale, executor.Makefile{Node: &m.Node, Optional: m.optional})
		}
	}
	// Sub-makes must not inherit the options that only pretend.
	kept := map[string][]string{"n": f.values["n"], "q": f.values["q"], "t": f.values["t"]}
	for option := range kept {
		f.values[option] = nil
	}
	b.defineFlags()
	run.Mode = executor.Mode{AlwaysMake: mode.AlwaysMake && restarts == 0}
	_, err = run.Makefiles(stale)
	run.Mode = mode
	for option, value := range kept {
		f.values[option] = value
	}
	b.defineFlags()
	for _, m := range b.makefiles {
		if now := executor.Stat(b.dir, m.Name); now != m.time && now != executor.Missing && len(stale) > 0 && m.Built() && !m.Failed() {
			if changed = true; b.translated(m.Name) != nil {
				return false, fmt.Errorf("a rule has written '%s', which this program has replaced", m.Name)
			}
		}
	}
	return changed && (err == nil || f.has('k')), err
}

// goalNames lists the targets that are neither special nor patterns, in the order of their rules.
func (b *Build) goalNames() (names []string) {
	for _, f := range b.byID {
		if f.HasRule && f.mentioned && !f.Entry && f.Name[0] != '.' {
			names = append(names, f.Name)
		}
	}
	return names
}

func (b *Build) listGoals() {
	help := map[string]string{}
	for _, r := range b.rules {
		for _, name := range r.targets {
			help[name] += r.help
		}
	}
	for _, name := range b.goalNames() {
		fmt.Println(strings.TrimSpace(fmt.Sprintf("%-24s %s", name, help[name])))
	}
}
