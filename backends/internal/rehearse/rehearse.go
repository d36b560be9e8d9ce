// Package rehearse builds a graph's goals from clean in a scratch copy, under the observer.
package rehearse

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/mk2x/mk2x/internal/rehearsal"
)

// Options say how the user would run make.
type Options struct {
	// Dir is the absolute folder in which make would be started; Args and Env are its arguments and environment.
	Dir       string
	Args, Env []string
	// Root is the folder to copy, if the build needs more than the conversion sees.
	Root string
	// Mk2x is the program that builds. It defaults to the running one.
	Mk2x string
	// Progress, if set, is told of each target as its recipe starts.
	Progress func(target string)
}

// Task is what to build.
type Task struct {
	// Products are the absolute paths of the files that a build makes. They are removed from the copy first.
	Products []string
	// Generated are removed too, unless the build then fails: a release may ship them, to spare its users a tool.
	Generated []string
	// Kept are files that have a rule, but that are to stay.
	Kept map[string]bool
	// Tests are goals to run afterwards. They may fail.
	Tests []string
}

// TestLimit is how long each test goal may run.
const TestLimit = 5 * time.Minute

// Result is the build of the goals, and then those of the tests that ended in time.
type Result struct {
	Builds []*rehearsal.Build
	// Unfinished are the other tests.
	Unfinished []string
}

// Run builds in a copy of options.Root.
func Run(ctx context.Context, options Options, task Task) (Result, error) {
	compiled := task.Products
	task.Products = slices.Concat(compiled, task.Generated)
	result, stale, err := attempt(ctx, options, task, true)
	if err != nil && ctx.Err() == nil && slices.ContainsFunc(task.Generated, exists) {
		task.Products = compiled
		result, stale, err = attempt(ctx, options, task, true)
	}
	if err != nil || len(stale) == 0 {
		return result, err
	}
	// A sub-make that the conversion could not follow found its files up to date.
	task.Products = slices.Concat(task.Products, stale)
	result, _, err = attempt(ctx, options, task, false)
	return result, err
}

func exists(file string) bool {
	info, err := os.Lstat(file)
	return err == nil && !info.IsDir()
}

func attempt(ctx context.Context, options Options, task Task, mayRetry bool) (result Result, stale []string, err error) {
	setup := rehearsal.Options{Dir: options.Dir, Args: options.Args, Env: options.Env, Root: options.Root, Mk2x: options.Mk2x}
	if options.Progress != nil {
		setup.Progress = func(step *rehearsal.Step) { options.Progress(step.Target.Label()) }
	}
	stage, err := rehearsal.Open(ctx, setup)
	if err != nil {
		return result, nil, err
	}
	defer func() { err = errors.Join(err, stage.Close()) }()
	if err := clean(stage, options.Root, task.Products); err != nil {
		return result, nil, err
	}
	build, err := stage.Make(ctx)
	switch {
	case err != nil:
		return result, nil, err
	case build.Failure != nil:
		return result, nil, build.Failure
	case build.Incomplete != "":
		return result, nil, fmt.Errorf("the build could not be observed whole: %s", build.Incomplete)
	}
	if stale = upToDate(build, options.Root, task); len(stale) > 0 && mayRetry {
		return result, stale, nil
	}
	result.Builds = []*rehearsal.Build{build}
	for _, goal := range task.Tests {
		limited, cancel := context.WithTimeout(ctx, TestLimit)
		tests, err := stage.Make(limited, "-k", goal)
		if err != nil || tests.Incomplete != "" || limited.Err() != nil {
			result.Unfinished = append(result.Unfinished, goal)
		} else {
			result.Builds = append(result.Builds, tests)
		}
		cancel()
	}
	return result, nil, ctx.Err()
}

// clean removes products from the copy. A link to a folder outside it is not followed.
func clean(stage *rehearsal.Stage, top string, products []string) error {
	tree, err := os.OpenRoot(stage.Tree)
	if err != nil {
		return err
	}
	defer tree.Close()
	for _, product := range products {
		name, err := filepath.Rel(top, product)
		if info, statErr := tree.Lstat(name); err == nil && statErr == nil && !info.IsDir() {
			if err := tree.Remove(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// upToDate returns the objects and what is made from them, where an earlier build in the user's tree had left them.
func upToDate(build *rehearsal.Build, top string, task Task) []string {
	made := map[string]bool{}
	for _, e := range build.Events {
		made[e.Path] = made[e.Path] || e.Op.Mutates()
	}
	var stale []string
	compiled := false
	for _, m := range build.Makes {
		for _, t := range m.Targets {
			name := filepath.Join(top, t.Path)
			if !t.HasRecipe || t.Phony || t.Early || t.Step != nil || len(t.Prereqs) == 0 || made[t.Path] || task.Kept[name] {
				continue
			}
			if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && rehearsal.Inside(t.Path) && !slices.Contains(task.Products, name) {
				stale, compiled = append(stale, name), compiled || filepath.Ext(name) == ".o" || filepath.Ext(name) == ".lo"
			}
		}
	}
	if !compiled {
		// Without any object, the files are more likely shipped than left over.
		return nil
	}
	return stale
}
