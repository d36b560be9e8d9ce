// Package note is what the makes of a rehearsal tell the process that observes them. Both ends are one executable, so
// the format needs no version.
package note

import (
	"strconv"

	"github.com/mk2x/mk2x/ir"
)

// Note has one field set. They come in the order Begin, any number of Start, Exports, Commands and Finish, and End.
// The notes of a sub-make in the same process lie between a Commands and its Finish.
type Note struct {
	// Begin is the absolute folder of a make that is about to read its makefiles.
	Begin Text `json:",omitempty"`
	// Start is the target whose recipe is about to be expanded.
	Start *Target `json:",omitempty"`
	// Exports means that the exported variables are being expanded, until the next note.
	Exports  bool      `json:",omitempty"`
	Commands []Command `json:",omitempty"`
	Finish   bool      `json:",omitempty"`
	End      *Summary  `json:",omitempty"`
}

// Summary is what a make knows when it ends.
type Summary struct {
	Serial    bool
	Targets   []Target
	Makefiles []Makefile
	Named     []Text
}

// Target is a node of the executor. Edges and Also refer to others by ID.
type Target struct {
	ID          int32
	Name, Found Text
	File        Text
	Line        int
	Edges       []Edge
	Also        []int32

	Phony, HasRule, HasRecipe, Intermediate, Entry, Goal, Early, Failed, ListsPrereqs bool
}

// Edge leads to a prerequisite.
type Edge struct {
	ID              int32
	OrderOnly, Wait bool `json:",omitempty"`
}

// Makefile is a file that was read as one, or looked for.
type Makefile struct {
	Name  Text
	Plain bool
}

// Command is a command of a recipe. Text takes the place of the embedded one.
type Command struct {
	ir.Command
	Text Text `json:"text"`
}

// Text is a string that passes through JSON even if it is not UTF-8.
type Text string

// MarshalText quotes the string.
func (t Text) MarshalText() ([]byte, error) { return strconv.AppendQuote(nil, string(t)), nil }

// UnmarshalText undoes MarshalText.
func (t *Text) UnmarshalText(quoted []byte) error {
	text, err := strconv.Unquote(string(quoted))
	*t = Text(text)
	return err
}
