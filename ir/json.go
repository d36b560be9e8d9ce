package ir

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"
)

type document struct {
	Version int `json:"version"`
	*Graph
}

// Encode writes the graph as JSON, with one line for each entry of its tables.
//
// JSON holds only Unicode, so a byte that is not part of valid UTF-8 is written as the private character U+10FE00 plus
// its value. Text that has such characters of its own is written the same way, byte by byte, so nothing is lost.
func Encode(w io.Writer, g *Graph) error {
	escaped, _ := mapStrings(reflect.ValueOf(g), escapeBytes)
	var compact bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(document{Version, escaped.Interface().(*Graph)}); err != nil {
		return err
	}
	return writeLines(w, compact.Bytes())
}

// Decode reads what Encode wrote, and validates it.
func Decode(r io.Reader) (*Graph, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	// The version is read alone first, because another version's fields may not fit ours.
	var head struct{ Version int }
	switch err := json.Unmarshal(data, &head); {
	case err != nil:
		return nil, fmt.Errorf("not an mk2x graph: %w", err)
	case head.Version < 1:
		return nil, errors.New("not an mk2x graph: it has no version")
	case head.Version > Version:
		return nil, fmt.Errorf("the graph has format %d, but this mk2x knows only %d; upgrade mk2x", head.Version, Version)
	}
	doc := document{Graph: &Graph{}}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&doc); err != nil {
		return nil, fmt.Errorf("damaged graph: %w", err)
	}
	restored, _ := mapStrings(reflect.ValueOf(doc.Graph), unescapeBytes)
	g := restored.Interface().(*Graph)
	if err := g.Validate(); err != nil {
		return nil, err
	}
	return g, nil
}

var partKindNames = []string{Literal: "literal", Ref: "ref", Auto: "auto", Local: "local", Probe: "probe", Call: "call"}

// MarshalText returns the kind's name.
func (k PartKind) MarshalText() ([]byte, error) {
	if int(k) >= len(partKindNames) {
		return nil, fmt.Errorf("unknown kind of part %d", k)
	}
	return []byte(partKindNames[k]), nil
}

// UnmarshalText reads a kind's name.
func (k *PartKind) UnmarshalText(name []byte) error {
	at := slices.Index(partKindNames, string(name))
	if at < 0 {
		return fmt.Errorf("unknown kind of part %.40q", name)
	}
	*k = PartKind(at)
	return nil
}

// writeLines copies compact JSON, and starts a line for each element of the two outermost levels.
func writeLines(w io.Writer, compact []byte) error {
	out := bufio.NewWriterSize(w, 64<<10)
	depth, done := 0, 0
	breakAt := func(at int) {
		// The writer remembers a failure, and Flush reports it.
		_, _ = out.Write(compact[done:at])
		_, _ = out.WriteString("\n    "[:1+2*depth])
		done = at
	}
	for i := 0; i < len(compact); i++ {
		switch compact[i] {
		case '"':
			for i++; compact[i] != '"'; i++ {
				if compact[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
			fallthrough
		case ',':
			if depth <= 2 {
				breakAt(i + 1)
			}
		case '}', ']':
			if depth--; depth < 2 {
				breakAt(i)
			}
		}
	}
	_, _ = out.Write(compact[done:])
	return out.Flush()
}

const (
	byteRunes = 0x10FE00
	// byteRuneLead starts the UTF-8 form of each character that stands for a byte.
	byteRuneLead = "\xf4\x8f"
)

func standsForByte(r rune) bool { return r >= byteRunes+0x80 && r <= byteRunes+0xFF }

func escapeBytes(s string) string {
	if utf8.ValidString(s) && !strings.Contains(s, byteRuneLead) {
		return s
	}
	var out []byte
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 || standsForByte(r) {
			r, size = byteRunes+rune(s[0]), 1
		}
		out, s = utf8.AppendRune(out, r), s[size:]
	}
	return string(out)
}

func unescapeBytes(s string) string {
	if !strings.Contains(s, byteRuneLead) {
		return s
	}
	var out []byte
	for _, r := range s {
		if standsForByte(r) {
			out = append(out, byte(r-byteRunes))
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return string(out)
}

// mapStrings applies change to every string that v reaches. It copies only what changes, and leaves v as it was.
func mapStrings(v reflect.Value, change func(string) string) (result reflect.Value, changed bool) {
	result = v
	switch v.Kind() {
	case reflect.String:
		if s := change(v.String()); s != v.String() {
			return reflect.ValueOf(s).Convert(v.Type()), true
		}
	case reflect.Pointer:
		if elem, changed := mapStrings(v.Elem(), change); changed {
			result = reflect.New(elem.Type())
			result.Elem().Set(elem)
			return result, true
		}
	case reflect.Slice:
		for i := range v.Len() {
			if elem, differs := mapStrings(v.Index(i), change); differs {
				if !changed {
					result, changed = reflect.AppendSlice(reflect.Zero(v.Type()), v), true
				}
				result.Index(i).Set(elem)
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if field, differs := mapStrings(v.Field(i), change); differs && v.Field(i).CanInterface() {
				if !changed {
					result, changed = reflect.New(v.Type()).Elem(), true
					result.Set(v)
				}
				result.Field(i).Set(field)
			}
		}
	}
	return result, changed
}
