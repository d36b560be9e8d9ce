package scenario

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"
)

// ErrRefused means that the conversion named a line that it cannot eject.
var ErrRefused = errors.New("the conversion refused")

var (
	refusal      = regexp.MustCompile(`:\d+: cannot convert: `)
	makefileName = regexp.MustCompile(`\b(GNUmakefile|[Mm]akefile|\w+\.mk)\b`)
	ejectedFrom  = regexp.MustCompile(`^// From (.+), ejected with mk2x`)
)

// editsMakefile reports whether a makefile changes between the builds, which means nothing once it has been ejected.
func (c *Case) editsMakefile() bool {
	return slices.ContainsFunc(c.Builds, func(b Build) bool { return makefileName.MatchString(b.Prepare) })
}

// withoutMakefiles runs a build while each makefile that the module has replaced starts with an error.
func (b *builder) withoutMakefiles(module string, build Command) (result Result, err error) {
	sources, err := filepath.Glob(filepath.Join(module, "*.go"))
	for _, source := range sources {
		code, _ := os.ReadFile(source)
		name := filepath.Join(b.tree(), string(ejectedFrom.FindSubmatch(code)[1]))
		text, readErr := os.ReadFile(name)
		info, statErr := os.Stat(name)
		if readErr != nil || statErr != nil {
			continue
		}
		write := func(prefix string) {
			if _, gone := os.Stat(name); gone != nil {
				return
			}
			err = errors.Join(err, os.WriteFile(name, append([]byte(prefix), text...), 0o644), os.Chtimes(name, time.Time{}, info.ModTime()))
		}
		write("$(error the ejected program read a makefile)\n")
		defer write("")
	}
	result, runErr := build.Run()
	return result, errors.Join(err, runErr)
}
