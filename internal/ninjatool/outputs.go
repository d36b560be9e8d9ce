package ninjatool

import (
	"encoding/binary"
	"os"
	"path/filepath"
)

// Output is what the last manifest said of one output. It lets the next tell an edited recipe, which Ninja should
// run again, from a command that only reads differently.
type Output struct {
	// Recipe sums up the commands as make sees them, and Command as Ninja does.
	Recipe, Command uint32
	// Adopted means that Ninja's log does not vouch for the command.
	Adopted bool
	// Nested means that only a sub-make in another folder knows the file.
	Nested bool
}

// Outputs maps the Key of a path to its Output.
type Outputs map[uint64]Output

// Key is the FNV-1a sum of a path.
func Key(path string) uint64 {
	sum := uint64(14695981039346656037)
	for i := range len(path) {
		sum = (sum ^ uint64(path[i])) * 1099511628211
	}
	return sum
}

const (
	outputSize = 17
	adoptedBit = 1
	nestedBit  = 2
)

// OutputsWriter puts together the content of OutputsFile.
type OutputsWriter struct{ body []byte }

// Add records one output.
func (w *OutputsWriter) Add(key uint64, o Output) {
	var flags byte
	if o.Adopted {
		flags |= adoptedBit
	}
	if o.Nested {
		flags |= nestedBit
	}
	order := binary.LittleEndian
	w.body = append(order.AppendUint32(order.AppendUint32(order.AppendUint64(w.body, key), o.Recipe), o.Command), flags)
}

// Bytes returns the file's content.
func (w *OutputsWriter) Bytes() []byte { return seal(w.body) }

// LoadOutputs reads the record in a tree. One that is missing or damaged is empty.
func LoadOutputs(root string) Outputs {
	data, _ := os.ReadFile(filepath.Join(root, OutputsFile))
	return decodeOutputs(data)
}

func decodeOutputs(data []byte) Outputs {
	body, _ := unseal(data)
	outputs, order := make(Outputs, len(body)/outputSize), binary.LittleEndian
	for ; len(body) >= outputSize; body = body[outputSize:] {
		outputs[order.Uint64(body)] = Output{
			Recipe: order.Uint32(body[8:]), Command: order.Uint32(body[12:]),
			Adopted: body[16]&adoptedBit != 0, Nested: body[16]&nestedBit != 0,
		}
	}
	return outputs
}
