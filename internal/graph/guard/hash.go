package guard

import (
	"math/bits"

	"github.com/mk2x/mk2x/internal/base/text"
)

// hash is a fast 64-bit hash that is the same in every process. It tells versions of honest data apart, no more.
type hash uint64

func (h hash) word(w uint64) hash {
	high, low := bits.Mul64(uint64(h)^w^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return hash(high ^ low)
}

func (h hash) text(s string) hash {
	h = h.word(uint64(len(s)))
	for ; len(s) >= 8; s = s[8:] {
		h = h.word(text.Uint64(s))
	}
	var tail uint64
	for i := range len(s) {
		tail = tail<<8 | uint64(s[i])
	}
	return h.word(tail)
}

func (h hash) texts(list []string) hash {
	h = h.word(uint64(len(list)))
	for _, s := range list {
		h = h.text(s)
	}
	return h
}
