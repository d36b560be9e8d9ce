package shell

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
