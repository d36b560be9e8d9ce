package replay

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// Call applies one of the functions of ir.Call to n arguments, which expand expands on demand.
func (s *Scope) Call(name string, n int, expand func(i int) string) string {
	arg := func(i int) string {
		if i >= n || s.err != nil {
			return ""
		}
		return expand(i)
	}
	if f := text.Funcs[name]; f != nil {
		args := make([]string, min(max(n, f.Min), f.Max))
		for i := range args {
			args[i] = arg(i)
		}
		result, err := f.Apply(nil, args)
		if err != nil {
			s.fail("%v", err)
		}
		return string(result)
	}
	switch name {
	case "if":
		if arg(0) != "" {
			return arg(1)
		}
		return arg(2)
	case "and", "or":
		value := ""
		for i := range n {
			if value = arg(i); (value == "") == (name == "and") {
				break
			}
		}
		return value
	case "intcmp":
		return s.intcmp(n, arg)
	case "foreach":
		return s.foreach(arg)
	case "let", "bind":
		return s.bind(name == "let", n, arg)
	case "abspath":
		return string(text.Abspath(nil, s.dir(), arg(0)))
	case "get":
		s.varied, s.looked = true, true
		if value, ok := s.player.Remembered(s.make)[arg(0)]; ok {
			return value
		}
		return arg(1)
	case "wildcard", "realpath":
		return s.find(name == "wildcard", arg(0))
	case "error":
		s.fail("*** %s", arg(0))
		return ""
	}
	return s.act(name, arg(0), arg(1), n)
}

func (s *Scope) dir() string { return s.player.checker.Dir(s.make) }

func (s *Scope) intcmp(n int, arg func(int) string) string {
	order, number, err := text.Intcmp(arg(0), arg(1))
	switch {
	case err != nil:
		s.fail("%v", err)
		return ""
	case n == 2 && order == 0:
		return number
	case order < 0:
		return arg(2)
	case order > 0 && n > 4:
		return arg(4)
	}
	return arg(3)
}

func (s *Scope) foreach(arg func(int) string) string {
	name, _ := text.NextWord(arg(0))
	words := text.Fields(arg(1))
	at := len(s.locals)
	s.locals = append(s.locals, binding{name: name})
	for i, word := range words {
		s.locals[at].value = word
		words[i] = arg(2)
	}
	s.locals = s.locals[:at]
	return strings.Join(words, " ")
}

func (s *Scope) bind(let bool, n int, arg func(int) string) string {
	var bound []binding
	if let {
		names, rest := text.Fields(arg(0)), arg(1)
		for i, name := range names {
			value := strings.TrimLeft(rest, " \t\n\v\f\r")
			if i < len(names)-1 {
				value, rest = text.NextWord(rest)
			}
			bound = append(bound, binding{name, value})
		}
	} else {
		for i := 0; i+2 < n; i += 2 {
			bound = append(bound, binding{arg(i), arg(i + 1)})
		}
	}
	at := len(s.locals)
	s.locals = append(s.locals, bound...)
	body := arg(max(n-1, 0))
	s.locals = s.locals[:at]
	return body
}

func (s *Scope) find(glob bool, words string) string {
	s.varied = true
	view := disk.View{Cache: s.player.times.folders(), Dir: s.dir()}
	s.looked = s.looked || !glob || !s.pure || s.step == nil || words != s.Auto("^")
	var found []string
	for _, word := range text.Fields(words) {
		if glob {
			found = append(found, view.Glob(word)...)
		} else if resolved := view.Realpath(word); resolved != "" {
			found = append(found, resolved)
		}
	}
	return strings.Join(found, " ")
}

// act applies the functions that have side effects.
func (s *Scope) act(name, first, second string, n int) string {
	s.varied = true
	if name == "file" && strings.HasPrefix(text.Trim(first), "<") {
		s.looked = true
		return s.readFile(text.Trim(text.Trim(first)[1:]), n)
	}
	if s.pure && s.err == nil {
		s.err = ErrImpure
	}
	if s.err != nil {
		return ""
	}
	switch p := s.player; name {
	case "shell":
		return s.shell(first)
	case "file":
		s.writeFile(text.Trim(first), second, n)
	case "set":
		p.Remembered(s.make)[first] = second
	case "info":
		_, _ = fmt.Fprintln(p.Stdout, first)
	case "warning":
		_, _ = fmt.Fprintf(p.Stderr, "%s: %s\n", s.pos(), first)
	default:
		s.fail("there is no function '%s'", name)
	}
	return ""
}

func (s *Scope) shell(command string) string {
	var shell []string
	var id ir.EnvID
	if s.step != nil {
		if id = s.step.Env; s.step.Recipe != ir.None {
			shell = s.player.Graph.Recipe(s.step.Recipe).Shell
		}
	}
	env := s.env(id)
	if s.err != nil {
		return ""
	}
	outcome, err := guard.Shell(s.ctx, command, shell, proc.Cmd{Dir: s.dir(), Env: env, Stdin: s.player.Stdin, Stderr: s.player.Stderr})
	s.player.times.invalidate()
	if s.ctx.Err() != nil {
		s.err = s.ctx.Err()
	} else if err != nil {
		s.fail("$(shell): %v", err)
	}
	s.player.Remembered(s.make)[".SHELLSTATUS"] = strconv.Itoa(outcome.Status)
	return text.FoldOutput(outcome.Output, false)
}

func (s *Scope) readFile(name string, n int) string {
	if name == "" || n > 1 {
		s.fail("$(file <) takes a file's name and no text")
		return ""
	}
	data, err := os.ReadFile(disk.Join(s.dir(), name))
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		s.fail("%v", err)
	}
	content, cut := strings.CutSuffix(string(data), "\n")
	if cut {
		content = strings.TrimSuffix(content, "\r")
	}
	return content
}

func (s *Scope) writeFile(operation, content string, n int) {
	name, writing := strings.CutPrefix(operation, ">")
	name, appending := strings.CutPrefix(name, ">")
	if name = text.Trim(name); !writing || name == "" {
		s.fail("$(file %s) needs <, > or >>, and a file's name", operation)
		return
	}
	if n > 1 && !strings.HasSuffix(content, "\n") {
		content += "\n"
	}
	if err := guard.WriteFile(disk.Join(s.dir(), name), content, appending); err != nil {
		s.fail("%v", err)
	}
	s.player.times.invalidate()
}
