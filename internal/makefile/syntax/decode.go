// Package syntax turns the bytes of a makefile into statements and expressions.
package syntax

import (
	"strings"
	"unicode/utf16"
)

// Decode returns a makefile's text without a byte-order mark, with UTF-16 as UTF-8, and with each line ending in LF.
// All other bytes stay as they are.
func Decode(data string) string {
	switch {
	case strings.HasPrefix(data, "\xef\xbb\xbf"):
		data = data[3:]
	case strings.HasPrefix(data, "\xff\xfe"):
		data = fromUTF16(data[2:], 0)
	case strings.HasPrefix(data, "\xfe\xff"):
		data = fromUTF16(data[2:], 1)
	case len(data) >= 4 && data[0] != 0 && data[1] == 0 && data[3] == 0:
		data = fromUTF16(data, 0)
	case len(data) >= 4 && data[0] == 0 && data[1] != 0 && data[2] == 0:
		data = fromUTF16(data, 1)
	}
	if strings.IndexByte(data, '\r') < 0 {
		return data
	}
	if strings.IndexByte(data, '\n') < 0 {
		return strings.ReplaceAll(data, "\r", "\n")
	}
	return strings.TrimSuffix(strings.ReplaceAll(data, "\r\n", "\n"), "\r")
}

// fromUTF16 decodes pairs of bytes whose less significant one is at index low.
func fromUTF16(data string, low int) string {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = uint16(data[2*i+low]) | uint16(data[2*i+1-low])<<8
	}
	return string(utf16.Decode(units))
}
