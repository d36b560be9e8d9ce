package syntax

import (
	"regexp"
	"strings"
	"sync"
)

type nearMiss struct {
	pattern *regexp.Regexp
	cause   string
}

var nearMisses = sync.OnceValue(func() []nearMiss {
	return []nearMiss{
		{regexp.MustCompile(`^(<{7}|={7}|>{7}|\|{7})( |$)`), "this is a merge conflict marker; resolve the conflict first"},
		{regexp.MustCompile(`^\.\s*(-?s?include|if(n?(def|make))?|elif\w*|else|endif|for|endfor|undef|error|warning|info|export)(\s|$|[<"(!])`),
			"this is BSD make syntax; only GNU makefiles can be read"},
		{regexp.MustCompile(`(?i)^!\s*(include|if(n?def)?|else\w*|endif|error|message|undef|cmdswitches)\b`),
			"this is NMake syntax; only GNU makefiles can be read"},
		{regexp.MustCompile(`^\s*@\w+@`), "this is a template that has not been configured; run ./configure first"},
		{regexp.MustCompile(`^if\s+!?\w+\s*$`), "this is Automake syntax; run autoreconf and ./configure first"},
		{regexp.MustCompile(`^\s*ifn?eq\(`), "ifeq and ifneq need a blank before the bracket"},
		{regexp.MustCompile(`^\s*endef\b`), "this endef has no define"},
		{regexp.MustCompile(`\x1b\[[0-9;]*m`), "this line holds a terminal's colour codes; save the makefile as plain text"},
		{regexp.MustCompile("\x00"), "this is not a text file"},
	}
})

// NearMiss explains a line that is no statement, if it looks like a well-known mistake or another kind of file.
func NearMiss(raw string, afterRule bool) string {
	for _, miss := range nearMisses() {
		if miss.pattern.MatchString(raw) {
			return miss.cause
		}
	}
	if afterRule && (strings.HasPrefix(raw, " ") || strings.HasPrefix(raw, "\u00a0")) {
		return "this line starts with spaces, but a recipe line must start with a tab"
	}
	return ""
}
