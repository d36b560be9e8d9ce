package submake

import (
	"slices"
	"strconv"
)

// evaluateTest is the test command. It returns errNotComputed for the forms that it leaves to the real one.
func (in *interpreter) evaluateTest(m machine, args []string) (bool, error) {
	if args[0] == "[" {
		if args[len(args)-1] != "]" {
			return false, errNotComputed
		}
		args = args[:len(args)-1]
	}
	return in.condition(m, args[1:])
}

func (in *interpreter) condition(m machine, args []string) (bool, error) {
	if len(args) == 3 {
		if holds, known := comparison(args[0], args[1], args[2]); known {
			return holds, nil
		}
	}
	for _, op := range []string{"-o", "-a"} {
		if i := slices.Index(args, op); i > 0 && i < len(args)-1 && !slices.Contains(args, "(") {
			left, err := in.condition(m, args[:i])
			if err != nil {
				return false, err
			}
			right, err := in.condition(m, args[i+1:])
			return op == "-o" && (left || right) || left && right, err
		}
	}
	switch {
	case len(args) < 2:
		return len(args) == 1 && args[0] != "", nil
	case args[0] == "!":
		holds, err := in.condition(m, args[1:])
		return !holds, err
	case len(args) > 2:
	case args[0] == "-n" || args[0] == "-z":
		return (args[1] == "") == (args[0] == "-z"), nil
	case args[0] == "-e" || args[0] == "-f" || args[0] == "-d" || args[0] == "-r":
		if args[1] == "" {
			return false, nil
		}
		exists, isDir, err := in.exists(m.locate(args[1]))
		if in.mode == assuming || args[0] == "-e" || args[0] == "-r" {
			return exists, err
		}
		return exists && isDir == (args[0] == "-d"), err
	}
	return false, errNotComputed
}

func comparison(left, op, right string) (holds, known bool) {
	if op == "=" || op == "!=" {
		return (left == right) == (op == "="), true
	}
	a, errA := strconv.ParseInt(left, 10, 64)
	b, errB := strconv.ParseInt(right, 10, 64)
	holds, known = map[string]bool{"-eq": a == b, "-ne": a != b, "-lt": a < b, "-le": a <= b, "-gt": a > b, "-ge": a >= b}[op]
	return holds, known && errA == nil && errB == nil
}
