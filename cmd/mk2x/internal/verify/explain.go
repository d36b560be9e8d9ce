package verify

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// maxExplained is the number of differences whose commands are looked up.
const maxExplained = 20

// explain adds the makefile line and both sides' commands to the first differences.
func (s *session) explain() error {
	var wanted []*Difference
	for i := range s.report.Differences {
		if d := &s.report.Differences[i]; d.File != "" && len(wanted) < maxExplained {
			wanted = append(wanted, d)
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	if err := s.explainMake(wanted); err != nil {
		return err
	}
	s.progress("%s: finding its commands", s.Backend)
	if err := errors.Join(s.takeSide(true), scratch.RemoveTree(s.tree), os.Rename(filepath.Join(s.scratch, s.Backend), s.tree)); err != nil {
		return err
	}
	s.explainConverted(wanted)
	return errors.Join(s.ctx.Err(), s.setAside(s.Backend))
}

// recipeRun is one recipe in make's trace.
type recipeRun struct {
	pos         ir.Pos
	dir, target string
	// lines are the echoed commands, mixed with what they print.
	lines []string
}

// explainMake asks make itself what it runs. Tracing can disturb a build, so this one is compared with nothing.
func (s *session) explainMake(wanted []*Difference) error {
	if _, err := s.freshTree("make traced"); err != nil {
		return err
	}
	s.progress("make traced: finding its commands")
	cmd := s.command(s.topDir(), "make", append(slices.DeleteFunc(s.makeArgs(), func(arg string) bool {
		return arg == "--no-print-directory"
	}), "--trace", "--output-sync=target", "-w", "-k")...)
	cmd.Env = append(cmd.Env, "LANGUAGE=en", "LC_MESSAGES=C")
	out, _ := cmd.Output()
	runs := parseTrace(string(out), s.topDir())
	for _, d := range wanted {
		if run, found := findRun(runs, filepath.Join(s.tree, d.File)); found {
			file := scratch.Resolve(run.dir, run.pos.File)
			if relative, inside := scratch.Below(s.tree, file); inside && run.pos.Line > 0 {
				d.Line = ir.Pos{File: relative, Line: run.pos.Line}.String()
			} else {
				d.Line = run.pos.String()
			}
			d.MakeCommand = s.asInOriginal(strings.Join(run.lines, "\n"))
		}
	}
	return s.ctx.Err()
}

func (s *session) asInOriginal(text string) string { return strings.ReplaceAll(text, s.tree, s.Root) }

func parseTrace(trace, top string) []*recipeRun {
	traceLine := regexp.MustCompile(`^(.+?)(?::(\d+))?: (?:update target '(.*?)' due to:|target '(.*)' does not exist)`)
	folderLine := regexp.MustCompile(`^\S*make(?:\[\d+\])?: (?:(Entering|Leaving) directory '(.*)'$)?`)
	const maxLines = 30
	var runs []*recipeRun
	var current *recipeRun
	dirs := []string{top}
	for line := range strings.SplitSeq(strings.TrimSuffix(trace, "\n"), "\n") {
		if m := traceLine.FindStringSubmatch(line); m != nil {
			number, _ := strconv.Atoi(m[2])
			current = &recipeRun{pos: ir.Pos{File: m[1], Line: number}, dir: dirs[len(dirs)-1], target: m[3] + m[4]}
			runs = append(runs, current)
		} else if m := folderLine.FindStringSubmatch(line); m == nil {
			if current != nil && len(current.lines) < maxLines {
				current.lines = append(current.lines, line)
			}
		} else if m[1] == "Entering" {
			dirs = append(dirs, m[2])
		} else if m[1] == "Leaving" && len(dirs) > 1 {
			if dirs = dirs[:len(dirs)-1]; current != nil && current.lines != nil {
				current = nil
			}
		}
	}
	return runs
}

// findRun returns the recipe that makes a file: that of its own target, or else one that writes it on the side.
func findRun(runs []*recipeRun, file string) (*recipeRun, bool) {
	for _, matches := range []func(*recipeRun) bool{
		func(r *recipeRun) bool { return filepath.Clean(scratch.Resolve(r.dir, r.target)) == file },
		func(r *recipeRun) bool { return writes(r.lines, r.dir, file) },
	} {
		for _, run := range slices.Backward(runs) {
			if matches(run) {
				return run, true
			}
		}
	}
	return nil, false
}

func writes(commands []string, dir, file string) bool {
	return slices.ContainsFunc(commands, func(command string) bool {
		if !strings.Contains(command, strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))) {
			return false
		}
		effects := shell.Analyze(command)
		names := slices.Concat(effects.Writes, effects.MayWrite, effects.MakesDirs)
		if effects.Wild {
			names = append(names, effects.Words...)
		}
		return slices.ContainsFunc(names, func(name string) bool { return scratch.Resolve(dir, name) == file })
	})
}

// explainConverted asks the build tool where it can, since the graph does not show a fault in writing it out. What
// cannot be found is left empty.
func (s *session) explainConverted(wanted []*Difference) {
	if s.Backend == "bazel" {
		defer s.stopBazel()
	}
	var runs []*recipeRun
	if out, err := s.command(s.topDir(), s.Mk2x, append([]string{"ir"}, s.makeArgs()...)...).Output(); err == nil {
		if graph, err := ir.Decode(bytes.NewReader(out)); err == nil {
			runs = graphRuns(graph)
		}
	}
	for _, d := range wanted {
		file := filepath.Join(s.tree, d.File)
		if run, found := findRun(runs, file); found {
			if d.Line == "" && run.pos.File != "" {
				d.Line = ir.Pos{File: scratch.Resolve(s.top, run.pos.File), Line: run.pos.Line}.String()
			}
			d.BackendCommand, file = strings.Join(run.lines, "\n"), scratch.Resolve(run.dir, run.target)
		}
		switch s.Backend {
		case "ninja":
			target, _ := filepath.Rel(s.topDir(), file)
			if out, err := s.command(s.topDir(), "ninja", "-t", "commands", "-s", target).Output(); err == nil && len(out) > 0 {
				d.BackendCommand = strings.TrimSpace(string(out))
			}
		case "bazel":
			d.BackendCommand = s.bazelCommand(d.File)
		}
		d.BackendCommand = s.asInOriginal(d.BackendCommand)
	}
}

func graphRuns(graph *ir.Graph) []*recipeRun {
	var runs []*recipeRun
	graph.Walk(graph.Makes[0].Goals, func(_ ir.StepID, step *ir.Step) {
		run := &recipeRun{pos: step.Pos, dir: scratch.Resolve(graph.Root, graph.Makes[step.Make].Dir), target: step.Name}
		for _, command := range step.Commands {
			if command.Pieces == nil {
				run.lines = append(run.lines, command.Text)
			}
			for _, piece := range command.Pieces {
				if piece.Make == ir.None {
					run.lines = append(run.lines, piece.Script)
				}
			}
		}
		if run.lines != nil {
			runs = append(runs, run)
		}
	})
	return runs
}

func (s *session) bazelCommand(file string) string {
	query := `outputs(".*/` + regexp.QuoteMeta(filepath.Base(file)) + `", //...)`
	out, _ := s.bazel("aquery", "--output=jsonproto", "--include_param_files", query).Output()
	var answer struct {
		Actions []struct{ Arguments []string }
	}
	if json.Unmarshal(out, &answer) != nil || len(answer.Actions) == 0 {
		return ""
	}
	return shell.Join(answer.Actions[0].Arguments)
}
