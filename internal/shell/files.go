package shell

import (
	"path"
	"slices"
	"strings"
)

// fileUtility reads the commands that create, move and remove files.
func (a *analysis) fileUtility(name string) bool {
	switch name {
	case "rm", "rmdir", "unlink":
		for _, i := range a.operands("") {
			a.remove(i)
		}
	case "mkdir":
		a.makeDirs(a.operands("m"))
	case "touch":
		a.ReadsFiles = true
		for _, i := range a.operands("rdt") {
			if a.hasOption("c", "--no-create") {
				a.c.Conditional = true
			}
			a.write(i)
		}
	case "tee":
		a.readsInput()
		for _, i := range a.operands("") {
			a.write(i)
		}
	case "chmod", "chown", "chgrp":
		a.changes = true
		a.readsMore()
	case "install":
		if a.hasOption("d", "--directory") {
			a.makeDirs(a.operands("mog"))
		} else {
			a.transfer(name, a.operands("mogtS"))
		}
	case "cp", "mv", "ln":
		a.transfer(name, a.operands("tS"))
	case "gzip", "bzip2", "xz", "gunzip", "bunzip2", "unxz":
		a.readsMore()
		return len(a.operands("")) == 0 || a.hasOption("c", "--stdout")
	case "cmake":
		return a.portableUtility()
	default:
		return false
	}
	return true
}

func (a *analysis) makeDirs(operands []int) {
	a.changes = true
	for _, i := range operands {
		if a.c.Kind(i) != Literal || a.c.unknownDir {
			a.wild()
		} else {
			a.MakesDirs = append(a.MakesDirs, a.c.Path(a.c.Args[i]))
		}
	}
}

// transfer reads cp, mv, ln and install. A last operand that nothing shows to be a folder counts as a file.
func (a *analysis) transfer(name string, operands []int) {
	args := a.c.Args
	a.changes, a.ReadsFiles = true, true
	a.readsOperands(operands)
	var target string
	var intoFolder bool
	switch at := slices.Index(args, "-t"); {
	case at > 0 && at+1 < len(args) && a.c.Kind(at+1) == Literal:
		target, intoFolder = args[at+1], true
	case a.hasOption("t", "--target-directory") || len(operands) == 0 || a.c.Kind(operands[len(operands)-1]) != Literal:
		a.wild()
		return
	case len(operands) == 1:
		target, intoFolder = ".", true
	default:
		target, operands = args[operands[len(operands)-1]], operands[:len(operands)-1]
		base := baseName(target)
		intoFolder = len(operands) > 1 || a.c.Kind(operands[0]) == Glob || base == "" || base == "." || base == ".." ||
			slices.Contains(a.MakesDirs, a.c.Path(target))
	}
	if name == "cp" && a.hasOption("rRa", "--recursive", "--archive", "--parents") || a.hasOption("b", "--backup") {
		a.wild()
	}
	sure := a.sure() && (name == "ln" || !a.hasOption("unC", "--update", "--no-clobber", "--compare"))
	for _, i := range operands {
		file := target
		if intoFolder {
			file = strings.TrimSuffix(target, "/") + "/" + path.Base(args[i])
		}
		if name == "mv" {
			if a.Depfile == a.c.Path(args[i]) {
				a.Depfile = a.c.Path(file)
			}
			a.remove(i)
		}
		if intoFolder && a.c.Kind(i) != Literal {
			a.wild()
		} else {
			a.writeFile(file, sure)
		}
		if !intoFolder && !looksAlike(args[i], target) && !isDevice(target) {
			a.IfFolder = append(a.IfFolder, a.c.Path(target+"/"+path.Base(args[i])))
		}
	}
}

// looksAlike reports whether the second name is plainly that of a file like the first, as in "mv a.tmp a.d".
func looksAlike(source, target string) bool {
	return path.Ext(target) != "" && (path.Ext(source) == path.Ext(target) || withSuffix(source, "") == withSuffix(target, ""))
}

// noteStart follows the commands with which a recipe provides its folder:
//
//	mkdir -p obj
//	test -d obj || mkdir obj
func (a *analysis) noteStart(script string) {
	c := &a.c
	switch name := baseName(c.Args[0]); {
	case name == "mkdir" && !a.begun && (a.hasOption("p", "--parents") || a.tested && c.Conditional):
		// An assignment could carry the test's answer to later commands.
		for _, i := range a.operands("m") {
			if c.Kind(i) == Literal && !c.unknownDir && (!a.tested || !strings.Contains(script, "=")) {
				a.FirstDirs = append(a.FirstDirs, c.Path(c.Args[i]))
			}
		}
	case a.tested && c.Conditional:
		a.begun, a.FirstDirs = true, nil
	case name == "test" || name == "[":
		a.tested = a.tested || !a.begun
	default:
		a.begun = a.begun || name != "echo" && name != "printf" && name != ":" && name != "true" || c.Stdout != ""
	}
}
