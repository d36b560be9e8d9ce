package ninja

import (
	"bytes"
	"hash/crc32"
	"os"
	"path/filepath"
	"unsafe"

	"github.com/mk2x/mk2x/internal/ninjatool"
)

// history decides which existing outputs Ninja should take on trust. It would otherwise build again every file that
// its log does not show as made by the very same command.
type history struct {
	before ninjatool.Outputs
	after  ninjatool.OutputsWriter
	logged map[uint64]bool
	// edited means that a recipe which reads differently is meant to.
	edited bool
}

func loadHistory(root string, edited bool) history {
	h := history{before: ninjatool.LoadOutputs(root), logged: map[uint64]bool{}, edited: edited}
	log, _ := os.ReadFile(filepath.Join(root, ninjatool.NinjaLog))
	for line := range bytes.Lines(log) {
		// Start, end, time, output, command.
		if fields := bytes.SplitN(line, []byte("\t"), 5); len(fields) == 5 {
			h.logged[ninjatool.Key(string(fields[3]))] = true
		}
	}
	return h
}

// adopts records an edge, and reports whether its output is to be judged by times alone.
func (h *history) adopts(output string, exists bool, now ninjatool.Output) bool {
	key := ninjatool.Key(output)
	before, known := h.before[key]
	switch {
	case !exists:
	case known && before.Recipe != now.Recipe && h.edited:
	case known && before.Command == now.Command && !before.Adopted && h.logged[key]:
	default:
		if now.Adopted = true; known {
			now.Recipe = before.Recipe
		}
	}
	h.after.Add(key, now)
	return now.Adopted
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(sum uint32, text string) uint32 {
	return crc32.Update(sum, castagnoli, unsafe.Slice(unsafe.StringData(text), len(text)))
}
