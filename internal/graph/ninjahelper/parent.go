package ninjahelper

import (
	"context"
	"os"
	"os/exec"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// request is what Ninja was asked to do. It tells its commands nothing of this, so they look at its process.
type request struct {
	goals []string
	// known is false if the process cannot be seen.
	known bool
	jobs  int
	env   []string
}

func inspect(ctx context.Context, pid int, root string) request {
	id := strconv.Itoa(pid)
	args := readStrings("/proc/" + id + "/cmdline")
	if args == nil {
		line, _ := exec.CommandContext(ctx, "ps", "-ww", "-o", "args=", "-p", id).Output()
		args = rejoinFolder(strings.Fields(string(line)), root)
	}
	r := parseNinjaArgs(withoutLoader(args))
	// The shell in between adds variables of its own, such as PWD.
	if r.env = readStrings("/proc/" + id + "/environ"); r.env == nil {
		r.env = os.Environ()
	}
	return r
}

func namesNinja(word string) bool { return strings.HasPrefix(path.Base(word), "ninja") }

// withoutLoader drops the words of a loader or an emulator that has started Ninja. It returns nil if they cannot be told
// from Ninja's own.
//
//	/lib64/ld-linux-x86-64.so.2 --argv0 ninja /usr/bin/ninja all
//	/usr/bin/qemu-x86_64 /usr/bin/ninja ninja all
func withoutLoader(args []string) []string {
	if len(args) == 0 || namesNinja(args[0]) {
		return args
	}
	for i := 1; i < len(args); i++ {
		if namesNinja(args[i]) && strings.Contains(args[i], "/") && !slices.Contains([]string{"--argv0", "-0", "-C", "-f"}, args[i-1]) {
			if i+1 < len(args) && path.Base(args[i+1]) == path.Base(args[i]) {
				i++
			}
			return args[i:]
		}
	}
	isLoader := func(start string) bool { return strings.HasPrefix(path.Base(args[0]), start) }
	if slices.ContainsFunc([]string{"ld-", "ld.so", "ld64", "qemu", "rosetta", "box64", "FEX"}, isLoader) {
		return nil
	}
	return args
}

// rejoinFolder mends the value of -C in words from ps, which does not show where a blank is part of one. It returns nil
// if no words spell the folder that Ninja is in, and some might.
func rejoinFolder(words []string, root string) []string {
	at := slices.IndexFunc(words, func(word string) bool { return strings.HasPrefix(word, "-C") })
	if at < 0 || words[at] == "-C" && at+1 == len(words) {
		return words
	}
	if words[at] != "-C" {
		words = slices.Concat(words[:at], []string{"-C", words[at][2:]}, words[at+1:])
	}
	for end := at + 2; end <= len(words); end++ {
		folder := strings.Join(words[at+1:end], " ")
		name := path.Base(folder)
		if name == path.Base(root) || name == "." || name == ".." || end == at+2 && (end == len(words) || words[end][0] == '-') {
			return slices.Concat(words[:at+1], []string{folder}, words[end:])
		}
	}
	return nil
}

func readStrings(name string) []string {
	data, _ := os.ReadFile(name)
	if len(data) == 0 {
		return nil
	}
	return strings.Split(strings.TrimSuffix(string(data), "\x00"), "\x00")
}

// valueOptions are Ninja's short options that take a value.
const valueOptions = "Cdfjkltw"

func parseNinjaArgs(args []string) request {
	r := request{known: len(args) > 0, jobs: defaultJobs()}
	for i := 1; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "--":
			r.goals = append(r.goals, args[i+1:]...)
			return r
		case arg == "--status":
			i++
		case strings.HasPrefix(arg, "--"):
		case len(arg) < 2 || arg[0] != '-':
			r.goals = append(r.goals, arg)
		default:
			at := strings.IndexAny(arg, valueOptions)
			if at < 0 {
				continue
			}
			value := arg[at+1:]
			if value == "" && i+1 < len(args) {
				i++
				value = args[i]
			}
			if jobs, err := strconv.Atoi(value); arg[at] == 'j' && err == nil {
				if r.jobs = jobs; jobs <= 0 {
					r.jobs = -1
				}
			}
		}
	}
	return r
}

// defaultJobs is how many commands Ninja runs at once when it is not told.
func defaultJobs() int {
	if cores := runtime.NumCPU(); cores > 2 {
		return cores + 2
	}
	return runtime.NumCPU() + 1
}
