// Written by mk2x (format 1).

package main

import (
	"build/internal/fallback"
	"build/internal/ir"
	"build/internal/mk"
	_ "embed"
)

//go:embed main.go
var source string

// conversion records the facts on which main.go rests. Each build checks its guards first.
var conversion = mk.Conversion{
	Makes: []mk.Make{
		{
			Rules: rules,
			Goals: mk.Files{"hello"},
			Env:   1,
			Facts: ir.Make{
				Dir: ".",
				Guards: []ir.Guard{
					{Kind: ir.GuardAbsent, Subject: "GNUmakefile"},
					{Kind: ir.GuardAbsent, Subject: "makefile"},
					{
						Kind:    ir.GuardFile,
						Subject: "Makefile",
						Value:   "7f8a2d9daf0fd57788bfdc321ab52004e9a37068fa1349c7ed4b66a19df034fd",
					},
					{
						Kind:  ir.GuardRules,
						Value: "caef0bba3a70659f",
						Search: &ir.Search{
							Dirs: []string{"."},
							Rules: []ir.SearchRule{
								{Target: "%", Prereq: "%.o"}, {Target: "%", Prereq: "%.c"},
								{Target: "%.ln", Prereq: "%.c"}, {Target: "%.o", Prereq: "%.c"},
								{Target: "%", Prereq: "%.cc"}, {Target: "%.o", Prereq: "%.cc"},
								{Target: "%", Prereq: "%.C"}, {Target: "%.o", Prereq: "%.C"},
								{Target: "%", Prereq: "%.cpp"}, {Target: "%.o", Prereq: "%.cpp"},
								{Target: "%", Prereq: "%.p"}, {Target: "%.o", Prereq: "%.p"},
								{Target: "%", Prereq: "%.f"}, {Target: "%.o", Prereq: "%.f"},
								{Target: "%", Prereq: "%.F"}, {Target: "%.o", Prereq: "%.F"},
								{Target: "%.f", Prereq: "%.F"}, {Target: "%", Prereq: "%.m"},
								{Target: "%.o", Prereq: "%.m"}, {Target: "%", Prereq: "%.r"},
								{Target: "%.o", Prereq: "%.r"}, {Target: "%.f", Prereq: "%.r"},
								{Target: "%.ln", Prereq: "%.y"}, {Target: "%.c", Prereq: "%.y"},
								{Target: "%.ln", Prereq: "%.l"}, {Target: "%.c", Prereq: "%.l"},
								{Target: "%.r", Prereq: "%.l"}, {Target: "%.m", Prereq: "%.ym"},
								{Target: "%", Prereq: "%.s"}, {Target: "%.o", Prereq: "%.s"},
								{Target: "%", Prereq: "%.S"}, {Target: "%.o", Prereq: "%.S"},
								{Target: "%.s", Prereq: "%.S"}, {Target: "%", Prereq: "%.mod"},
								{Target: "%.o", Prereq: "%.mod"}, {Target: "%.sym", Prereq: "%.def"},
								{Target: "%.dvi", Prereq: "%.tex"}, {Target: "%.info", Prereq: "%.texinfo"},
								{Target: "%.dvi", Prereq: "%.texinfo"}, {Target: "%.info", Prereq: "%.texi"},
								{Target: "%.dvi", Prereq: "%.texi"}, {Target: "%.info", Prereq: "%.txinfo"},
								{Target: "%.dvi", Prereq: "%.txinfo"}, {Target: "%.c", Prereq: "%.w"},
								{Target: "%.tex", Prereq: "%.w"}, {Target: "%.p", Prereq: "%.web"},
								{Target: "%.tex", Prereq: "%.web"}, {Target: "%", Prereq: "%.sh"},
								{Target: "%.out", Prereq: "%"}, {Target: "%.c", Prereq: "%.w"},
								{Target: "%.c", Prereq: "%.ch"}, {Target: "%.tex", Prereq: "%.w"},
								{Target: "%.tex", Prereq: "%.ch"}, {Target: "%", Prereq: "%,v"},
								{Target: "%", Prereq: "RCS/%,v"}, {Target: "%", Prereq: "RCS/%"},
								{Target: "%", Prereq: "s.%"}, {Target: "%", Prereq: "SCCS/s.%"},
							},
						},
					},
				},
				Pinned: []string{".DEFAULT_GOAL", ".EXTRA_PREREQS", ".SHELLFLAGS", "GPATH", "MAKEFILES", "SHELL", "VPATH"},
			},
		},
	},
	Targets: []mk.Target{{Name: "hello"}, {Name: "note"}},
	Graph: ir.Graph{
		Root:        "/tmp/sample/tree",
		DefaultGoal: "hello",
		Envs:        [][]ir.EnvVar{{}, {{Name: "MAKEFLAGS"}, {Name: "MAKELEVEL", Value: "1"}, {Name: "MFLAGS"}}},
		Environment: []ir.Consulted{{Name: "CC"}, {Name: "GPATH", Pinned: true}, {Name: "VPATH", Pinned: true}},
		Makefiles: []ir.Makefile{
			{
				Path: "Makefile",
				Text: `CFLAGS = -Wall
hello: hello.c
	$(CC) $(CFLAGS) -o $@ $<
note:
	echo $(shell echo deferred) > $@
`,
			},
		},
	},
	Evaluator: fallback.Make,
	Source:    source,
	Sum:       "db5a8b3948e7b8c8",
}

// mk2x checksum: f3b03bb0b4d42e6672e35bad
