package mk

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/standin"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

// Program is a whole build.
type Program struct {
	// Top names a file by which the top of the tree is recognised.
	Top string
	// Options come before those of the command line.
	Options []string
	// Source holds the program's own Go files, so that targets which depend on a makefile notice an edit to them. For a
	// makefile whose text a command reads, it also has that text, as NAME.help.txt beside NAME.go.
	Source embed.FS
	// Makefiles are the functions that have replaced makefiles, by their path from the top of the tree. They serve
	// Include, and the commands that call make: that name leads to this program.
	Makefiles map[string]func(*Build)
}

const (
	stateDir = ".mk2x"
	// topVariable tells a sub-make where the top of the tree is.
	topVariable = "MK2X_TOP"
	usage       = `Usage: build [options] [VAR=value...] [goal...]

  -C DIR   change to DIR first
  -j N     run N jobs at once
  -k       keep going after a failure
  -n       print commands instead of running them
  -B       rebuild everything
  -s       do not echo commands
  --list   list the goals

-e, -f, -i, -I, -o, -O, -q, -r, -R, -t, -w and -W also mean what they do in make.`
)

// invocation is what stays the same when the rules are declared again, after an included file was remade.
type invocation struct {
	program   Program
	baseNames map[string]bool
	flags     flags
	// name starts each message.
	name, top, dir string
	level, depth   int
	// inherited are the names in the environment.
	inherited []string
	dataLine  ir.Pos
	pool      *proc.Pool
}

// Main builds what the command line asks for, and exits with make's status.
func Main(program Program) {
	ctx := proc.NotifyContext(context.Background())
	i := &invocation{program: program, name: "build", baseNames: map[string]bool{}}
	for name := range program.Makefiles {
		i.baseNames[path.Base(name)] = true
	}
	if level, _ := strconv.Atoi(os.Getenv("MAKELEVEL")); level > 0 {
		i.level, i.name = level, fmt.Sprintf("build[%d]", level)
	}
	err := i.start()
	if err == nil {
		err = i.run(ctx)
	}
	standin.RemoveCopies()
	proc.DieIfInterrupted(ctx)
	switch {
	case err == nil:
		os.Exit(0)
	case errors.Is(err, executor.ErrOutOfDate):
		os.Exit(1)
	case !errors.Is(err, executor.ErrFailed):
		fmt.Fprintf(os.Stderr, "%s: *** %v\n", i.name, err)
	}
	os.Exit(2)
}

// start reads the command line, and changes to the folder that it names.
func (i *invocation) start() error {
	own := flags{values: map[string][]string{}}
	err := own.parse(os.Args[1:], false)
	if err == nil {
		err = i.enter(own.values["C"])
	}
	if err != nil || own.has('h') || own.has('v') {
		i.flags = own
		return err
	}
	i.flags.values = map[string][]string{}
	if i.top = os.Getenv(topVariable); i.top == "" || !proc.CalledAsMake() {
		if i.top = i.findTop(own.has('C')); i.top == "" {
			return fmt.Errorf("%s is in neither this folder nor one above it; name the top of the tree with -C", i.program.Top)
		}
		err = i.flags.parse(i.program.Options, false)
	}
	if own.has('f') || i.dir != i.top {
		delete(i.flags.values, "f")
	}
	if !own.has('C') && i.dir == i.top {
		err = errors.Join(err, i.enter(i.flags.values["C"]))
	}
	err = errors.Join(err, i.flags.parseInherited(os.Getenv("GNUMAKEFLAGS")), i.flags.parseInherited(os.Getenv("MAKEFLAGS")))
	if own.has('j') {
		delete(i.flags.values, "jobserver-auth")
	}
	return errors.Join(err, i.flags.parse(os.Args[1:], false))
}

func (i *invocation) enter(dirs []string) (err error) {
	for _, dir := range dirs {
		if err := os.Chdir(dir); err != nil {
			return err
		}
	}
	i.dir, err = syscall.Getwd()
	return err
}

// findTop goes up to the folder that has Program.Top. Failing that, it takes a checkout's top or the user's word.
func (i *invocation) findTop(named bool) string {
	for dir, below := i.dir, ""; dir != below; dir, below = filepath.Dir(dir), dir {
		if _, err := os.Stat(filepath.Join(dir, i.program.Top)); err == nil {
			return dir
		}
	}
	if _, err := os.Stat(".git"); err == nil || named {
		return i.dir
	}
	return ""
}

func (i *invocation) run(ctx context.Context) error {
	f := &i.flags
	if f.has('h') || f.has('v') {
		_, err := fmt.Println(map[bool]string{true: usage, false: "GNU Make 4.4.1 compatible (a program ejected by mk2x)"}[f.has('h')])
		return err
	}
	names := f.values["f"]
	for _, name := range []string{"GNUmakefile", "makefile", "Makefile"} {
		// On a disk that ignores case, "makefile" is there if "Makefile" is.
		if listed, _ := filepath.Glob(name + "*"); names == nil && (i.translated(name) != nil || slices.Contains(listed, name)) {
			names = []string{name}
		}
	}
	if foreign := slices.IndexFunc(names, func(name string) bool { return i.translated(name) == nil }); foreign >= 0 {
		return i.handOver(names[foreign])
	} else if i.level > 200 {
		return errors.New("sub-makes go more than 200 deep")
	}
	if f.has('w') || f.values["no-print-directory"] == nil && !f.has('s') && (i.level > 0 || f.has('C')) {
		fmt.Printf("%s: Entering directory '%s'\n", i.name, i.dir)
		defer fmt.Printf("%s: Leaving directory '%s'\n", i.name, i.dir)
	}
	defer func() {
		if i.pool != nil {
			i.pool.Close()
		}
	}()
	for restarts := range executor.MaxRestarts {
		b, again := &Build{invocation: i, ctx: ctx}, false
		var err error
		if thrown := catch(func() { b.declare(names, restarts); again, err = b.build(restarts) }); !again {
			return cmp.Or(thrown, err)
		}
	}
	return errors.New("the included files are remade for ever")
}

// handOver leaves a makefile that has no function here, such as one that a configure script wrote, to mk2x.
func (i *invocation) handOver(name string) error {
	mk2x, err := exec.LookPath("mk2x")
	if err != nil || !proc.CalledAsMake() {
		return fmt.Errorf("%s is not one of this program's makefiles; only a sub-make can read it, with mk2x on PATH", filepath.Join(i.dir, name))
	}
	if err := os.Chdir(startedIn); err != nil {
		return err
	}
	return syscall.Exec(mk2x, slices.Concat([]string{"mk2x", "make"}, os.Args[1:]), os.Environ())
}

var startedIn, _ = syscall.Getwd()
