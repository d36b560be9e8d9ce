package plan

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

func (w *walker) runsTests(step *ir.Step) bool {
	return IsTestGoal(step.Name) && !w.buildsProgram(step)
}

// markBuilt fills in built.
func (w *walker) markBuilt(ids []ir.StepID, seen []bool) {
	for _, id := range ids {
		step := w.g.Steps[id]
		if seen[id] || w.runsTests(step) {
			continue
		}
		seen[id], w.built[w.path(step)] = true, true
		below := w.subGoals(step)
		for _, prereq := range step.Prereqs {
			below = append(below, prereq.Step)
		}
		w.markBuilt(below, seen)
	}
}

// readsUnseen reports whether a recipe may read files that its text does not name. A runner that looks for its cases
// would find none among the named ones, and pass.
func (w *walker) readsUnseen(j *job) bool {
	return j.recipe.Unreadable || slices.ContainsFunc(j.recipe.Calls, func(c cc.Call) bool {
		c.Args = cc.Unwrap(c.Args)
		if tool := w.builtProgram(c); tool != nil {
			return w.names(tool, openers...) || w.names(tool, spawners...)
		}
		if c.Program() == "echo" || c.Program() == "printf" || c.Program() == "exit" {
			return false
		}
		return !readsOnlyOperands(c) || strings.Contains(c.Dir+strings.Join(slices.Concat(c.Args, c.Reads), ""), cc.Unknown)
	})
}

// readsOnlyOperands reports whether a call reads no files of the tree but those that it names, and their headers.
func readsOnlyOperands(c cc.Call) bool {
	switch name := c.Program(); {
	case name == "ls":
		return false
	case name == "grep" || name == "sed":
		// "grep -r" searches folders, and a script of sed's may read any file.
		return isPlumbing(c) && !slices.ContainsFunc(c.Args, func(arg string) bool { return arg == "-f" || arg == "-r" && name == "grep" || arg == "-R" })
	case name == "awk":
		return !slices.Contains(c.Args, "-f") && !awkLooksOut.MatchString(strings.Join(c.Args, " "))
	case isPlumbing(c):
		return true
	}
	simple := strings.Fields("sort uniq paste tee od xxd hexdump fold rev seq nl gzip bzip2 xz md5sum sha1sum sha256sum cksum uname")
	tool := toolchain.Identify(c.Args[0])
	return slices.Contains(simple, c.Args[0]) || tool.Known && !tool.Fortran() && tool.Class != toolchain.VendorCompiler
}

func downloads(c cc.Call) bool {
	c.Args = cc.Unwrap(c.Args)
	return slices.Contains(strings.Fields("curl wget fetch ftp scp rsync pip pip3 npm svn"), c.Program()) ||
		c.Program() == "git" && slices.ContainsFunc(c.Args, func(arg string) bool { return arg == "clone" || arg == "fetch" || arg == "submodule" })
}

// foldIntoTests keeps "bazel build" from running tests or fetching their data. A recipe that only tests need, and that
// runs or checks something, becomes part of each test that needs its file, or else a test itself:
//
//	check: a.ok
//	%.ok: % ; ./$< && touch $@
func (w *walker) foldIntoTests() {
	judges := w.findJudges()
	w.Actions = slices.DeleteFunc(w.Actions, func(a *Action) bool { return a.superseded })
	compiled := map[*Action]bool{}
	for _, a := range w.Actions {
		if a.Kind != Test && (a.Script == nil || !a.forTests) {
			markInputs(a, compiled)
		}
	}
	folded, used := map[*Action]bool{}, map[*Action]bool{}
	for _, a := range w.Actions {
		if a.Kind == Generate && a.forTests && a.Problem == nil {
			if compiled[a] && a.Script.Downloads {
				a.fail("it downloads files that only the tests' programs need", "Add them to MODULE.bazel, with a bazel_dep or an http_archive.")
			}
			folded[a] = !compiled[a] && (a.Script.runsUnknown || slices.ContainsFunc(a.Script.Calls, compares) ||
				slices.ContainsFunc(a.Inputs, func(f *File) bool { return folded[f.Maker] }))
		}
		for i := 0; (a.Kind == Test || folded[a]) && i < len(a.Inputs); i++ {
			used[a.Inputs[i].Maker] = true
		}
		for i := 0; a.Script != nil && i < len(a.Script.repeats); i++ {
			used[a.Script.repeats[i]] = true
		}
	}
	for _, a := range w.Actions {
		if a.Kind == Test || folded[a] && !used[a] {
			w.absorb(a, folded)
		}
	}
	for a, isFolded := range folded {
		if !isFolded {
			continue
		}
		for _, out := range a.Outputs {
			out.Maker = nil
		}
		w.absorbed[a.Target] = used[a]
		if a.Outputs, a.superseded = nil, used[a]; !used[a] {
			a.Kind = Test
		}
		if judge := judges[a]; judge != nil && !used[a] {
			a.fail("whether it passed is for the recipe of "+w.Rel(judge.Target)+" to say, which is left out", "Write an sh_test that runs it and checks its result.")
		}
	}
}

// findJudges maps each recipe of the tests to a left-out one that waits for its file. That one may be where a failure
// shows, so the first is no test by itself. Automake's summary of results is dropped, since each test checks its own.
func (w *walker) findJudges() map[*Action]*Action {
	judges := map[*Action]*Action{}
	for _, judge := range w.Actions {
		if !judge.forTests {
			continue
		}
		var judged []*Action
		for _, prereq := range judge.Step.Prereqs {
			judged = append(judged, w.done[prereq.Step]...)
		}
		if len(judged) > 0 && !slices.ContainsFunc(judged, func(a *Action) bool { return a.Script == nil || !a.Script.judgesItself }) &&
			path.Base(judge.Target) == "test-suite.log" {
			for _, out := range judge.Outputs {
				out.Maker = nil
			}
			judge.superseded, judge.Outputs, judge.Problem = true, nil, nil
		}
		for i := 0; judge.Problem != nil && i < len(judged); i++ {
			judges[judged[i]] = judge
		}
	}
	return judges
}

// addVerdict makes a test of Automake's fail when it fails. Its driver only writes that in a file.
func addVerdict(s *Script, recipe *cc.Recipe) {
	for _, call := range recipe.Calls {
		if i := slices.Index(call.Args, "--trs-file"); i > 0 && i+1 < len(call.Args) && !strings.Contains(call.Args[i+1], cc.Unknown) {
			results := Quote(call.Args[i+1])
			s.Commands = append(slices.Clip(s.Commands), "test -s "+results+" && ! grep -E '^:test-result: *(FAIL|XPASS|ERROR)' "+results)
			s.judgesItself = true
			return
		}
	}
}

// absorb has a test run the folded recipes behind it first.
func (w *walker) absorb(test *Action, folded map[*Action]bool) {
	behind := map[*Action]bool{}
	markInputs(test, behind)
	for _, earlier := range slices.Backward(w.Actions) {
		if behind[earlier] && folded[earlier] && !slices.Contains(test.Script.repeats, earlier) {
			w.replay(test, earlier)
		}
	}
	test.Inputs = slices.DeleteFunc(test.Inputs, func(f *File) bool { return folded[f.Maker] })
}
