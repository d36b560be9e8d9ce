package shell

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// query reads the commands that report on the system and change nothing.
func (a *analysis) query(name string) bool {
	args := a.c.Args
	if target, ok := strings.CutSuffix(name, "-pkg-config"); ok && toolchain.IsTarget(target) {
		name = "pkg-config"
	}
	readOnly := false
	switch name {
	case "uname", "pwd", "ls", "id", "whoami", "which", "type", "nproc", "getconf", "arch", "readlink", "realpath",
		"stat", "du", "df", "printenv", "sleep", "tput", "locale", "lsb_release", "sw_vers", "getent", "logname", "groups",
		"wait", "umask", "ulimit", "hash", "set", "zcat", "yes", "dpkg-parsechangelog", "dpkg-buildflags":
		readOnly = true
	case "tty":
		readOnly, a.ReadsInput = true, true
	case "command":
		readOnly = len(args) > 1 && (args[1] == "-v" || args[1] == "-V")
	case "pkg-config", "pkgconf":
		readOnly = !a.hasOption("", "--log-file")
	case "dpkg-architecture":
		readOnly = a.onlyOptions("l", "qaeit", "--query")
	case "file":
		readOnly = a.onlyOptions("bLi", "", "--brief", "--mime", "--mime-type")
	case "date":
		readOnly = a.onlyOptions("uR", "drI", "--utc", "--date", "--reference", "--iso-8601", "--rfc-3339") &&
			!slices.ContainsFunc(a.operands("dr"), func(i int) bool { return !strings.HasPrefix(strings.Trim(args[i], `"`), "+") })
	case "env":
		readOnly = len(args) == 1
	case "hostname":
		readOnly = len(a.operands("")) == 0 && a.onlyOptions("sfdiI", "")
	case "sysctl":
		readOnly = a.onlyOptions("n", "") && !slices.ContainsFunc(args, func(arg string) bool { return strings.Contains(arg, "=") })
	case "find":
		readOnly = findOnlyPrints(args[1:])
	case "xargs":
		operands := a.operands("nILPsd")
		readOnly = len(operands) == 0 || slices.Contains([]string{"echo", "cat", "grep", "ls", "wc", "basename", "dirname", "printf"}, args[operands[0]])
	case "git":
		operands := a.operands("C")
		readOnly = len(operands) == 0 || slices.Contains([]string{"describe", "rev-parse", "rev-list", "log", "show", "show-ref",
			"ls-files", "ls-tree", "cat-file", "diff", "diff-index", "status", "version", "name-rev", "merge-base"},
			args[operands[0]]) && !a.hasOption("", "--output", "--ext-diff", "--textconv")
	}
	if !readOnly {
		return false
	}
	a.asksUnseen = a.asksUnseen || !a.asksOnlyFiles(name)
	if !slices.Contains([]string{"uname", "pwd", "id", "whoami", "nproc", "getconf", "arch", "hostname", "sysctl", "sleep"}, name) {
		a.readsMore()
	}
	return true
}

// asksOnlyFiles tells the queries whose answer changes only with a file's content or existence, or with the system's name
// or processors.
func (a *analysis) asksOnlyFiles(name string) bool {
	known := !slices.Contains(a.c.Kinds, Unknown)
	switch name {
	case "uname", "arch", "nproc", "pwd", "which", "type", "command", "readlink", "realpath", "pkg-config", "pkgconf":
		return true
	case "ls":
		return known && a.onlyOptions("1aAdrR", "")
	case "find":
		return known && !slices.ContainsFunc(a.c.Args, func(arg string) bool {
			return slices.Contains([]string{"-newer", "-mtime", "-mmin", "-size", "-links", "-printf", "-writable"}, arg)
		})
	}
	return false
}

var (
	findTests = strings.Fields(`-H -L -P -a -and -o -or -not -true -false -print -print0 -prune -quit -depth -empty -follow -xdev
		-mount -executable -readable -writable`)
	findTestsWithValue = strings.Fields(`-name -iname -path -ipath -wholename -regex -iregex -regextype -lname -type -xtype -maxdepth
		-mindepth -newer -mtime -mmin -size -perm -user -group -links -printf`)
)

func findOnlyPrints(args []string) bool {
	for i := 0; i < len(args); i++ {
		if slices.Contains(findTestsWithValue, args[i]) {
			i++
		} else if strings.HasPrefix(args[i], "-") && !slices.Contains(findTests, args[i]) {
			return false
		}
	}
	return true
}
