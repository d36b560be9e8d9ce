package mk

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// enterRoot changes to the top of the tree: the current folder, or where -C leads.
func (p *program) enterRoot() (err error) {
	dirs := p.own.Dirs
	if len(dirs) == 0 && p.StartedIn != "" {
		if cwd, _ := syscall.Getwd(); cwd == p.StartedIn {
			dirs = []string{p.graph.Head.Root}
		}
	}
	for _, dir := range dirs {
		if err := os.Chdir(dir); err != nil {
			return err
		}
	}
	if p.root, err = syscall.Getwd(); err != nil {
		return err
	}
	return p.checkRoot()
}

// checkRoot refuses a folder that is not the top of this program's tree. The tree may have moved, and its makefiles may
// have been edited or deleted, but a goal such as "clean" must not run anywhere else.
func (p *program) checkRoot() error {
	guards := p.graph.Guards(0)
	at := slices.IndexFunc(guards, func(g ir.Guard) bool { return g.Kind == ir.GuardFile })
	if p.root == p.graph.Head.Root || at < 0 {
		return nil
	}
	makefile := &guards[at]
	hasOwnMakefile := func(dir string) bool {
		text, err := os.ReadFile(disk.Join(dir, makefile.Subject))
		return err == nil && guard.Sum(string(text)) == makefile.Value
	}
	// A makefile outside the tree says nothing about the folder.
	inside := !path.IsAbs(makefile.Subject)
	if inside && hasOwnMakefile(p.root) {
		return nil
	}
	for dir := p.root; dir != "/"; {
		if dir = path.Dir(dir); dir == p.graph.Head.Root || inside && hasOwnMakefile(dir) || p.hasSources(dir) && !p.hasSources(p.root) {
			return fmt.Errorf("this program builds the tree at %s, and not a folder inside it; run it there, or with -C %[1]s", dir)
		}
	}
	if inside && exists(disk.Join(p.root, makefile.Subject)) || p.hasSources(p.root) || len(p.own.Dirs) > 0 || p.standsIn(p.root) {
		return nil
	}
	return fmt.Errorf("%s has neither %s nor the sources of this program's tree; run it at the top of that tree, or name the top with -C",
		p.root, makefile.Subject)
}

func exists(name string) bool { return disk.Stat(name, new(syscall.Stat_t)) }

// hasSources reports whether a folder has the sources that the top-level make had, and there were some.
func (p *program) hasSources(dir string) bool {
	found := false
	for step := range p.graph.Steps {
		isMakefile := func(file ir.Makefile) bool { return file.Path == step.Name }
		if step.Make != 0 || !step.Source || step.Missing || step.Phony || path.IsAbs(step.Name) || slices.ContainsFunc(p.graph.Head.Makefiles, isMakefile) {
			continue
		}
		if found = exists(disk.Join(dir, step.Name)); !found {
			break
		}
	}
	return found
}

// standsIn reports whether the program's own file is in a folder, or in a folder of that.
func (p *program) standsIn(dir string) bool {
	own, err := os.Executable()
	return err == nil && (path.Dir(own) == dir || path.Dir(path.Dir(own)) == dir && exists(path.Dir(own)+"/conversion.go"))
}

// lockTree waits until no other run builds in the tree. A run that a recipe has started is part of that build, and one
// that builds nothing need not wait.
func (p *program) lockTree(ctx context.Context) (unlock func(), err error) {
	level, _ := proc.Getenv(p.environ, "MAKELEVEL")
	if level != "" || p.flags.DryRun || p.flags.Question {
		return func() {}, nil
	}
	folder, err := os.Open(p.root)
	if err != nil {
		return nil, err
	}
	unlock = sync.OnceFunc(func() { _ = folder.Close() })
	// Any other failure means a file system without locks.
	for waited := false; errors.Is(syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK); waited = true {
		if !waited {
			fmt.Fprintf(os.Stderr, "%s: waiting for another build in this tree to finish\n", name)
		}
		select {
		case <-ctx.Done():
			unlock()
			return nil, ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
	return unlock, nil
}
