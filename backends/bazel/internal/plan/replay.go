package plan

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// replayStamps has a script repeat the prerequisites that leave files of unknown names, if it may read those.
func (w *walker) replayStamps(j *job, a *Action, unresolved []string) {
	var stamps []*Action
	lacking := lacksFile(a.Script, unresolved)
	w.prerequisites(j.step, func(id ir.StepID, _ *File) {
		for _, other := range w.done[id] {
			late := other.Problem != nil && other.Problem.Late && !other.Kept
			if late && len(unresolved) > 0 {
				a.fail("it may read what the sub-make of "+w.Rel(other.Target)+" builds", other.Problem.Advice)
			}
			if other.Kind == Generate && (other.Script.opaque || lacking && other.Script.runsUnknown) && !other.superseded && !slices.Contains(stamps, other) {
				stamps = append(stamps, other)
			}
		}
	})
	for _, f := range a.Inputs {
		if f.MadeBy(Generate) && f.Maker.Script.unpacks && !slices.Contains(stamps, f.Maker) {
			stamps = append(stamps, f.Maker)
		}
	}
	for _, stamp := range slices.Backward(stamps) {
		left := func(name string) bool {
			return slices.ContainsFunc(stamp.Script.makes, func(dir string) bool { return within(dir, name) })
		}
		stale := func(f *File) bool { return f.Maker == nil && left(f.Path) }
		unknown := slices.ContainsFunc(a.Script.Calls, func(c cc.Call) bool {
			return strings.Contains(strings.Join(c.Args, "")+strings.Join(c.Reads, ""), cc.Unknown)
		})
		if len(unresolved) > 0 || unknown || stamp.Script.unpacks && a.Script.Unseen || slices.ContainsFunc(a.Inputs, stale) || slices.ContainsFunc(a.Script.Folders, left) {
			a.Inputs = slices.DeleteFunc(a.Inputs, func(f *File) bool { return stale(f) || f.Maker == stamp })
			a.Script.Folders = slices.DeleteFunc(a.Script.Folders, left)
			w.replay(a, stamp)
			a.note("it repeats the recipe of " + w.Rel(stamp.Target) + ", which writes files that no rule names")
		}
	}
}

// replay puts an earlier script's commands before those of a.
func (w *walker) replay(a, earlier *Action) {
	s, before := a.Script, earlier.Script
	if earlier.Problem != nil {
		a.fail("it needs "+w.Rel(earlier.Target)+", which is left out", "Convert that first.")
	}
	commands := slices.Clone(before.Commands)
	for i, command := range commands {
		command, ignore := strings.CutPrefix(command, "-")
		if !slices.Equal(shellOf(s), shellOf(before)) {
			if !isShell(s.Shell) {
				a.fail("it needs files of unknown names from "+w.Rel(earlier.Target), "Name those files as targets in the makefile.")
			}
			words := append(slices.Clone(shellOf(before)), command)
			for k := range words {
				words[k] = Quote(words[k])
			}
			command = strings.Join(words, " ")
		}
		if before.Dir != s.Dir {
			command = "cd " + Quote(before.Dir) + " || exit; " + command
		}
		if commands[i] = command; ignore {
			commands[i] = "-" + command
		}
	}
	s.Computed, s.Unseen = s.Computed || before.Computed, s.Unseen || before.Unseen
	s.Git, s.Downloads = s.Git || before.Git, s.Downloads || before.Downloads
	s.repeats, s.Inherited = slices.Concat(s.repeats, before.repeats, []*Action{earlier}), append(s.Inherited, before.Inherited...)
	s.Commands, s.Calls = append(commands, s.Commands...), append(slices.Clone(before.Calls), s.Calls...)
	s.Folders, s.makes = append(append(s.Folders, before.Dir), before.Folders...), append(s.makes, before.makes...)
	s.Tools, s.runsUnknown = append(s.Tools, before.Tools...), s.runsUnknown || before.runsUnknown
	for _, out := range earlier.Outputs {
		s.Folders = append(s.Folders, path.Dir(out.Path))
	}
	for name, value := range before.Env {
		if _, set := s.Env[name]; !set {
			s.Env[name] = value
		}
	}
	for _, f := range earlier.Inputs {
		if !slices.Contains(a.Inputs, f) {
			a.Inputs = append(a.Inputs, f)
		}
	}
}

func shellOf(s *Script) []string {
	if len(s.Shell) == 0 {
		return []string{"/bin/sh", "-c"}
	}
	return s.Shell
}

// readers are the programs for which an operand that looks like a file has to be one.
var readers = strings.Fields("cat head tail wc sort cmp diff cp mv sed grep cut")

// lacksFile reports whether a script is certain to read one of the files that are not there.
func lacksFile(s *Script, unresolved []string) bool {
	return slices.ContainsFunc(s.Calls, func(c cc.Call) bool {
		return !c.Uncertain && slices.ContainsFunc(unresolved, func(name string) bool {
			return slices.Contains(c.Reads, name) || slices.Contains(readers, c.Program()) && mentions(c, name)
		})
	})
}

// takeOver makes a script the maker of the generated files that it changes, by repeating their recipes first. Bazel
// lets one action write a file, so this works only while nothing has read the earlier content.
func (w *walker) takeOver(a *Action, written []string) {
	for _, name := range written {
		f := w.files[name]
		if f == nil || f.Maker == nil || f.Maker == a {
			continue
		}
		earlier := f.Maker
		onTheSide := name != earlier.Target && len(earlier.Outputs) > 1
		if earlier.Kind != Generate || len(earlier.Outputs) > 1 && !onTheSide || slices.ContainsFunc(w.Actions[earlier.order:], func(other *Action) bool {
			return other != a && !other.superseded && slices.Contains(other.Inputs, f)
		}) {
			a.note("its change to " + w.Rel(name) + ", which another rule makes, is lost")
			w.changedBy[f] = a
			continue
		}
		a.Inputs = slices.DeleteFunc(a.Inputs, func(input *File) bool { return input == f })
		if !slices.Contains(a.Script.repeats, earlier) {
			w.replay(a, earlier)
		}
		if f.Maker = nil; onTheSide {
			earlier.Outputs = slices.DeleteFunc(earlier.Outputs, func(out *File) bool { return out == f })
		} else {
			earlier.superseded = true
		}
		w.output(a, name)
	}
}
