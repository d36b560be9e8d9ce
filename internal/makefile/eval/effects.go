package eval

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// strict runs a function whose arguments have all been expanded.
func (m *Machine) strict(function string, args []string) {
	result := ""
	switch arg := args[0]; function {
	case "value", "origin", "flavor":
		result = m.describe(function, arg)
	case "eval":
		m.push(inEval, "eval", m.pos)
		m.eval(arg)
		m.pop()
	case "shell":
		var probe ir.Expr
		result, probe = m.shell(arg, false)
		m.pinParts(probe)
	case "wildcard":
		result = m.wildcard(arg)
	case "realpath":
		result = m.realpath(arg)
	case "abspath":
		m.NoteRoot()
		m.buf = text.Abspath(m.buf, m.View.Dir, arg)
	case "file":
		result = m.file(args)
	case "info":
		m.print(m.Stdout, ir.EffectPrint, arg)
	case "warning":
		m.Warn(m.pos, arg)
	case "error":
		m.fail("%s", arg)
	case "guile":
		m.refuse("$(guile) needs an embedded Scheme interpreter, which mk2x does not have")
	}
	m.buf = append(m.buf, result...)
}

func (m *Machine) print(w io.Writer, kind ir.GuardKind, line string) {
	m.guard(ir.Guard{Kind: kind, Value: line})
	_, _ = io.WriteString(w, line+"\n")
}

func (m *Machine) wildcard(patterns string) string {
	var found []string
	for _, pattern := range m.names(patterns, keepDotSlash) {
		if archive, _, ok := disk.SplitMember(pattern); ok {
			if m.View.Exists(archive) {
				found = append(found, m.globMembers(pattern)...)
			}
			continue
		}
		found = append(found, m.Glob(pattern)...)
	}
	return strings.Join(found, " ")
}

func (m *Machine) realpath(names string) string {
	var found []string
	for _, name := range text.Fields(names) {
		resolved := m.View.Realpath(name)
		m.guard(ir.Guard{Kind: ir.GuardRealpath, Subject: name, Value: resolved})
		if resolved != "" {
			found = append(found, resolved)
		}
	}
	return strings.Join(found, " ")
}

func (m *Machine) permit(effect Effect) {
	if m.Permit != nil {
		effect.Pos = m.pos
		m.check(m.Permit(effect))
	}
}

// shell runs a command as $(shell) does. In a conversion it also returns the expression for its output at each build.
func (m *Machine) shell(command string, keepNewlines bool) (string, ir.Expr) {
	shell := m.shellWords()
	argv, _ := proc.Argv(command, shell, false)
	if argv == nil {
		return "", nil
	}
	// Exported variables that run commands are expanded for one another's commands, which multiplies them. A
	// conversion runs each once for the command that they serve.
	nested := m.Tracker != nil && m.inShellEnv > 0 && !strings.Contains(command, "$")
	if folded, ran := m.servingCommand[command]; nested && ran {
		return folded, nil
	}
	m.permit(Effect{Command: command})
	if m.inShellEnv++; m.inShellEnv == 1 {
		clear(m.servingCommand)
	}
	changes := m.environment()
	m.inShellEnv--
	output, status := m.run(command, argv, changes)
	folded := text.FoldOutput([]byte(output), keepNewlines)
	m.retain(len(folded))
	if nested {
		m.servingCommand[command] = folded
		if key := (guardKey{ir.GuardShell, command, folded}); m.committing || !m.firstUse(key) {
			return folded, nil
		}
	}
	probe := m.noteCommand(ir.Guard{
		Kind: ir.GuardShell, Subject: command, Value: folded, Status: status, Shell: shell, KeepNewlines: keepNewlines,
	}, changes)
	if v := m.set(m.symbol(".SHELLSTATUS"), strconv.Itoa(status), false, Override, nil); v != nil {
		v.parts, v.indirect = probe, true
	}
	return folded, probe
}

// run starts a command, unless its result is known.
func (m *Machine) run(command string, argv []string, changes []ir.EnvVar) (string, int) {
	if output, status, ok := m.Memo.Take(m.View.Dir, command); ok {
		return output, status
	}
	cmd := proc.Cmd{Argv: argv, Dir: m.View.Dir, Env: proc.WithShim(proc.ApplyEnv(m.Env, changes)), Stderr: m.Stderr}
	cmd.Stdin, _ = m.Stdin.(*os.File)
	if m.Recall != nil {
		if answer, ok := m.Recall(m.ctx, command, cmd, m.View.Cache); ok {
			if !answer.Recalled {
				m.Forget()
			}
			return string(proc.WithoutOwnFiles(answer.Output, command, cmd)), answer.Status
		}
	}
	output, status, err := proc.Output(m.ctx, cmd, text.MaxLength)
	m.Forget()
	var notStarted *proc.StartError
	if errors.As(err, &notStarted) {
		_, _ = fmt.Fprintln(m.Stderr, "mk2x:", err)
	} else {
		m.check(err)
	}
	return string(proc.WithoutOwnFiles(output, command, cmd)), status.Code
}

// shellWords returns the shell and its flags, or nil for the default.
func (m *Machine) shellWords() []string {
	shell, flags := m.value("SHELL"), m.value(".SHELLFLAGS")
	if shell == "/bin/sh" && flags == "-c" {
		return nil
	}
	words := text.Fields(shell)
	if m.OneShell {
		words = []string{shell}
	}
	if split, direct := proc.Argv("x "+flags, nil, false); direct {
		return append(words, split[1:]...)
	}
	return append(words, text.Fields(flags)...)
}

func (m *Machine) file(args []string) string {
	operation := args[0]
	name := text.Trim(strings.TrimPrefix(strings.TrimPrefix(strings.TrimPrefix(operation, "<"), ">"), ">"))
	switch {
	case !strings.HasPrefix(operation, "<") && !strings.HasPrefix(operation, ">"):
		m.fail("$(file) must start with <, > or >>, not '%s'", clip(operation))
	case name == "":
		m.fail("$(file) lacks the file's name")
	case operation[0] == '<' && len(args) > 1:
		m.fail("$(file <) takes no text")
	case operation[0] == '<':
		return m.readFile(name)
	}
	content := ""
	if len(args) > 1 {
		content = strings.TrimSuffix(args[1], "\n") + "\n"
	}
	m.writeFile(name, content, strings.HasPrefix(operation, ">>"))
	return ""
}

func (m *Machine) readFile(name string) string {
	m.noteRead(name)
	content, err := readLimited(disk.Join(m.View.Dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		m.guard(ir.Guard{Kind: ir.GuardAbsent, Subject: name})
		return ""
	}
	m.check(err)
	if m.Tracker != nil {
		m.guard(ir.Guard{Kind: ir.GuardFile, Subject: name, Value: digest(content)})
	}
	if trimmed, ok := strings.CutSuffix(content, "\n"); ok {
		return strings.TrimSuffix(trimmed, "\r")
	}
	return content
}

func (m *Machine) writeFile(name, content string, appending bool) {
	m.permit(Effect{File: name})
	kind, mode := ir.EffectWrite, os.O_TRUNC
	if appending {
		kind, mode = ir.EffectAppend, os.O_APPEND
	}
	m.guard(ir.Guard{Kind: kind, Subject: name, Value: content})
	if _, _, done := m.Memo.Take(m.View.Dir, shellmemo.WriteCommand(name, content, appending)); done {
		return
	}
	file, err := os.OpenFile(disk.Join(m.View.Dir, name), os.O_WRONLY|os.O_CREATE|mode, 0o666)
	m.check(err)
	_, err = file.WriteString(content)
	m.check(errors.Join(err, file.Close()))
	m.Forget()
}
