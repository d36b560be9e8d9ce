package shell

import (
	"slices"
	"strings"
)

// filter reads the commands whose output follows from their words and the files that they name.
func (a *analysis) filter(name string) bool {
	switch name {
	case "echo", "printf", ":", "true", "false", "exit", "expr", "basename", "dirname", "seq":
	case "tr", "read":
		a.readsInput()
	case "test", "[":
		a.ReadsInput = a.ReadsInput || slices.Contains(a.c.Args, "-t")
		a.asksUnseen = a.asksUnseen || slices.Contains(a.c.Args, "-N")
		if slices.ContainsFunc(a.c.Args[1:], testsFile) {
			a.ReadsFiles = true
			a.readsOperands(a.operands(""))
		}
	case "cat", "wc", "cmp", "comm", "rev", "tac", "od", "nl", "md5", "md5sum", "sha1sum", "sha256sum", "cksum":
		a.filters(a.operands(""))
		if strings.HasSuffix(name, "sum") && a.hasOption("c", "--check") {
			a.readsMore()
		}
	case "diff":
		a.readsMore()
	case "head", "tail", "cut", "paste", "fold", "fmt":
		a.filters(a.operands("ncdfbw"))
	case "uniq":
		operands := a.operands("fsw")
		a.filters(operands)
		return len(operands) < 2
	case "sort":
		a.filters(a.operands("kt"))
		return a.onlyOptions("bdfghinrsuVz", "kt", "--unique", "--reverse", "--numeric-sort", "--version-sort", "--key")
	case "grep", "egrep", "fgrep":
		operands := a.operands("efmABC")
		if len(operands) > 0 && !a.hasOption("ef") {
			operands = operands[1:]
		}
		if a.hasOption("frRd", "--file", "--recursive", "--dereference-recursive", "--directories") {
			a.readsMore()
		} else {
			a.filters(operands)
		}
	case "sed":
		return a.sed()
	case "awk", "gawk", "mawk", "nawk":
		return a.awk()
	default:
		return false
	}
	return true
}

func testsFile(arg string) bool {
	return len(arg) == 2 && arg[0] == '-' && strings.IndexByte("nzao", arg[1]) < 0 || arg == "-nt" || arg == "-ot" || arg == "-ef"
}

// filters notes that a program reads its operands, or else its input.
func (a *analysis) filters(operands []int) {
	if a.readsOperands(operands); len(operands) == 0 || slices.Contains(a.c.Args, "-") {
		a.readsInput()
	}
}

func (a *analysis) awk() bool {
	operands := a.operands("Fv")
	if len(operands) == 0 || !a.onlyOptions("", "Fv") || a.c.Kind(operands[0]) == Unknown {
		return false
	}
	program := a.c.Args[operands[0]]
	a.asksUnseen = a.asksUnseen || strings.Contains(program, "ENVIRON")
	if strings.Contains(program, "getline") || strings.Contains(program, "ARGV") || strings.Contains(program, "ENVIRON") {
		a.readsMore()
	}
	if a.readsOperands(operands[1:]); len(operands) == 1 && !strings.HasPrefix(strings.TrimSpace(program), "BEGIN") {
		a.readsInput()
	}
	return awkOnlyPrints(program)
}

// awkOnlyPrints rules out each way that awk has to act: system, a pipe, a ">" after print, and gawk's "@", which loads
// code or calls a function by a computed name.
func awkOnlyPrints(program string) bool {
	_, afterPrint, _ := strings.Cut(program, "print")
	return !strings.Contains(program, "system") && !strings.ContainsAny(strings.ReplaceAll(program, "||", ""), "|@") &&
		!strings.Contains(afterPrint, ">")
}

func (a *analysis) sed() bool {
	args, operands := a.c.Args, a.operands("e")
	if !a.onlyOptions("nErsuzi", "e", "--quiet", "--silent", "--regexp-extended", "--posix", "--in-place") {
		return false
	}
	var scripts []string
	known := true
	for i := 1; i < len(args); i++ {
		if script, ok := strings.CutPrefix(strings.TrimLeft(args[i], "-nErsuz"), "e"); ok && args[i][0] == '-' && args[i][1] != '-' {
			if script == "" && i+1 < len(args) {
				i++
				script = args[i]
			}
			scripts, known = append(scripts, script), known && a.c.Kind(i) != Unknown
		}
	}
	if len(scripts) == 0 && len(operands) > 0 {
		scripts, known, operands = []string{args[operands[0]]}, a.c.Kind(operands[0]) != Unknown, operands[1:]
	}
	if !known || !sedOnlyPrints(strings.Join(scripts, "\n")) {
		return false
	}
	a.filters(operands)
	if !a.hasOption("", "--in-place") && !slices.ContainsFunc(args, editsInPlace) {
		return true
	}
	for _, i := range operands {
		a.write(i)
	}
	// With a suffix, it also keeps copies.
	return slices.Contains(args, "-i") || slices.Contains(args, "--in-place")
}

func editsInPlace(arg string) bool {
	return strings.HasPrefix(arg, "-") && strings.HasPrefix(strings.TrimLeft(arg, "-nErsuz"), "i")
}

// sedOnlyPrints reads a script command by command, and accepts only those that touch no file and start no program.
func sedOnlyPrints(script string) bool {
	for ok := true; ok; {
		if script = strings.TrimLeft(script, " \t\n;{}!,$~+0123456789"); script == "" {
			return true
		}
		command, rest := script[0], script[1:]
		switch command {
		case '/':
			script, ok = skipDelimited(rest, '/', true)
			script = strings.TrimLeft(script, "IM")
		case '\\', 's', 'y':
			if rest == "" {
				return false
			}
			if script, ok = skipDelimited(rest[1:], rest[0], command != 'y'); ok && command != '\\' {
				script, ok = skipDelimited(script, rest[0], false)
				script = strings.TrimLeft(script, "gpiImM0123456789")
			}
		case 'a', 'i', 'c', '#':
			// The text ends with its line. One that goes on is taken for commands, and so most likely refused.
			_, script, _ = strings.Cut(strings.TrimPrefix(rest, "\\\n"), "\n")
		case ':', 'b', 't', 'T':
			script = rest[strings.IndexAny(rest+";", ";\n"):]
		default:
			script, ok = rest, strings.IndexByte("dDgGhHlnNpPqQxzF=", command) >= 0
		}
	}
	return false
}

// skipDelimited returns what follows a regular expression or a replacement.
func skipDelimited(text string, delimiter byte, regexp bool) (rest string, ok bool) {
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == delimiter:
			return text[i+1:], true
		case text[i] == '\\':
			i++
		case text[i] == '[' && regexp:
			// In brackets the delimiter stands for itself, and so does a "]" that comes first.
			first := len(text) - len(strings.TrimPrefix(text[i+1:], "^"))
			end := strings.IndexByte(text[min(first+1, len(text)):], ']')
			if end < 0 {
				return "", false
			}
			i = first + 1 + end
		}
	}
	return "", false
}
