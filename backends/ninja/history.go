package ninja

import (
	"hash/crc32"
	"unsafe"

	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
)

// history decides which existing outputs Ninja should take on trust. It would otherwise build again every file that
// its log does not show as made by the very same command.
type history struct {
	before map[string]ninjahelper.Output
	after  ninjahelper.OutputsWriter
	log    ninjahelper.Log
	// edited means that a recipe which reads differently is meant to.
	edited bool
}

func loadHistory(root string, edited bool) history {
	outputs := ninjahelper.LoadOutputs(root)
	h := history{before: make(map[string]ninjahelper.Output, len(outputs)), log: ninjahelper.LoadLog(root), edited: edited}
	for _, output := range outputs {
		h.before[output.Path] = output
	}
	return h
}

// adopts records an edge, and reports whether its output is to be judged by times alone.
func (h *history) adopts(now ninjahelper.Output, exists bool) bool {
	before, known := h.before[now.Path]
	switch {
	case !exists:
	// An edge that calls mk2x has no sum for its recipe.
	case known && before.Recipe != now.Recipe && before.Recipe != 0 && now.Recipe != 0 && h.edited:
		if !h.log.Has(now.Path) {
			// That the log lacks it is no reason to convert again.
			now.Traits |= ninjahelper.Forced
		}
	case known && before.Command == now.Command && before.Traits&ninjahelper.Adopted == 0 && h.log.Has(now.Path):
	default:
		now.Traits |= ninjahelper.Adopted
	}
	h.after.Add(now)
	return now.Traits&ninjahelper.Adopted != 0
}

func checksum(sum uint32, text string) uint32 {
	return crc32.Update(sum, crc32.IEEETable, unsafe.Slice(unsafe.StringData(text), len(text)))
}
