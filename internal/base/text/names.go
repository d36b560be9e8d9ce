package text

import (
	"path"
	"strings"
)

// Abspath appends $(abspath names) as a make that runs in dir gives it.
func Abspath(dst []byte, dir, names string) []byte {
	return mapWords(dst, names, func(name string) string {
		if name[0] != '/' {
			name = dir + "/" + name
		}
		return path.Clean(name)
	})
}

// FileParts returns the 'D' or 'F' form of an automatic variable whose value is names.
func FileParts(form byte, names string) string {
	if form == 'F' {
		return string(mapWords(nil, names, fileOf))
	}
	return string(mapWords(nil, names, func(name string) string { return strings.TrimSuffix(dirOf(name), "/") }))
}

// mapWords keeps the place of a word that becomes empty.
func mapWords(dst []byte, s string, change func(string) string) []byte {
	start := len(dst)
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		dst = appendWord(dst, change(word))
	}
	return endList(dst, start)
}

func dirOf(name string) string {
	if at := strings.LastIndexByte(name, '/'); at >= 0 {
		return name[:at+1]
	}
	return "./"
}

func fileOf(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }

func withoutSuffix(name string) string { return name[:len(name)-len(path.Ext(name))] }

func suffixes(dst []byte, s string) []byte {
	start := len(dst)
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		if suffix := path.Ext(word); suffix != "" {
			dst = appendWord(dst, suffix)
		}
	}
	return endList(dst, start)
}
