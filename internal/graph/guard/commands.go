package guard

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// Outcome is what a $(shell) command did.
type Outcome struct {
	Output []byte
	Status int
}

// Shell runs a command as $(shell) does. A command that cannot start is reported on stderr, and is no error.
func Shell(ctx context.Context, command string, shell []string, cmd proc.Cmd) (Outcome, error) {
	if content, ok := catFile(command, shell, cmd); ok {
		return Outcome{Output: proc.WithoutOwnFiles(content, command, cmd)}, nil
	}
	cmd.Argv, _ = proc.Argv(command, shell, false)
	out, status, err := proc.Output(ctx, cmd, text.MaxLength)
	var notStarted *proc.StartError
	if errors.As(err, &notStarted) {
		if err = nil; cmd.Stderr != nil {
			_, _ = fmt.Fprintln(cmd.Stderr, "make:", notStarted)
		}
	}
	return Outcome{proc.WithoutOwnFiles(out, command, cmd), status.Code}, err
}

func matches(g *ir.Guard, o Outcome) bool {
	output := text.FoldOutput(o.Output, g.KeepNewlines)
	if g.Sum {
		output = Sum(output)
	}
	return o.Status == g.Status && output == g.Value
}

// Sum is the Value of a guard that keeps only the digest of a command's output.
func Sum(output string) string {
	sum := sha256.Sum256([]byte(output))
	return hex.EncodeToString(sum[:])
}

// checkCommands runs the commands in a range, none of which changes files.
func (k *check) checkCommands(start, end int) error {
	var batch []int
	live := false
	for i := start; i < end && k.Broken == ""; i++ {
		g := &k.guards[i]
		if g.Kind != ir.GuardShell {
			continue
		}
		// An exported variable may hold the output of a live command in this batch.
		if live && g.Env != k.guards[batch[0]].Env {
			if err := k.runBatch(batch); err != nil {
				return err
			}
			batch, live = nil, false
		}
		batch, live = append(batch, i), live || g.Live
	}
	if k.Broken != "" {
		return nil
	}
	return k.runBatch(batch)
}

func (k *check) runBatch(batch []int) error {
	outcomes, failures := make([]Outcome, len(batch)), make([]error, len(batch))
	inParallel(len(batch), 1, func(i int) { outcomes[i], failures[i] = k.run(batch[i]) })
	for i, index := range batch {
		if k.ctx.Err() != nil {
			return k.ctx.Err()
		}
		if failures[i] != nil {
			return &ir.Error{Pos: k.guards[index].Pos, Message: fmt.Sprint("$(shell): ", failures[i])}
		}
		k.judge(index, outcomes[i])
	}
	return nil
}

func (k *check) judge(index int, o Outcome) {
	// Once a guard is broken, later commands may be given another environment, or follow other commands.
	if k.Broken != "" {
		return
	}
	g := &k.guards[index]
	k.Memo.Add(k.dir, g.Subject, string(o.Output), o.Status)
	if g.Live {
		output := text.FoldOutput(o.Output, g.KeepNewlines)
		k.Result.Live[index] = output
		if k.Checker.Live != nil {
			k.Checker.Live(k.id, index, output)
		}
	} else if !matches(g, o) {
		k.Broken = k.describe(g)
	}
}

func (k *check) run(index int) (Outcome, error) {
	g := &k.guards[index]
	if k.adopts(index) {
		left, _ := k.fresh.get(k.id, index)
		return Outcome{[]byte(left.output + "\n"), g.Status}, nil
	}
	env, err := k.env(g.Env)
	if err != nil {
		return Outcome{}, err
	}
	outcome, ran, err := k.ask(g, proc.Cmd{Dir: k.dir, Env: env, Stdin: k.Stdin, Stderr: k.Stderr})
	if ran && !g.ReadOnly {
		k.noteChange()
	}
	return outcome, err
}

func (k *check) env(id ir.EnvID) ([]string, error) {
	if k.Env != nil {
		return k.Env(k.id, id)
	}
	return proc.WithShim(proc.ApplyEnv(WithDefaults(k.Environ, k.Graph.Head.Environment), k.Graph.Env(id))), nil
}

// WithDefaults returns a copy of environ that has the conversion's value for each consulted variable that it lacks.
func WithDefaults(environ []string, consulted []ir.Consulted) []string {
	env := slices.Clone(environ)
	for _, v := range consulted {
		if _, set := proc.Getenv(environ, v.Name); v.Set && !set {
			env = append(env, v.Name+"="+v.Value)
		}
	}
	return env
}
