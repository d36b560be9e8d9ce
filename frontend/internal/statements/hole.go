package statements

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

// The text that $(eval) reads is known up to its holes. With
//
//	define program
//	$1: $($1_OBJECTS) ; $$(CC) -o $$@ $$^
//	endef
//
// it is "①: ② ; $(CC) -o $@ $^", which can be read as a rule once and for all. Each hole becomes a local value. That is
// right as long as no value holds a character that would have been syntax where its hole stands, so the program checks that.
type hole struct {
	value ir.Text
	// words is a guess at the value.
	words     []string
	forbidden string
}

// frame holds the holes of one file or template.
type frame struct {
	holes []*hole
	// inTemplateText counts the $(eval) calls, inside a template, whose text is being read.
	inTemplateText int
}

// In text, a hole is its number between these two.
const holeStart, holeEnd = "\x01", "\x02"

var (
	holePattern = lazy.MustCompile(holeStart + `(\d+)` + holeEnd)
	holesInName = lazy.MustCompile(`^([^\s` + holeStart + `]|` + holeStart + `\d+` + holeEnd + `)*$`)
)

func (f *frame) add(h *hole) string {
	f.holes = append(f.holes, h)
	return holeStart + strconv.Itoa(len(f.holes)-1) + holeEnd
}

// withLocals turns the holes in literal text into terms.
func withLocals(s string) ir.Text {
	var parts []ir.Text
	for at := holePattern.FindStringSubmatchIndex(s); at != nil; at = holePattern.FindStringSubmatchIndex(s) {
		number, _ := strconv.Atoi(s[at[2]:at[3]])
		parts, s = append(parts, literal(s[:at[0]]), ir.Text{{Kind: ir.TermLocal, Local: number}}), s[at[1]:]
	}
	return join(append(parts, literal(s))...)
}

// forbid notes that some characters would be syntax in any hole of a piece of text.
func (u *unit) forbid(raw, characters string) {
	for _, term := range withLocals(raw) {
		if term.Kind == ir.TermLocal {
			h := u.frame.holes[term.Local]
			all := []byte(h.forbidden + characters)
			slices.Sort(all)
			h.forbidden = string(slices.Compact(all))
		}
	}
}

// trimEdge drops the white space that a hole may bring to one end of a text, where make's parser would have dropped it.
func trimEdge(t ir.Text, how string) ir.Text {
	terms := slices.Clone(t)
	if how == "trimright" {
		slices.Reverse(terms)
	}
	if len(terms) == 0 || terms[0].Kind != ir.TermLocal && (terms[0].Kind != ir.TermFunction || terms[0].Text != "trimleft") {
		return t
	}
	run := 1
	for run < len(terms) && (terms[run].Kind == ir.TermLocal || terms[run].Kind == ir.TermLiteral) {
		if run++; strings.TrimSpace(terms[run-1].Text) != "" {
			break
		}
	}
	if how == "trimright" {
		return join(t[:len(t)-run], function(how, t[len(t)-run:]))
	}
	return join(function(how, t[:run]), t[run:])
}

// check returns the statement that guards a hole, if it needs one.
func (h *hole) check(number int) []ir.Statement {
	if h.forbidden == "" {
		return nil
	}
	return []ir.Statement{{Kind: ir.StatementForbid, Local: number, Characters: h.forbidden}}
}
