// Written by mk2x (format 1).

// Build brings this tree up to date, as its makefile did. Run it with --help for its options.
//
// This file is yours to edit; package mk explains its words. Converting again does not replace your edits
// without --force.
package main

import "build/internal/mk"

var CFLAGS = mk.Recursive("CFLAGS", func(x *mk.Step) string { return "-Wall" })

// No makefile assigns these: they are built in, come from a command line or the environment, or are empty.
var (
	CC = mk.Recursive("CC", func(x *mk.Step) string { return "cc" }).FromEnv()
)

// makeHello is the recipe of hello: hello.c
var makeHello = &mk.Recipe{At: "Makefile:2", Lines: func(x *mk.Step) {
	x.Run(x.Get(CC) + " " + x.Get(CFLAGS) + " -o " + x.Target() + " " + x.First())
}}

// makeNote is the recipe of note:
var makeNote = &mk.Recipe{At: "Makefile:4", Lines: func(x *mk.Step) {
	x.Run("echo " + x.Call("shell", "echo deferred") + " > " + x.Target())
}}

// rules are the targets. A file that no rule names is a source.
var rules = []mk.Rule{
	{Targets: mk.Files{"hello"}, Needs: mk.Files{"hello.c"}, Recipe: makeHello},
	{Targets: mk.Files{"note"}, Recipe: makeNote},
}

func main() {
	mk.Main(&conversion)
}

// mk2x checksum: 6bb0c8204fb8d24147078804
