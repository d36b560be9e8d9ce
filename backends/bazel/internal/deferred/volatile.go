package deferred

import (
	"maps"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

// Translator translates the recipes of one graph.
//
// Some values are known at conversion and still are computed by the build, since BUILD files are committed and these
// may be private or go stale. They are called volatile:
//
//	VERSION := $(shell git describe)    # a command's output that only recipes use
//	deploy: ; upload $(TOKEN)           # a variable from the conversion's environment
//	-include .env                       # a variable from a file that is not committed
type Translator struct {
	// Secrets maps the values that must stand in no rule, whatever becomes of it, to their variables.
	Secrets map[string]string

	g *ir.Graph
	// top is the workspace, whose path becomes that of the tree that the script runs in.
	top string
	// outside holds the variables that the conversion's environment set, and that did not shape the graph.
	outside map[string]bool
	// volatile has an entry for each of the graph's variables.
	volatile []bool
	probes   map[*ir.Guard]bool
	// assigned holds the text of each variable of each private file.
	assigned map[string]map[string]string
}

// settings are the variables by which people choose tools and places. Converting with one set means to keep it.
var settings = strings.Fields(`CC CXX CPP AS AR LD RANLIB STRIP NM OBJCOPY FC CFLAGS CXXFLAGS CPPFLAGS ASFLAGS ARFLAGS FFLAGS
	LDFLAGS LDLIBS LIBS CROSS_COMPILE ARCH PREFIX DESTDIR HOME PWD PATH SHELL MAKE MAKEFLAGS MAKELEVEL MFLAGS`)

// IsSetting reports whether a variable's value in the conversion's environment is written into the rules.
func IsSetting(name string) bool { return slices.Contains(settings, name) }

// NewTranslator returns a Translator for a graph in the workspace top.
func NewTranslator(g *ir.Graph, top string) *Translator {
	t := &Translator{g: g, top: top, outside: map[string]bool{}, probes: map[*ir.Guard]bool{}}
	for _, v := range g.Environment {
		t.outside[v.Name] = v.Set && !v.Pinned && shell.IsName(v.Name) && !IsSetting(v.Name)
	}
	t.readPrivate()
	for _, v := range g.Variables {
		t.volatile = append(t.volatile, t.isInherited(v) || t.isPrivate(v) || t.isVolatile(v.Expr))
	}
	return t
}

func (t *Translator) isInherited(v *ir.Variable) bool {
	return v.FromEnv && t.outside[v.Name]
}

// Needed reports whether the lines of a step's recipe may have to be computed.
func (t *Translator) Needed(step *ir.Step) bool {
	return step.Deferred || slices.ContainsFunc(t.g.Recipes[step.Recipe].Lines, func(line ir.Line) bool { return t.isVolatile(line.Expr) })
}

// Computed reports whether an exported variable's value has to be computed.
func (t *Translator) Computed(v ir.EnvVar) bool {
	return t.isVolatile(v.Expr) || t.isDeferred(v.Expr)
}

func (t *Translator) isVolatile(e ir.Expr) bool {
	return slices.ContainsFunc(e, func(part ir.Part) bool {
		switch part.Kind {
		case ir.Ref:
			return t.volatile[part.Index]
		case ir.Probe:
			guard := &t.g.Makes[part.Make].Guards[part.Index]
			if _, known := t.probes[guard]; !known {
				t.probes[guard] = !AsksAboutTools(guard.Subject)
			}
			return t.probes[guard]
		}
		return slices.ContainsFunc(part.Args, t.isVolatile)
	})
}

// isDeferred reports whether an expression has a value only as a recipe starts.
func (t *Translator) isDeferred(e ir.Expr) bool {
	return slices.ContainsFunc(e, func(part ir.Part) bool {
		switch part.Kind {
		case ir.Ref:
			return t.g.Variables[part.Index].Deferred
		case ir.Call:
			return slices.Contains([]string{"shell", "wildcard", "realpath", "file", "get", "set"}, part.Text) ||
				slices.ContainsFunc(part.Args, t.isDeferred)
		}
		return false
	})
}

// AsksAboutTools reports whether a $(shell) command asks what the compiler, the machine or an installed library is
// like. Its answer is part of the configuration, and is written into the rules.
func AsksAboutTools(command string) bool {
	commands, _ := shell.Simple(command)
	return slices.ContainsFunc(commands, func(c shell.Command) bool {
		if len(c.Args) == 0 {
			return false
		}
		args := c.Args[shell.Program(c.Args):]
		if script := shell.InlineScript(args); script > 0 {
			return AsksAboutTools(args[script])
		}
		asksForFlags := slices.ContainsFunc(args, func(arg string) bool {
			return strings.HasSuffix(arg, "flags") && arg[0] == '-' || strings.HasPrefix(arg, "--libs") || arg == "--includes"
		})
		return asksForFlags || toolchain.Identify(args[0]).Class != toolchain.None ||
			slices.Contains([]string{"pkg-config", "pkgconf", "uname", "getconf", "pwd", "type", "which", "command"}, args[0])
	})
}

// VolatileValues returns what the volatile values were at conversion.
func (t *Translator) VolatileValues() []string {
	values := slices.Collect(maps.Keys(t.Secrets))
	for guard, volatile := range t.probes {
		if volatile {
			values = append(values, guard.Value)
		}
	}
	for _, v := range t.g.Variables {
		if t.isInherited(v) {
			values = append(values, v.Value)
		}
	}
	return values
}
