package golang

import (
	"bytes"
	"cmp"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// privateInclude returns the guard of the first file that the makefiles read and that is not meant to be committed:
// one that git ignores, or a .env file. A mere list of prerequisites, as a compiler writes, has no value to hide.
func privateInclude(g *ir.Graph) (first *ir.Guard, private map[string]bool) {
	var paths []string
	readBy := map[string]*ir.Guard{}
	for _, m := range g.Makes {
		for i := range m.Guards {
			guard := &m.Guards[i]
			if file := g.Locate(m.Dir, guard.Subject); guard.Kind == ir.GuardFile && guard.Pos.File != "" && readBy[file] == nil {
				paths, readBy[file] = append(paths, file), guard
			}
		}
	}
	ignored := ignoredByGit(g.Root, paths)
	private = map[string]bool{}
	for _, file := range paths {
		if !ignored[file] && !isDotEnv(path.Base(file)) {
			continue
		}
		if text, err := os.ReadFile(disk.Join(g.Root, file)); err == nil && depfile.Parse(string(text), func(_, _ []string) {}) {
			continue
		}
		private[file], first = true, cmp.Or(first, readBy[file])
	}
	return first, private
}

func isDotEnv(name string) bool {
	return name == ".envrc" || strings.HasSuffix(name, ".env") || strings.HasPrefix(name, ".env.")
}

// ignoredByGit is empty outside a repository, and where there is no git.
func ignoredByGit(root string, paths []string) map[string]bool {
	ignored := map[string]bool{}
	var asked bytes.Buffer
	byFolder := map[string][]string{}
	for _, file := range paths {
		byFolder[path.Dir(file)] = append(byFolder[path.Dir(file)], file)
	}
	// Git gives up at a path in another repository, so each folder is asked by itself.
	for dir, files := range byFolder {
		asked.Reset()
		for _, file := range files {
			asked.WriteString("./" + path.Base(file) + "\x00")
		}
		git := exec.Command("git", "check-ignore", "--stdin", "-z")
		git.Dir, git.Stdin = disk.Join(root, dir), &asked
		out, _ := git.Output() // It fails when it has nothing to list.
		for name := range strings.SplitSeq(string(out), "\x00") {
			ignored[path.Join(dir, name)] = name != ""
		}
	}
	return ignored
}

// withoutRules returns a graph that holds only the text of the makefiles that are not private, and the goals that stand
// in that text.
func withoutRules(g *ir.Graph, private map[string]bool) *ir.Graph {
	top := &ir.Make{Dir: ".", Caller: ir.None}
	bare := &ir.Graph{
		Root: g.Root, Options: g.Options, Assignments: g.Assignments, Goals: g.Goals, Serial: g.Serial,
		Makes: []*ir.Make{top}, Envs: g.Envs[:1],
		Makefiles:   slices.DeleteFunc(slices.Clone(g.Makefiles), func(file ir.Makefile) bool { return private[file.Path] }),
		Environment: slices.DeleteFunc(slices.Clone(g.Environment), func(v ir.Consulted) bool { return !v.Set }),
	}
	if at := slices.IndexFunc(g.Makes[0].Guards, func(guard ir.Guard) bool { return guard.Kind == ir.GuardFile }); at >= 0 {
		top.Guards = g.Makes[0].Guards[at : at+1]
	}
	isPublic := func(target ir.Target) bool {
		return slices.ContainsFunc(bare.Makefiles, func(file ir.Makefile) bool {
			return file.Path == target.Pos.File && strings.Contains(file.Text, target.Name)
		})
	}
	for _, target := range g.Targets {
		if isPublic(target) {
			target.Phony = target.Phony || target.Step != ir.None && g.Steps[target.Step].Task
			target.Step, target.Late = ir.None, "the makefiles include a private file"
			if bare.Targets = append(bare.Targets, target); target.Name == g.DefaultGoal {
				bare.DefaultGoal = target.Name
			}
		}
	}
	bare.Patterns = slices.DeleteFunc(slices.Clone(g.Patterns), func(target ir.Target) bool { return !isPublic(target) })
	return bare
}

// withoutOutputs returns the graph without what commands printed at conversion. Each build runs them anyway, so a guard
// needs only a digest, and a value that reaches nothing but recipes is not needed at all.
func withoutOutputs(g *ir.Graph) *ir.Graph {
	clean := *g
	clean.Makes, clean.Variables, clean.Envs, clean.Steps = slices.Clone(g.Makes), slices.Clone(g.Variables), slices.Clone(g.Envs), slices.Clone(g.Steps)
	for id, m := range g.Makes {
		own := *m
		own.Guards, clean.Makes[id] = slices.Clone(m.Guards), &own
		for i := range own.Guards {
			if command := &own.Guards[i]; command.Live {
				command.Value = ""
			} else if command.Kind == ir.GuardShell && command.Value != "" && !command.Sum {
				command.Value, command.Sum = guard.Sum(command.Value), true
			}
		}
	}
	probed := make([]bool, len(g.Variables))
	usesOutput := func(expr ir.Expr) (uses bool) {
		eachPart(expr, func(part *ir.Part) { uses = uses || part.Kind == ir.Probe || part.Kind == ir.Ref && probed[part.Index] })
		return uses
	}
	for id, v := range g.Variables {
		if probed[id] = usesOutput(v.Expr); probed[id] {
			own := *v
			own.Value, clean.Variables[id] = "", &own
		}
	}
	for id, env := range g.Envs {
		clean.Envs[id] = slices.Clone(env)
		for i := range env {
			if usesOutput(env[i].Expr) {
				clean.Envs[id][i].Value = ""
			}
		}
	}
	for id, step := range g.Steps {
		if step.LateReasons() != nil && !hasPieces(step) {
			// Its recipe is expanded anew.
			own := *step
			own.Commands, clean.Steps[id] = nil, &own
		}
	}
	return &clean
}
