package graphfile

import "encoding/binary"

// codec reads or writes one record, so that each type's layout is stated once. Strings are references into a pool.
type codec struct {
	// A reader consumes in, and slices pool.
	in, pool string
	// A writer has w.
	w *writer
}

type writer struct {
	records, pool []byte
	offsets       map[string]int
	// unique is set while strings are not worth looking for in the pool.
	unique bool
}

func (c *codec) uint(v *uint64) {
	if c.w != nil {
		c.w.records = binary.AppendUvarint(c.w.records, *v)
		return
	}
	*v = c.next()
}

func (c *codec) next() (v uint64) {
	for i := 0; i < len(c.in); i++ {
		b := c.in[i]
		v |= uint64(b&0x7f) << (7 * uint(i))
		if b < 0x80 {
			c.in = c.in[i+1:]
			return v
		}
	}
	c.in = ""
	return 0
}

// number codes an integer that is at least -1.
func number[T ~int | ~int32 | ~uint8](c *codec, v *T) {
	if c.w != nil {
		c.w.records = binary.AppendUvarint(c.w.records, uint64(*v+1))
		return
	}
	*v = T(c.next()) - 1
}

func (c *codec) text(s *string) {
	if c.w == nil {
		*s = ""
		if size := c.next(); size > 0 {
			if at := c.next(); at <= uint64(len(c.pool)) && size <= uint64(len(c.pool))-at {
				*s = c.pool[at : at+size]
			}
		}
		return
	}
	w := c.w
	w.records = binary.AppendUvarint(w.records, uint64(len(*s)))
	if *s == "" {
		return
	}
	if w.unique {
		w.records, w.pool = binary.AppendUvarint(w.records, uint64(len(w.pool))), append(w.pool, *s...)
		return
	}
	at, ok := w.offsets[*s]
	if !ok {
		at = len(w.pool)
		w.offsets[*s], w.pool = at, append(w.pool, *s...)
	}
	w.records = binary.AppendUvarint(w.records, uint64(at))
}

func (c *codec) flags(flags ...*bool) {
	var bits uint64
	if c.w != nil {
		for i, flag := range flags {
			if *flag {
				bits |= 1 << i
			}
		}
		c.uint(&bits)
		return
	}
	bits = c.next()
	for i, flag := range flags {
		*flag = bits>>i&1 != 0
	}
}

// sized codes a slice's length, and returns the slice. A reader reuses its storage.
func sized[S ~[]T, T any](c *codec, s *S) S {
	n := uint64(len(*s))
	c.uint(&n)
	if c.w == nil {
		// Every element takes at least a byte.
		if n = min(n, uint64(len(c.in))); n <= uint64(cap(*s)) {
			*s = (*s)[:n]
		} else {
			*s = make(S, n)
		}
	}
	return *s
}

func list[S ~[]T, T any](c *codec, s *S, each func(*codec, *T)) {
	for i := range sized(c, s) {
		each(c, &(*s)[i])
	}
}

func (c *codec) texts(s *[]string) { list(c, s, (*codec).text) }
