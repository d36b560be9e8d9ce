// Package eval reads makefiles into variables and a rule database, and expands recipes.
//
// With a Tracker it also records what a conversion needs: which outside facts and variables shaped the rules, and how
// the values that reach recipes are put together.
package eval

import (
	"context"
	"io"
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// Config is what one reading of the makefiles starts from.
type Config struct {
	// View is the disk, as seen from the make's folder.
	View  *disk.View
	Cache *Cache
	// Options are changed when a makefile assigns to MAKEFLAGS.
	Options  *makeflags.Options
	Env      []string
	Level    int
	Restarts int

	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// Show turns a makefile's name into the one that positions carry. If it is nil, they carry the name itself.
	Show func(name string) string
	// Carried holds the text of makefiles that may be missing from the disk, by absolute path.
	Carried map[string]string
	Memo    *shellmemo.Memo
	// Recall, if set, is asked for the result of each $(shell).
	Recall shellmemo.Recall
	// Permit, if set, is asked before a command is run or a file is written. Its error ends the evaluation.
	Permit func(Effect) error
	// BeforeExports, if set, is called between the expansion of a recipe and that of the variables exported to it.
	BeforeExports func()
	// Tracker is set for a conversion.
	Tracker *Tracker
}

// Effect is a command to run, or else a file to write.
type Effect struct {
	Command, File string
	Pos           ir.Pos
}

// Machine is the state of one make. It is not safe for concurrent use.
type Machine struct {
	Config
	Database
	ctx context.Context

	symbols map[string]*symbol
	recent  [512]*symbol
	// defined lists the symbols that have had a global value; exports, those whose entry in the environment may differ
	// from the one that this make was given.
	defined, exports []*symbol
	params           []*symbol
	locals           []binding
	activeParams     int
	// generation counts changes to variables.
	generation int

	scope *Scope
	autos *Autos
	buf   []byte
	args  []string
	// statements is the stack of those that $(eval) is reading.
	statements []syntax.Statement
	// parts is the tracer's stack, and spareParts the rest of the partsBlock in which finished values keep theirs.
	parts, spareParts, partsBlock ir.Expr

	pos      ir.Pos
	source   string
	frames   []frame
	work     int
	retained int

	recipePrefix byte
	includeDirs  []string
	commandVars  []*symbol
	exportAll    bool
	scopedExport bool
	inShellEnv   int
	noDefault    bool
	closed       bool
	tracking
}

// New returns a machine with its built-in, environment and command-line variables defined.
func New(ctx context.Context, config Config) (*Machine, error) {
	m := &Machine{Config: config, ctx: ctx, symbols: make(map[string]*symbol, 256), recipePrefix: '\t'}
	m.servingCommand = map[string]string{}
	return m, m.catch(m.start)
}

// ReadMakefiles reads all the makefiles that the options name, or the default one, and completes the database.
func (m *Machine) ReadMakefiles() error {
	return m.catch(func() {
		for _, text := range m.Options.Evals {
			m.pos = ir.Pos{File: "--eval"}
			m.eval(text)
		}
		m.pos = ir.Pos{}
		m.noDefault = true
		for _, name := range m.fields("MAKEFILES") {
			m.readMakefile(name, true, true)
		}
		m.noDefault = false
		for _, name := range m.Options.Files {
			m.readMakefile(name, false, false)
		}
		if len(m.Options.Files) == 0 {
			m.readDefaultMakefile()
		}
		m.pos, m.source = ir.Pos{}, ""
		m.defineFlags()
		m.dropBuiltins()
		m.close()
	})
}

var defaultMakefiles = []string{"GNUmakefile", "makefile", "Makefile"}

func (m *Machine) readDefaultMakefile() {
	for _, name := range defaultMakefiles {
		if _, carried := m.carried(name); carried || m.View.Exists(name) {
			m.readMakefile(name, false, false)
			return
		}
		m.guard(ir.Guard{Kind: ir.GuardAbsent, Subject: name})
	}
	for _, name := range slices.Backward(defaultMakefiles) {
		m.Makefiles = append(m.Makefiles, Makefile{File: m.Enter(name), Optional: true, Missing: true})
	}
}

// DefaultGoal returns the goal to build when none is named, or nil.
func (m *Machine) DefaultGoal() (goal *File, err error) {
	err = m.catch(func() {
		name := m.value(".DEFAULT_GOAL")
		if goal = m.Lookup(name); goal != nil {
			return
		}
		switch names := m.names(name, glob); len(names) {
		case 0:
		case 1:
			goal = m.Enter(names[0])
		default:
			m.pos = m.symbol(".DEFAULT_GOAL").global.Pos
			m.fail(".DEFAULT_GOAL names more than one target")
		}
	})
	return goal, err
}
