package shell

import (
	"path"
	"strings"
)

// Compute returns what a successful command prints, if that follows from its words and its input alone and every
// shell and system agrees on it. A nil input is unknown.
func Compute(args []string, input *string) (string, bool) {
	if len(args) == 0 {
		return "", false
	}
	operands := args[1:]
	switch args[0] {
	case ":", "true":
		return "", true
	case "echo":
		text := strings.Join(operands, " ")
		if strings.Contains(text, `\`) || len(operands) > 0 && isEchoOption(operands[0]) {
			return "", false
		}
		return text + "\n", true
	case "printf":
		return printf(operands)
	case "basename":
		return basename(operands)
	case "dirname":
		return dirname(operands)
	}
	if input == nil {
		return "", false
	}
	switch args[0] {
	case "cat":
		return *input, len(operands) == 0
	case "sed":
		return sed(operands, *input)
	case "tr":
		return tr(operands, *input)
	}
	return "", false
}

func isEchoOption(word string) bool {
	return len(word) > 1 && word[0] == '-' && strings.Trim(word[1:], "neE") == ""
}

func printf(operands []string) (string, bool) {
	if len(operands) == 0 || strings.HasPrefix(operands[0], "-") {
		return "", false
	}
	format, values := operands[0], operands[1:]
	var b strings.Builder
	for {
		before := len(values)
		for i := 0; i < len(format); i++ {
			if format[i] != '%' && format[i] != '\\' {
				b.WriteByte(format[i])
				continue
			}
			switch format[i:min(i+2, len(format))] {
			case "%s":
				if len(values) > 0 {
					b.WriteString(values[0])
					values = values[1:]
				}
			case "%%", `\\`:
				b.WriteByte(format[i])
			case `\n`:
				b.WriteByte('\n')
			case `\t`:
				b.WriteByte('\t')
			default:
				return "", false
			}
			i++
		}
		if len(values) == 0 || len(values) == before {
			return b.String(), true
		}
	}
}

func basename(operands []string) (string, bool) {
	if len(operands) == 0 || len(operands) > 2 || operands[0] == "" || operands[0][0] == '-' {
		return "", false
	}
	base := path.Base(operands[0])
	if len(operands) == 2 && base != operands[1] {
		base = strings.TrimSuffix(base, operands[1])
	}
	return base + "\n", true
}

func dirname(operands []string) (string, bool) {
	if len(operands) != 1 || operands[0] == "" || operands[0][0] == '-' {
		return "", false
	}
	dir, _ := path.Split(strings.TrimRight(operands[0], "/"))
	switch dir = strings.TrimRight(dir, "/"); {
	case dir != "":
		return dir + "\n", true
	case operands[0][0] == '/':
		return "/\n", true
	}
	return ".\n", true
}

func tr(operands []string, input string) (string, bool) {
	if len(operands) != 2 || !isASCII(input) {
		return "", false
	}
	remove := operands[0] == "-d"
	from, okFrom := trSet(operands[0])
	to, okTo := trSet(operands[1])
	if remove {
		from = to
	} else if !okFrom || len(operands[0]) > 1 && operands[0][0] == '-' {
		return "", false
	}
	if !okTo || to == "" {
		return "", false
	}
	var out []byte
	for _, c := range []byte(input) {
		if i := strings.LastIndexByte(from, c); i < 0 {
			out = append(out, c)
		} else if !remove {
			out = append(out, to[min(i, len(to)-1)])
		}
	}
	return string(out), true
}

func trSet(set string) (string, bool) {
	switch set {
	case "[:lower:]":
		set = "a-z"
	case "[:upper:]":
		set = "A-Z"
	case `\n`:
		set = "\n"
	}
	if strings.ContainsAny(set, `[\`) || !isASCII(set) {
		return "", false
	}
	var out []byte
	for i := 0; i < len(set); i++ {
		if i+2 >= len(set) || set[i+1] != '-' {
			out = append(out, set[i])
			continue
		}
		if set[i] > set[i+2] {
			return "", false
		}
		for c := set[i]; c <= set[i+2]; c++ {
			out = append(out, c)
		}
		i += 2
	}
	return string(out), true
}

// isASCII tells text whose treatment does not depend on the locale.
func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= 0x80 {
			return false
		}
	}
	return true
}
