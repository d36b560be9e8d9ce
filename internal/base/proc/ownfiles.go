package proc

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// WithoutOwnFiles takes out of the output of a $(shell) command what would not be there under make: the shim's folder,
// and the files that a conversion adds to the tree.
//
//	PATH := $(shell . ./setup.sh && echo "$$PATH")
//	SOURCES := $(shell find . -type f)
func WithoutOwnFiles(output []byte, command string, c Cmd) []byte {
	if dir, err := Shim(); err == nil && bytes.Contains(output, []byte(dir)) {
		output = bytes.ReplaceAll(bytes.ReplaceAll(output, []byte(dir+":"), nil), []byte(dir+"/"), nil)
	}
	if !bytes.Contains(output, []byte("ninja")) && !bytes.Contains(output, []byte(".mk2x")) || !ListsFiles(command) {
		return output
	}
	var kept []byte
	for line := range strings.Lines(string(output)) {
		words := strings.Split(strings.TrimSuffix(line, "\n"), " ")
		count := len(words)
		if words = slices.DeleteFunc(words, func(word string) bool { return isOwnFile(c.Dir, word) }); len(words) == count {
			kept = append(kept, line...)
		} else if len(words) > 0 {
			kept = append(append(kept, strings.Join(words, " ")...), '\n')
		}
	}
	return kept
}

// ListsFiles reports whether a command may print the entries of folders, and does not ask for ours by name.
func ListsFiles(command string) bool {
	if strings.Contains(command, "ninja") || strings.Contains(command, ".mk2x") {
		return false
	}
	words := strings.FieldsFunc(command, func(r rune) bool { return strings.ContainsRune(" \t\n;&|()`/", r) })
	return strings.Contains(command, "*") || slices.ContainsFunc(words, func(word string) bool {
		return word == "find" || word == "ls" || word == "ls-files"
	})
}

// isOwnFile looks for a name of ours that stands beside the folder .mk2x.
func isOwnFile(dir, name string) bool {
	above := ""
	for part := range strings.SplitSeq(name, "/") {
		switch part {
		case ".mk2x", "build.ninja", ".ninja_log", ".ninja_deps", ".ninja_lock":
			state := above + ".mk2x"
			if !filepath.IsAbs(state) {
				state = dir + "/" + state
			}
			_, err := os.Stat(state)
			return err == nil
		}
		above += part + "/"
	}
	return false
}
