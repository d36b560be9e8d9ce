package ninjahelper

import (
	"context"
	"os"
	"os/exec"
	"runtime"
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

func inspect(ctx context.Context, pid int) request {
	id := strconv.Itoa(pid)
	args := readStrings("/proc/" + id + "/cmdline")
	if args == nil {
		// This loses the blanks in a goal's name.
		line, _ := exec.CommandContext(ctx, "ps", "-ww", "-o", "args=", "-p", id).Output()
		args = strings.Fields(string(line))
	}
	r := parseNinjaArgs(args)
	// The shell in between adds variables of its own, such as PWD.
	if r.env = readStrings("/proc/" + id + "/environ"); r.env == nil {
		r.env = os.Environ()
	}
	return r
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
