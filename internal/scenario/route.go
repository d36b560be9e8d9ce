package scenario

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Route is a way to build a case.
type Route string

// The routes. GNU is the judge of the others.
const (
	GNU    Route = "gnu"
	Direct Route = "make"
	Ninja  Route = "ninja"
	Go     Route = "go"
	Bazel  Route = "bazel"
	// Eject builds while the makefiles are spoilt. Its conversion may refuse a case.
	Eject Route = "eject"
	// OldNinja is the route Ninja, with the oldest release that manifests support.
	OldNinja Route = "ninja-1.11"
)

// Bin is a folder that holds the mk2x under test, and a make that fails: no conversion may fall back on GNU make.
type Bin string

// Install builds mk2x into dir.
func Install(dir string) (Bin, error) {
	_, err := Command{Args: []string{"go", "build", "-pgo=off", "-o", filepath.Join(dir, "mk2x"), "github.com/mk2x/mk2x/cmd/mk2x"}}.Succeed()
	return Bin(dir), errors.Join(err, BlockMake(dir))
}

// BlockMake puts a make that fails in dir.
func BlockMake(dir string) error {
	script := []byte("#!/bin/sh\necho 'the converted build ran GNU make' >&2\nexit 97\n")
	return errors.Join(WriteFile(filepath.Join(dir, "make"), script, 0o755), WriteFile(filepath.Join(dir, "gmake"), script, 0o755))
}

// Env returns a bare environment with the folder first on PATH.
func (b Bin) Env() []string {
	return bareEnv(string(b) + string(filepath.ListSeparator) + os.Getenv("PATH"))
}

// outcome is what one build did.
type outcome struct {
	Result
	// converted is what the conversion before it printed.
	converted string
	files     map[string]string
}

// builder runs a case's builds in one tree, by one route.
type builder struct {
	*Trial
	route Route
	// convertedFor holds the arguments that the output in the tree was converted with. It is nil before the first.
	convertedFor []string
}

var quiet = []string{"-s", "--no-print-directory"}

func (b *builder) jobs() string {
	if b.Parallel {
		return "-j4"
	}
	return "-j1"
}

func (b *builder) command(args ...[]string) Command {
	return Command{Dir: b.tree(), Env: append(b.Bin.Env(), b.Case.Settings["env"]...), Args: slices.Concat(args...)}
}

func (b *builder) next(build Build) (got outcome, err error) {
	if build.Prepare != "" {
		// File times must tell the command's changes from those of the builds around it.
		const tick = 30 * time.Millisecond
		time.Sleep(tick)
		if _, err := (Command{Dir: b.tree(), Args: []string{"sh", "-c", build.Prepare}}).Succeed(); err != nil {
			return got, err
		}
		time.Sleep(tick)
	}
	switch b.route {
	case GNU:
		got.Result, err = Make(b.tree(), b.Case.Settings["env"], slices.Concat(quiet, build.Args)...)
	case Direct:
		got.Result, err = b.command([]string{"mk2x", "make"}, quiet, build.Args).Run()
	default:
		got, err = b.convertAndBuild(build.Args)
	}
	if err == nil && b.route != Bazel {
		got.files, err = Snapshot(b.tree())
	}
	return got, err
}

func (b *builder) convertAndBuild(args []string) (got outcome, err error) {
	options, assignments, goals := splitArgs(args)
	source, program := filepath.Join(b.Home, "source"), filepath.Join(b.Home, "build")
	convert, key := []string{"mk2x", string(b.route)}, slices.Concat([]string{""}, options, assignments)
	var build Command
	switch b.route {
	case Ninja, OldNinja:
		convert = append([]string{"mk2x", "ninja"}, quiet...)
		build = b.command([]string{string(b.route), b.jobs(), "--quiet", "--"}, goals)
		build.Merged = true
	case Go, Eject:
		convert, key = slices.Concat([]string{"mk2x", "go", "--out", source}, quiet), key[:1+len(options)]
		if b.route == Eject {
			source = filepath.Join(b.Home, "ejected")
			convert = slices.Concat([]string{"mk2x", "go", "--eject", "--out", source}, quiet)
		}
		build = b.command([]string{program, b.jobs()}, quiet, assignments, goals)
	default:
		build = b.command([]string{"bazel", "build", "//..."})
	}
	if !slices.Equal(key, b.convertedFor) {
		b.convertedFor = key
		if got.Result, err = b.command(convert, args).Run(); err == nil && b.route == Eject && refusal.MatchString(got.Err) {
			return got, fmt.Errorf("%w\n%s", ErrRefused, got.Err)
		} else if err != nil || got.Status != 0 {
			return got, err
		}
		got.converted = got.Out
		if b.route == Go || b.route == Eject {
			if err := CompileGo(source, program); err != nil {
				return got, err
			}
		}
	}
	if b.route == Eject {
		got.Result, err = b.withoutMakefiles(source, build)
	} else {
		got.Result, err = build.Run()
	}
	return got, err
}

// CompileGo builds a generated module, without the network.
func CompileGo(source, program string) error {
	_, err := Command{
		Dir:  source,
		Env:  append(os.Environ(), "GOPROXY=off", "GOWORK=off", "CGO_ENABLED=0"),
		Args: []string{"go", "build", "-trimpath", "-ldflags=-s -w", "-o", program, "."},
	}.Succeed()
	return err
}

func splitArgs(args []string) (options, assignments, goals []string) {
	for i := 0; i < len(args); i++ {
		switch word := args[i]; {
		case slices.Contains([]string{"-f", "-I", "-E", "--eval"}, word) && i+1 < len(args):
			options = append(options, word, args[i+1])
			i++
		case strings.HasPrefix(word, "-"):
			options = append(options, word)
		case strings.Contains(word, "="):
			assignments = append(assignments, word)
		default:
			goals = append(goals, word)
		}
	}
	return options, assignments, goals
}
