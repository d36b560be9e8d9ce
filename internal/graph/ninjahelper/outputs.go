package ninjahelper

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
)

// Output is what the manifest says of one real file that an edge builds.
type Output struct {
	Path string
	// Recipe sums up the commands as make sees them, and Command as Ninja does. They let the next manifest tell an
	// edited recipe, which Ninja should run again, from a command that only reads differently.
	Recipe, Command uint32
	Traits          Traits
}

// Traits is a set of facts about an Output.
type Traits uint8

// The traits.
const (
	// Adopted means that Ninja judges the file by times alone, whether or not its log knows the command.
	Adopted Traits = 1 << iota
	// Nested means that only a sub-make in another folder knows the file.
	Nested
	// Forced means that its edge is going to run whatever the log says.
	Forced
	// Judging means that it may rightly be older than the log says, as when its command finds nothing to do.
	Judging
	// Linked means that it was a link at conversion.
	Linked
)

// outputHead is the size of a record without its path, which ends in a NUL.
const outputHead = 9

// OutputsWriter puts together the content of OutputsFile.
type OutputsWriter struct{ body []byte }

// Add records one output.
func (w *OutputsWriter) Add(o Output) {
	w.body = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(w.body, o.Recipe), o.Command)
	w.body = append(append(append(w.body, byte(o.Traits)), o.Path...), 0)
}

// Bytes returns the file's content.
func (w *OutputsWriter) Bytes() []byte { return seal(w.body) }

// LoadOutputs reads the record in a tree. One that is missing or damaged is empty.
func LoadOutputs(root string) []Output {
	data, _ := os.ReadFile(filepath.Join(root, OutputsFile))
	return decodeOutputs(data)
}

func decodeOutputs(data []byte) []Output {
	body, _, _ := unseal(data)
	text := string(body)
	outputs := make([]Output, 0, len(body)/32)
	for at := 0; at+outputHead < len(body); {
		path, _, _ := strings.Cut(text[at+outputHead:], "\x00")
		outputs = append(outputs, Output{
			path, binary.LittleEndian.Uint32(body[at:]), binary.LittleEndian.Uint32(body[at+4:]), Traits(body[at+8]),
		})
		at += outputHead + len(path) + 1
	}
	return outputs
}
