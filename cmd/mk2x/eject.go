package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/golang"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/ir"
)

// eject is "mk2x go --eject".
func eject(ctx context.Context, c *conversion, options golang.Options) error {
	options.Dir = cmp.Or(options.Dir, defaultModuleDir)
	g, err := frontend.LoadSource(ctx, c.Options)
	if refusal := new(ir.Error); errors.As(err, &refusal) && refusal.Unsupported {
		lines := strings.ReplaceAll(strings.ReplaceAll(err.Error(), "\n", "\nmk2x: "), "\nmk2x:   ", "\n  ")
		return errors.New(lines + "\nmk2x: nothing was written; plain 'mk2x go' evaluates the makefiles, and so takes more of them")
	} else if err != nil {
		return err
	}
	if err := golang.Eject(g, options); err != nil {
		return err
	}
	var replaced []string
	for _, file := range g.Source.Files {
		replaced = append(replaced, file.Path)
	}
	fmt.Fprintf(os.Stderr, "mk2x: %s now replaces: %s\n", options.Dir, strings.Join(replaced, " "))
	for _, note := range g.Source.Notes {
		fmt.Fprintf(os.Stderr, "mk2x: %s %s: %s\n", paint(os.Stderr, yellow, "note:"), note.Pos, note.Message)
	}
	var given makeflags.Options
	if err := given.Parse(c.Args); err != nil {
		return err
	}
	if given.Assignments != nil {
		fmt.Fprintln(os.Stderr, "mk2x: assignments are not stored: give them to the program, or write them into its code")
	}
	fmt.Fprintf(os.Stderr, "mk2x: next: %s\n", paint(os.Stderr, bold, goCommandLine(options, slices.Concat(given.Assignments, given.Goals))))
	return nil
}

// updateRuntime is "mk2x go --update-runtime".
func updateRuntime(c *conversion, options golang.Options) error {
	if len(c.Args) > 0 {
		return fmt.Errorf("--update-runtime reads no makefile, and so takes no '%s'", c.Args[0])
	}
	options.Dir = cmp.Or(options.Dir, defaultModuleDir)
	if err := golang.UpdateRuntime(options); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "mk2x: the runtime in %s/internal is up to date\n", options.Dir)
	return nil
}
