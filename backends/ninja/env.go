package ninja

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

const (
	shimDir         = ninjahelper.Private + "/bin"
	envDir          = ninjahelper.Private + "/env"
	scriptsDir      = ninjahelper.Private + "/scripts"
	jobserverScript = ninjahelper.Private + "/jobserver"
	// longestEnv is the size above which an environment goes into a side file.
	longestEnv = 240
)

//go:embed jobserver.sh
var jobserverProgram string

type envKey struct {
	id ir.EnvID
	// flags includes what make tells only other makes; shim puts mk2x on PATH as make.
	flags, shim bool
}

// environment returns shell text, ending in "&& " unless it is empty, that sets up the environment of commands.
func (gen *generator) environment(id ir.EnvID, wild bool, commands []ir.Command) string {
	key := envKey{id, wild || slices.ContainsFunc(commands, mayReadFlags), wild}
	text, known := gen.envs[key]
	if !known {
		if text = gen.exports(key); len(text) > longestEnv || strings.ContainsAny(text, "\n\r") {
			text = ". " + gen.sideFile(envDir, strings.TrimSuffix(text, " && ")+"\n") + " && "
		}
		gen.envs[key] = text
	}
	return text
}

func mayReadFlags(c ir.Command) bool {
	return c.Always || strings.Contains(c.Text, "MAKE") || strings.Contains(c.Text, "MFLAGS") || strings.Contains(c.Text, "env") ||
		strings.HasPrefix(c.Text, "set") || strings.HasPrefix(c.Text, "export")
}

func (gen *generator) exports(key envKey) string {
	changes := gen.g.Envs[key.id]
	var set, unset []string
	// A build may lack what the conversion's environment had. If it has another value, the manifest is made again.
	for _, v := range gen.g.Environment {
		if v.Set && !ninjahelper.IsAmbient(v.Name) && v.Name != "PATH" && v.Name != "HOME" && v.Name != "SHELL" && shell.IsName(v.Name) &&
			!slices.ContainsFunc(changes, func(change ir.EnvVar) bool { return change.Name == v.Name }) {
			set = append(set, v.Name+"="+shell.Quote(v.Value))
		}
	}
	for _, change := range changes {
		switch {
		case !shell.IsName(change.Name) || ninjahelper.IsFlags(change.Name) && !key.flags:
		case change.Unset:
			unset = append(unset, change.Name)
		default:
			set = append(set, change.Name+"="+shell.Quote(change.Value))
		}
	}
	text := ""
	if len(unset) > 0 {
		text += "unset " + strings.Join(unset, " ") + " && "
	}
	if len(set) > 0 {
		text += "export " + strings.Join(set, " ") + " && "
	}
	if key.flags && slices.ContainsFunc(changes, func(change ir.EnvVar) bool { return change.Name == "MAKEFLAGS" }) {
		text = "mk2x_flags=$MAKEFLAGS && " + text + `. "${mk2x_root:-.}"/` + jobserverScript + " && "
	}
	if key.shim {
		text += `export PATH="$PWD/` + shimDir + `:$PATH" && `
	}
	return text
}

// sideFile stores text under a name that changes with it, so that Ninja sees a change in a command that reads it.
func (gen *generator) sideFile(dir, text string) string {
	sum := sha256.Sum256([]byte(text))
	path := dir + "/" + hex.EncodeToString(sum[:6])
	gen.sideFiles[path] = text
	return path
}

// shim is the make that a script finds, should it call one.
func (gen *generator) shim() string {
	return "#!/bin/sh\nset -- make \"$@\"\ncommand -v mk2x >/dev/null && exec mk2x \"$@\"\nexec " + shell.Quote(cmp.Or(gen.Program, "mk2x")) + " \"$@\"\n"
}
