package verify

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// outcome is the tree after one build.
type outcome struct {
	seconds float64
	files   snapshot
	written map[string]bool
	// products is filled in only when verifying Bazel.
	products map[string]product
	// failed is set if the build did; no later build follows it.
	failed *failure
}

// freshTree makes a copy that is ready to build, and lists it.
func (s *session) freshTree(who string) (snapshot, error) {
	s.progress("%s: copying the tree", who)
	if err := errors.Join(s.copy.Fill(s.ctx), s.takeSide(false)); err != nil {
		return nil, err
	}
	if s.Clean != "" {
		args := append(s.relocateAll(s.make.Args(), s.make.Assignments), s.Clean)
		if _, err := s.timed(who+": cleaning", s.command(s.topDir(), "make", args...)); err != nil {
			return nil, fmt.Errorf("make %s failed: %w", s.Clean, err)
		}
	}
	return scan(s.tree, nil, true)
}

// runBuilds runs the same command for each of the builds. It calls inspect after each that succeeds.
func (s *session) runBuilds(who string, before snapshot, build func() *exec.Cmd, inspect func(int, *outcome) error) ([]outcome, error) {
	var outcomes []outcome
	for i, name := range s.builds {
		err := s.waitForClock()
		if err == nil && name == changedBuild {
			if err = s.editFile(); err == nil {
				before, err = scan(s.tree, before, true)
			}
		}
		if err != nil {
			return nil, err
		}
		var o outcome
		if o.seconds, err = s.timed(who+": "+name+" build", build()); errors.As(err, &o.failed) {
			return append(outcomes, o), nil
		} else if err != nil {
			return nil, err
		}
		if o.files, err = scan(s.tree, before, true); err != nil {
			return nil, err
		}
		o.written, before = o.files.writtenSince(before), o.files
		if err := inspect(i, &o); err != nil {
			return nil, err
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func (s *session) buildWithMake(who string) ([]outcome, error) {
	before, err := s.freshTree(who)
	if err != nil {
		return nil, err
	}
	build := func() *exec.Cmd { return s.command(s.topDir(), "make", s.makeArgs()...) }
	outcomes, err := s.runBuilds(who, before, build, func(_ int, o *outcome) (err error) {
		if s.Backend == "bazel" {
			o.products, err = s.makeProducts(o.files, before)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if last := len(outcomes) - 1; outcomes[last].failed != nil {
		hint := "if the build needs files outside " + s.Root + ", give --root"
		if s.builds[last] == changedBuild {
			hint = "choose another file for --change"
		}
		return nil, fmt.Errorf("make's own %s build fails in a copy of the tree: %w\n%s", s.builds[last], outcomes[last].failed, hint)
	}
	return outcomes, nil
}

func (s *session) buildConverted(reference []outcome) ([]outcome, error) {
	before, err := s.freshTree(s.Backend)
	if err != nil {
		return nil, err
	}
	if err := s.takeSide(true); err != nil {
		return nil, err
	}
	program := filepath.Join(s.scratch, "build")
	args := []string{s.Backend}
	if s.Backend == "go" {
		args = append(args, "--out", filepath.Join(s.scratch, "source"), "--binary", program)
	}
	convert := s.command(s.topDir(), s.Mk2x, slices.Concat(args, s.ConvertArgs, s.makeArgs())...)
	stage := s.Backend + ": converting"
	if s.report.ConvertSeconds, err = s.timed(stage, convert); err != nil {
		return nil, fmt.Errorf("the conversion failed: %w", err)
	}
	log, err := os.ReadFile(s.logFile(stage))
	if err != nil {
		return nil, err
	}
	for line := range strings.SplitSeq(string(log), "\n") {
		if text, own := strings.CutPrefix(line, "mk2x: "); own && !strings.HasPrefix(text, "next:") {
			s.report.Conversion = append(s.report.Conversion, s.asInOriginal(text))
		}
	}
	var jobs []string
	if s.make.Jobs > 0 {
		jobs = []string{"-j" + strconv.Itoa(s.make.Jobs)}
	}
	if s.Backend == "bazel" {
		return s.buildWithBazel(before, reference)
	}
	return s.runBuilds(s.Backend, before, func() *exec.Cmd {
		if s.Backend == "go" {
			return s.command(s.topDir(), program, s.relocateAll(jobs, s.make.Assignments, s.make.Goals)...)
		}
		return s.command(s.topDir(), "ninja", s.relocateAll(jobs, s.make.Goals)...)
	}, func(int, *outcome) error { return nil })
}
