package cc

import (
	"bytes"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// plainOperands returns a command's arguments that are not options.
func plainOperands(args []string) []string {
	return slices.DeleteFunc(slices.Clone(args[1:]), func(arg string) bool { return strings.HasPrefix(arg, "-") })
}

// tool reads the programs that stand around a compiler.
func (s *reading) tool(name string, c Call) bool {
	switch name {
	case "mv":
		return s.rename(c)
	case "cp", "ln", "install":
		return s.copy(c)
	case "libtool", "glibtool":
		return s.libtool(c)
	case "cmake":
		return s.cmake(c)
	case "touch":
		return !slices.ContainsFunc(plainOperands(c.Args), func(arg string) bool { return s.product(Abs(c.Dir, arg)) == nil })
	}
	tool := toolchain.Identify(c.Args[0])
	if !tool.Known && !toolchain.IsTarget(tool.Prefix) {
		return false
	}
	switch tool.Name {
	case "as":
		return s.assemble(c)
	case "ar":
		return s.archive(c)
	case "ranlib", "size":
		return true
	case "strip":
		// Stripping an object or an archive, or keeping some symbols, changes what links with it.
		s.Skipped = append(s.Skipped, "strip")
		return !slices.Contains(c.Args, "-o") && !slices.ContainsFunc(plainOperands(c.Args), func(arg string) bool {
			return !slices.ContainsFunc(s.Links, func(l *Link) bool { return l.Output == Abs(c.Dir, arg) })
		})
	}
	return false
}

// product returns the field that names file, if this recipe has made it.
func (s *reading) product(file string) *string {
	for _, c := range s.Compiles {
		if c.Object == file {
			return &c.Object
		}
	}
	for _, a := range s.Archives {
		if a.Output == file {
			return &a.Output
		}
	}
	for _, l := range s.Links {
		if l.Output == file {
			return &l.Output
		}
	}
	return nil
}

// Transfers returns the files that a call of cp, ln, mv or install reads, each with the one that it writes.
func (t *Tree) Transfers(c Call) []Copy {
	names := plainOperands(c.Args)
	if c.Program() == "install" {
		if i := slices.Index(c.Args, "-m"); i > 0 && i+1 < len(c.Args) {
			names = plainOperands(slices.Delete(slices.Clone(c.Args), i, i+2))
		}
	}
	if len(names) < 2 || slices.Contains(c.Args, "-t") || slices.Contains(c.Args, "-d") {
		return nil
	}
	symbolic := c.Program() == "ln" && slices.ContainsFunc(c.Args, func(arg string) bool {
		return strings.HasPrefix(arg, "-") && strings.Contains(arg, "s") && !strings.Contains(arg, "r")
	})
	last := names[len(names)-1]
	var copies []Copy
	for _, name := range names[:len(names)-1] {
		to := Abs(c.Dir, last)
		if len(names) > 2 || strings.HasSuffix(last, "/") || t.IsFolder(to) {
			to = path.Join(to, path.Base(name))
		}
		from := Abs(c.Dir, name)
		if symbolic {
			from = Abs(path.Dir(to), name)
		}
		copies = append(copies, Copy{from, to})
	}
	return copies
}

func (s *reading) rename(c Call) bool {
	moves := s.Tree.Transfers(c)
	for _, move := range moves {
		name := s.product(move.From)
		if name == nil {
			return false
		}
		*name = move.To
		s.Tree.Add(move.To)
	}
	return len(moves) > 0
}

func (s *reading) copy(c Call) bool {
	copies := s.Tree.Transfers(c)
	for _, each := range copies {
		if s.Tree.IsFolder(each.From) || !s.Tree.Exists(each.From) {
			return false
		}
	}
	for _, each := range copies {
		s.Copies = append(s.Copies, each)
		s.Tree.Add(each.To)
	}
	return len(copies) > 0
}

// assemble reads a call of the assembler as the compiler's command that would make it.
func (s *reading) assemble(c Call) bool {
	args := []string{strings.TrimSuffix(c.Args[0], "as") + "gcc", "-c"}
	for _, f := range toolchain.ParseFlags(c.Args[1:]) {
		switch {
		case f.Name == "" && path.Ext(f.Value) == ".s":
			args = append(args, f.Value)
		case f.Name == "-o" || f.Name == "-I" || f.Name == "-g":
			args = append(args, f.Words()...)
		case f.Name == "--noexecstack" || f.Name == "--64":
			args = append(args, "-Wa,"+f.Name)
		default:
			return false
		}
	}
	c.Args = args
	d := c.driver()
	return d != nil && slices.Contains(args, "-o") && !c.Piped && s.driver(*d, c)
}

func (s *reading) archive(c Call) bool {
	args := s.withResponseFiles(c.Dir, c.Args[1:])
	mode := ""
	for len(args) > 0 && (mode == "" || strings.HasPrefix(args[0], "-")) {
		if !strings.HasPrefix(args[0], "--") {
			mode += strings.TrimPrefix(args[0], "-")
		}
		args = args[1:]
	}
	if len(args) == 0 || strings.Trim(mode, "rqcsuvDUSTPo") != "" || slices.Contains(args, Unknown) {
		return false
	}
	if !strings.ContainsAny(mode, "rq") {
		return true
	}
	output := Abs(c.Dir, args[0])
	i := slices.IndexFunc(s.Archives, func(a *Archive) bool { return a.Output == output })
	if i < 0 {
		i, s.Archives = len(s.Archives), append(s.Archives, &Archive{Output: output})
	}
	for _, member := range args[1:] {
		s.Archives[i].Members = append(s.Archives[i].Members, Abs(c.Dir, member))
	}
	s.Tree.Add(output)
	return true
}

// cmake reads the portable commands that CMake's makefiles use in place of the shell's.
func (s *reading) cmake(c Call) bool {
	if slices.Contains(c.Args, "--check-build-system") {
		return true
	}
	if len(c.Args) < 3 {
		return false
	}
	if c.Args[1] == "-P" {
		return strings.HasPrefix(path.Base(c.Args[2]), "cmake_clean")
	}
	if c.Args[1] != "-E" {
		return false
	}
	operands := c.Args[3:]
	switch c.Args[2] {
	case "echo", "cmake_echo_color", "cmake_progress_start", "cmake_progress_report", "cmake_depends", "rm", "remove":
		return true
	case "make_directory":
		s.makeFolders(c.Dir, operands)
		return true
	case "copy", "copy_if_different":
		return s.copy(Call{Dir: c.Dir, Args: append([]string{"cp"}, operands...)})
	case "cmake_symlink_library", "cmake_symlink_executable":
		for i := 1; i < len(operands); i++ {
			if operands[i] != operands[i-1] && !s.copy(Call{Dir: c.Dir, Args: []string{"cp", operands[0], operands[i]}}) {
				return false
			}
		}
		return true
	case "cmake_link_script":
		if len(operands) == 0 {
			return false
		}
		text, err := os.ReadFile(Abs(c.Dir, operands[0]))
		if err != nil || bytes.Contains(text, []byte("cmake_link_script")) {
			return false
		}
		for line := range strings.Lines(string(text)) {
			s.script(line, c.Dir, nil)
		}
		return true
	}
	return false
}
