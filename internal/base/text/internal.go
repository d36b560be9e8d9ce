package text

import (
	"fmt"
	"strings"
)

// Internal reports whether a name in Funcs stands for a piece of make's syntax, and cannot be called by a makefile.
func Internal(name string) bool {
	return name == "substref" || name == "append" || name == "extend" || name == "verbatim"
}

func appendValues(dst []byte, args []string) ([]byte, error) {
	start := len(dst)
	for _, arg := range args {
		if arg != "" && len(dst) > start {
			dst = append(dst, ' ')
		}
		dst = append(dst, arg...)
	}
	return dst, nil
}

func extend(dst []byte, s string) []byte {
	if s == "" {
		return dst
	}
	return append(append(dst, s...), ' ')
}

func verbatim(dst []byte, args []string) ([]byte, error) {
	if strings.ContainsAny(args[0], "$#\n") {
		return dst, fmt.Errorf("cannot convert: $(eval) was given %q, which make would read as more than text", args[0])
	}
	return append(dst, strings.TrimLeft(args[0], " \t")...), nil
}
