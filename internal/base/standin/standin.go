// Package standin lets a command read a makefile that has been deleted, as this one does:
//
//	help: ; @grep '##' $(MAKEFILE_LIST)
package standin

import (
	"os"
	"path/filepath"
	"regexp"
	"sync"

	"github.com/mk2x/mk2x/internal/base/disk"
)

var (
	reader = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile("(^|[\\s;|&(`@/])([ef]?grep|[gmn]?awk|g?sed|cat|head|tail|cut|perl|python3?)\\s")
	})
	word = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("(>\\s*|-f\\s+)?[^\\s'\"`;|&()<>]+") })
)

// Replace passes each word that a program such as grep may take as its input through change.
func Replace(command string, change func(word string) string) string {
	at := reader().FindStringIndex(command)
	if at == nil {
		return command
	}
	return command[:at[1]] + word().ReplaceAllStringFunc(command[at[1]:], change)
}

// folder holds the copies of this process.
var folder struct {
	sync.Mutex
	name string
}

// Copy returns a new file with this text and the last part of this name.
func Copy(name, text string) (file string, err error) {
	folder.Lock()
	defer folder.Unlock()
	if folder.name == "" {
		if folder.name, err = os.MkdirTemp("", "makefiles-"); err != nil {
			return "", err
		}
	}
	dir, err := os.MkdirTemp(folder.name, "")
	if err != nil {
		return "", err
	}
	file = filepath.Join(dir, filepath.Base(name))
	return file, os.WriteFile(file, []byte(text), 0o666)
}

// Redirect has a command that runs in dir read copies of the makefiles whose text is known, by absolute path.
func Redirect(command, dir string, textOf func(abs string) (string, bool)) (redirected string, err error) {
	redirected = Replace(command, func(word string) string {
		if text, ok := textOf(filepath.Clean(disk.Join(dir, word))); ok && err == nil {
			word, err = Copy(word, text)
		}
		return word
	})
	return redirected, err
}

// RemoveCopies is for the end of the process.
func RemoveCopies() { _ = os.RemoveAll(folder.name) }
