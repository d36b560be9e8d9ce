package audit

import (
	"context"
	"fmt"
	"os"
	"slices"
)

// buildFromClean builds the goals in such a way that their recipes run, even if the user's tree is built.
func (a *audit) buildFromClean(ctx context.Context) error {
	if a.Clean != "" {
		cleaning, err := a.make(ctx, "cleaning the copy", a.Clean)
		if err != nil {
			return err
		}
		if cleaning.Failure != nil {
			return cleaning.Failure
		}
	}
	if err := a.buildOnce(ctx, "building in a scratch copy"); err != nil || a.Clean != "" || !a.mostlyBuilt() {
		return err
	}
	// A file whose rule has no prerequisites may be a source, with a recipe that only links or fetches it.
	all, derived := a.upToDate(true), a.upToDate(false)
	err := a.rebuildWithout(ctx, all, true)
	if err != nil && ctx.Err() == nil && len(derived) > 0 && len(derived) < len(all) {
		err = a.rebuildWithout(ctx, derived, false)
	}
	if err != nil {
		return fmt.Errorf("%w\nthe tree is built already: audit a clean one, or name its cleaning goal with --clean", err)
	}
	return nil
}

// mostlyBuilt tells a built tree from one that only ships a few generated files.
func (a *audit) mostlyBuilt() bool {
	made := 0
	for _, step := range a.build.Steps {
		if t := step.Target; !t.Phony && a.changed[t.Path] && !isFile(a.before, t.Path) {
			made++
		}
	}
	return len(a.upToDate(made == 0)) >= max(made, 1)
}

// rebuildWithout builds a fresh copy that lacks some files. That may start sub-makes that find more files up to date,
// and it shows which files are the dependency files of the earlier build; so it takes several rounds.
func (a *audit) rebuildWithout(ctx context.Context, built []string, anyRule bool) error {
	const rounds = 6
	var depfiles []string
	for range rounds {
		err := a.stage.Fill(ctx)
		for _, name := range built {
			if err == nil {
				err = os.RemoveAll(a.inCopy(name))
			}
		}
		for _, name := range depfiles {
			if err == nil {
				err = os.Truncate(a.inCopy(name), 0)
			}
		}
		if err == nil {
			err = a.buildOnce(ctx, "the tree is built already; building a copy without its products")
		}
		if err != nil {
			return err
		}
		more := a.rewrittenDepfiles(depfiles)
		if depfiles = append(depfiles, more...); a.mostlyBuilt() && len(a.upToDate(anyRule)) > 0 {
			built = append(built, a.upToDate(anyRule)...)
		} else if len(more) == 0 {
			break
		}
	}
	return nil
}

// upToDate lists the files whose recipes did not run, because they came with the tree. Without anyRule it leaves out
// those that have no prerequisites.
func (a *audit) upToDate(anyRule bool) []string {
	var files []string
	early := map[string]bool{}
	for _, m := range a.build.Makes {
		for _, t := range m.Targets {
			early[t.Path] = early[t.Path] || t.Early
			if t.HasRecipe && !t.Phony && !ran(t) && (anyRule || len(t.Prereqs) > 0) && isFile(a.before, t.Path) && !a.changed[t.Path] {
				files = append(files, t.Path)
			}
		}
	}
	slices.Sort(files)
	return slices.DeleteFunc(slices.Compact(files), func(name string) bool { return early[name] })
}

// rewrittenDepfiles lists the dependency files that came with the tree, apart from the known ones. Their lines order
// steps that would race in a clean tree.
func (a *audit) rewrittenDepfiles(known []string) (files []string) {
	listed := map[string]bool{}
	for _, name := range known {
		listed[name] = true
	}
	for _, m := range a.build.Makes {
		for _, makefile := range m.Makefiles {
			if name := makefile.Path; makefile.Plain && isFile(a.before, name) && a.changed[name] && !listed[name] {
				listed[name], files = true, append(files, name)
			}
		}
	}
	return files
}
