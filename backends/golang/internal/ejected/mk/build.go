// Package mk is the vocabulary of an ejected build program: variables, lists and rules that mean what they do in make.
// What it exports keeps working when "mk2x go --update-runtime" replaces it.
//
// A program first runs the function that stands for its makefile, which declares variables and rules, and then brings
// the goals up to date. A func() string that it hands over is called at each use, and sees the variables of the target
// that is being built. All such calls come from one goroutine.
package mk

import (
	"context"
	"fmt"
	"path"
	"runtime"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// Build is one run of make in one folder. The methods of its Vars assign global variables.
type Build struct {
	Vars
	*invocation
	variables
	database
	ctx context.Context
}

// failure is the panic that carries an error out of the program's own functions.
type failure struct{ error }

// Fail stops the build with a message, as $(error) does.
func (b *Build) Fail(message string) { panic(failure{fmt.Errorf("%s: %s", b.where(), message)}) }

func (b *Build) check(err error) {
	if err != nil {
		b.Fail(err.Error())
	}
}

func catch(work func()) (err error) {
	defer func() {
		if thrown := recover(); thrown != nil {
			stopped, ours := thrown.(failure)
			if !ours {
				panic(thrown)
			}
			err = stopped.error
		}
	}()
	work()
	return nil
}

// where returns the line of the data file that is being read, of the program's own code, or of the current rule.
func (b *Build) where() ir.Pos {
	var callers [32]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(2, callers[:])])
	for frame, more := frames.Next(); more && b.dataLine.File == ""; frame, more = frames.Next() {
		if strings.HasPrefix(frame.Function, "main.") && frame.Function != "main.main" {
			return ir.Pos{File: path.Base(frame.File), Line: frame.Line}
		}
	}
	switch {
	case b.dataLine.File != "":
		return b.dataLine
	case b.target != nil && b.target.Pos.File != "":
		return b.target.Pos
	}
	return ir.Pos{File: "the command line"}
}
