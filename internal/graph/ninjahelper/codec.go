package ninjahelper

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"strconv"
)

const stateMagic = "mk2x ninja state "

var (
	errDamaged = errors.New("is damaged")
	errNewer   = errors.New("was written by a newer mk2x")
)

func seal(body []byte) []byte {
	data := fmt.Appendf(nil, "%s%d\n", stateMagic, Version)
	return append(binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(body)), body...)
}

func unseal(data []byte) (body []byte, version int, err error) {
	header, body, _ := bytes.Cut(data, []byte("\n"))
	number, ours := bytes.CutPrefix(header, []byte(stateMagic))
	version, _ = strconv.Atoi(string(number))
	switch {
	case ours && version > Version:
		return nil, 0, errNewer
	case !ours || version < 1 || len(body) < 4 || binary.LittleEndian.Uint32(body) != crc32.ChecksumIEEE(body[4:]):
		return nil, 0, errDamaged
	}
	return body[4:], version, nil
}

// Record is a State or a Checkpoint.
type Record interface{ code(*codec) }

// Encode returns the stored form of a record.
func Encode(r Record) []byte {
	c := &codec{writing: true, version: Version}
	r.code(c)
	return seal(c.out)
}

func decode(data []byte, r Record) error {
	body, version, err := unseal(data)
	if err != nil {
		return err
	}
	c := &codec{in: body, text: string(body), version: version}
	if r.code(c); c.damaged || len(c.in) > 0 {
		return errDamaged
	}
	return nil
}

func load(name string, r Record) error {
	data, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	if err := decode(data, r); err != nil {
		return fmt.Errorf("%s %w", name, err)
	}
	return nil
}

func (s *State) code(c *codec) {
	for _, names := range []*[]string{&s.Goals, &s.Served, &s.Absent, &s.Present} {
		list(c, names, (*codec).string)
	}
	list(c, &s.Makes, number)
	list(c, &s.AtTurn, number)
	list(c, &s.Stale, func(c *codec, file *Stale) {
		c.string(&file.Path)
		number(c, &file.Time)
	})
	if s.Old = c.version < 2; s.Old {
		return
	}
	c.string(&s.Alias)
	list(c, &s.Links, func(c *codec, link *Link) {
		c.string(&link.Path)
		c.string(&link.Real)
	})
	list(c, &s.Depfiles, func(c *codec, d *Depfile) {
		for _, text := range []*string{&d.Dir, &d.Name, &d.Output} {
			c.string(text)
		}
		for _, names := range []*[]string{&d.Targets, &d.Declared, &d.Built, &d.Circular} {
			list(c, names, (*codec).string)
		}
	})
}

func (p *Checkpoint) code(c *codec) {
	number(c, &p.Make)
	number(c, &p.Fallback)
	c.bool(&p.Strict)
	c.string(&p.Flag)
	c.string(&p.Stamp)
	list(c, &p.Outer, (*codec).string)
	list(c, &p.Files, (*codec).string)
	file := func(c *codec, index *int32) {
		number(c, index)
		c.damaged = c.damaged || *index < 0 || int(*index) >= len(p.Files)
	}
	list(c, &p.Edges, func(c *codec, edge *Edge) {
		c.string(&edge.Stamp)
		c.string(&edge.Depfile)
		list(c, &edge.Outputs, file)
		list(c, &edge.Inputs, file)
	})
	list(c, &p.Inner, func(c *codec, inner *Inner) {
		number(c, &inner.Index)
		c.string(&inner.Stamp)
	})
}

// codec reads or writes a record, so that each layout is stated once. Every build starts by reading one, and
// encoding/gob would take longer to set itself up than the rest of a small check.
type codec struct {
	writing, damaged bool
	version          int
	in, out          []byte
	// text is the whole input, which strings are cut from.
	text string
}

func number[T ~int | ~int32 | ~int64](c *codec, v *T) {
	if c.writing {
		c.out = binary.AppendVarint(c.out, int64(*v))
		return
	}
	value, size := binary.Varint(c.in)
	*v, c.in, c.damaged = T(value), c.in[max(size, 0):], c.damaged || size <= 0
}

// length codes the number of bytes or elements that follow.
func (c *codec) length(n int) int {
	if number(c, &n); !c.writing && (n < 0 || n > len(c.in)) {
		n, c.damaged = 0, true
	}
	return n
}

func (c *codec) bool(b *bool) {
	n := 0
	if *b {
		n = 1
	}
	number(c, &n)
	*b = n != 0
}

func (c *codec) string(s *string) {
	n := c.length(len(*s))
	if c.writing {
		c.out = append(c.out, *s...)
		return
	}
	*s, c.in = c.text[len(c.text)-len(c.in):][:n], c.in[n:]
}

func list[T any](c *codec, s *[]T, each func(*codec, *T)) {
	if n := c.length(len(*s)); !c.writing && n > 0 {
		*s = make([]T, n)
	}
	for i := 0; i < len(*s) && !c.damaged; i++ {
		each(c, &(*s)[i])
	}
}
