package shell

import (
	"path"
	"strings"
)

// portableUtility reads "cmake -E", which offers the usual utilities under names of its own.
func (a *analysis) portableUtility() bool {
	if len(a.c.Args) < 3 || a.c.Args[1] != "-E" {
		return false
	}
	a.skip(2)
	switch a.c.Args[0] {
	case "echo", "echo_append", "true", "false", "cmake_echo_color":
		// The last also leaves a mark for the percentage that it prints, which nothing else reads.
		return a.filter("echo")
	}
	a.ReadsFiles = true
	switch a.c.Args[0] {
	case "cat", "compare_files", "sleep":
		return true
	case "cmake_depends", "cmake_link_script":
		// One lists a target's headers and the other links it. What they write stands in files, not in their words.
		a.Compiles = true
		a.wild()
		return true
	case "make_directory":
		return a.fileUtility("mkdir")
	case "rm", "remove", "remove_directory":
		return a.fileUtility("rm")
	case "touch":
		return a.fileUtility("touch")
	case "copy":
		return a.fileUtility("cp")
	case "rename":
		return a.fileUtility("mv")
	case "create_symlink":
		return a.fileUtility("ln")
	}
	return false
}

// Progress reads a script that only has the system's CMake count a build's progress, or print it without colour. It
// returns "start" with the folder of the marks and the total, or "line" with that folder, the text and the numbers of the
// marks, or nil.
//
//	/usr/bin/cmake -E cmake_progress_start /b/CMakeFiles /b/CMakeFiles/progress.marks
//	/usr/bin/cmake -E cmake_echo_color --switch= --progress-dir=/b/CMakeFiles --progress-num=1,2 "Built target app"
func Progress(script string) []string {
	if program, _, _ := strings.Cut(script, " "); !strings.HasSuffix(program, "/cmake") || strings.ContainsAny(script, ";&|<>()$`#\n") {
		return nil
	}
	commands, ok := Simple(script)
	if !ok || len(commands) != 1 || commands[0].Kinds != nil || commands[0].Assigns != nil || len(commands[0].Args) < 5 {
		return nil
	}
	args := commands[0].Args
	switch {
	case baseName(args[0]) != "cmake" || !inSystemFolder(args[0]) || args[1] != "-E":
	case args[2] == "cmake_progress_start" && len(args) == 5 && path.IsAbs(args[3]) && (path.IsAbs(args[4]) || args[4] == "0"):
		return []string{"start", args[3], args[4]}
	case args[2] == "cmake_echo_color" && len(args) == 7 && strings.HasPrefix(args[3], "--switch="):
		dir, hasDir := strings.CutPrefix(args[4], "--progress-dir=")
		numbers, hasNumbers := strings.CutPrefix(args[5], "--progress-num=")
		if hasDir && path.IsAbs(dir) && hasNumbers && strings.Trim(numbers, ",0123456789") == "" && args[6] != "" && args[6][0] != '-' {
			return append([]string{"line", dir, args[6]}, strings.FieldsFunc(numbers, func(r rune) bool { return r == ',' })...)
		}
	}
	return nil
}
