// Package interpret builds straight from the makefiles, as make does: each rule is resolved when its turn comes.
package interpret

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/eval"
)

// Invocation is one call of make.
type Invocation struct {
	// Dir is the absolute folder that the call starts in.
	Dir       string
	Args, Env []string

	Stdin          *os.File
	Stdout, Stderr io.Writer
	// Name starts messages; "make" if empty.
	Name string
	// Slot, if set, supplies the job slots in place of -j and the jobserver.
	Slot   *executor.Slot
	Memo   *shellmemo.Memo
	Recall shellmemo.Recall
	// Carried holds the text of makefiles that are missing from the disk, by absolute path.
	Carried map[string]string
	// InOrder keeps tasks in order, here and in the makes that share the job slots.
	InOrder bool
	// Tune, if set, may change the executor's options.
	Tune func(*executor.Options)
	// Witness, if set, gives a witness to this make and to each that runs inside it.
	Witness func(Call) Witness

	// folders is shared by the makes that run in one process.
	folders *disk.Cache
}

// Call is an invocation whose arguments have been read.
type Call struct {
	Options *makeflags.Options
	// Dir is the absolute folder after -C, without links.
	Dir   string
	Level int
}

// Parse reads the arguments and environment of a call that starts in dir.
func Parse(dir string, args, env []string) (Call, error) {
	call := Call{Options: &makeflags.Options{}, Dir: dir}
	for _, name := range []string{"GNUMAKEFLAGS", "MAKEFLAGS"} {
		if flags, ok := proc.Getenv(env, name); ok {
			if err := call.Options.ParseFlags(strings.ReplaceAll(flags, "$$", "$")); err != nil {
				return call, err
			}
		}
	}
	if err := call.Options.Parse(args); err != nil {
		return call, err
	}
	level, _ := proc.Getenv(env, "MAKELEVEL")
	call.Level, _ = strconv.Atoi(level)
	call.Level = max(call.Level, 0)
	home, _ := proc.Getenv(env, "HOME")
	for _, next := range call.Options.Dirs {
		call.Dir = disk.Join(call.Dir, (&disk.View{Home: home}).ExpandTilde(next))
	}
	real, err := filepath.EvalSymlinks(call.Dir)
	if err != nil {
		return call, fmt.Errorf("cannot enter the folder %s: %w", call.Dir, errors.Unwrap(err))
	}
	call.Dir = real
	return call, nil
}

// maxLevel stops a make that calls itself for ever.
const maxLevel = 200

// Main runs make, and returns its exit status.
func Main(ctx context.Context, inv Invocation) int {
	if inv.Name == "" {
		inv.Name = "make"
	}
	call, err := Parse(inv.Dir, inv.Args, inv.Env)
	if call.Level > 0 {
		inv.Name += "[" + strconv.Itoa(call.Level) + "]"
	}
	switch {
	case err != nil:
	case call.Options.Version:
		_, err = fmt.Fprintln(inv.Stdout, "GNU Make 4.4.1 compatible (mk2x)")
	case call.Options.Help:
		_, err = fmt.Fprintln(inv.Stdout, "Usage: make [options] [VAR=value…] [goal…]\nThis is mk2x standing in for make; see 'mk2x help make'.")
	case call.Level > maxLevel:
		err = fmt.Errorf("sub-makes go more than %d deep, which is the limit", maxLevel)
	default:
		err = build(ctx, inv, call)
	}
	switch {
	case err == nil:
		return 0
	case errors.Is(err, executor.ErrOutOfDate):
		return 1
	case !errors.Is(err, executor.ErrFailed) && ctx.Err() == nil:
		_, _ = fmt.Fprintf(inv.Stderr, "%s: *** %v\n", inv.Name, err)
	}
	return 2
}

func build(ctx context.Context, inv Invocation, call Call) error {
	o := call.Options
	if o.PrintDirectory || !o.NoPrintDirectory && !o.Silent && (call.Level > 0 || len(o.Dirs) > 0) {
		// Editors match this wording to find the files that compilers name.
		_, _ = fmt.Fprintf(inv.Stdout, "%s: Entering directory '%s'\n", inv.Name, call.Dir)
		defer func() { _, _ = fmt.Fprintf(inv.Stdout, "%s: Leaving directory '%s'\n", inv.Name, call.Dir) }()
	}
	if inv.folders == nil {
		inv.folders = disk.NewCache()
	}
	inv.folders.Forget()
	jobs := jobSlots{slot: inv.Slot}
	defer jobs.close()
	setup := Setup{Name: inv.Name, Slot: jobs.get, Tune: inv.Tune, invocation: &inv, Config: eval.Config{
		View: &disk.View{Cache: inv.folders, Dir: call.Dir}, Cache: eval.NewCache(), Options: o, Env: inv.Env,
		Level: call.Level, Stdout: inv.Stdout, Stderr: inv.Stderr, Carried: inv.Carried, Memo: inv.Memo, Recall: inv.Recall,
	}}
	if len(inv.Carried) > 0 {
		carried := new(disk.FileSet)
		for name := range inv.Carried {
			carried.Add(name)
		}
		setup.View.Planned = carried
	}
	if inv.Stdin != nil {
		setup.Stdin = inv.Stdin
	}
	if inv.Witness != nil {
		setup.witness = inv.Witness(call)
		defer setup.witness.End()
	}
	session, err := Open(ctx, setup)
	if err != nil {
		return err
	}
	defer session.Close()
	err = session.Build()
	if session.Machine.Options.PrintDatabase {
		return cmp.Or(session.Machine.PrintDatabase(inv.Stdout), err)
	}
	return err
}

// jobSlots opens the pool of job slots once, however often the makefiles are read.
type jobSlots struct {
	slot  *executor.Slot
	owned bool
}

func (j *jobSlots) get(m *eval.Machine) (*executor.Slot, error) {
	o := m.Options
	if j.slot == nil {
		auth := o.JobserverAuth
		if o.JobsGiven {
			auth = ""
		}
		pool, err := proc.NewPool(o.Jobs, auth)
		if err != nil {
			return nil, err
		}
		j.slot, j.owned = &executor.Slot{Pool: pool}, true
	}
	if pool := j.slot.Pool; pool != nil && pool.Auth() != o.JobserverAuth {
		o.JobserverAuth = pool.Auth()
		m.RefreshFlags()
	}
	return j.slot, nil
}

func (j *jobSlots) close() {
	if j.owned {
		j.slot.Pool.Close()
	}
}
