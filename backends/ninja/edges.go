package ninja

import (
	"strconv"
	"strings"
	"unsafe"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

const (
	// longestCommand keeps below the 128 KiB that Linux allows one argument.
	longestCommand = 100_000
	// latePool holds the edges that call make. Each has as many job slots as Ninja, so they take turns.
	latePool = "late"
)

// edge is how the manifest writes a node.
type edge struct {
	rule *rule
	// bindings are the indented lines below the build statement.
	bindings string
	// explicit is how many of the node's inputs make up $in.
	explicit int
	depfile  string
}

// planEdges works out every edge, and with them the rules and variables that must be written first.
func (gen *generator) planEdges() {
	for i, c := range gen.plan.Checkpoints {
		gen.checkIndex[c.Node] = i
	}
	gen.consoleLocks = map[string]bool{}
	for _, n := range gen.plan.Nodes {
		gen.consoleLocks[n.Lock] = n.Lock != "" && (n.Console || gen.consoleLocks[n.Lock])
	}
	gen.edges = make([]edge, len(gen.plan.Nodes))
	for i, n := range gen.plan.Nodes {
		if n.Kind == flat.Group || n.Kind == flat.Check && gen.isEmpty(gen.plan.Checkpoints[gen.checkIndex[n]]) {
			gen.edges[i].explicit = len(n.Inputs)
		} else {
			gen.edges[i] = gen.planEdge(n)
		}
	}
}

// isEmpty reports whether a checkpoint has nothing to look at.
func (gen *generator) isEmpty(c *flat.Checkpoint) bool {
	return c.Make == ir.None && len(c.Watched)+len(c.Inner) == 0
}

func (gen *generator) planEdge(n *flat.Node) edge {
	depfile := gen.depfileOf(n)
	gen.render(n)
	// The next edge overwrites the command, so what keeps a part of it makes a copy.
	command, output := unsafe.String(unsafe.SliceData(gen.line.text), len(gen.line.text)), gen.plan.Path(n.Outputs[0])
	t := &gen.templates
	t.begin(gen.plan, n, command)
	key := ruleKey{restat: n.Restat, long: len(command) > longestCommand}
	if strings.IndexByte(command, '\n') >= 0 || strings.IndexByte(command, '\r') >= 0 {
		// Ninja has no way to write a line break.
		key.long = false
		t.script(gen.sideFile(scriptsDir, command+"\n"))
	} else {
		t.express(gen.line.spans)
	}
	if key.long {
		t.bind("script", ninjahelper.Private+"/command-"+ninjahelper.FileKey(output))
	}
	key.verb = gen.verb(n)
	if output != n.Subject || len(n.Outputs) > 1 {
		t.bind("description", key.verb+" "+oneLine.Replace(n.Subject))
	}
	if depfile != "" {
		t.bind("depfile", depfile)
	}
	if pool := gen.pool(n); pool != "" {
		t.bind("pool", pool)
	}
	if !n.Task && !n.Stamp && (n.Kind == flat.Run || n.Kind == flat.Exact) {
		now := ninjahelper.Output{Path: output, Recipe: gen.line.recipe, Command: checksum(0, command), Traits: gen.traits(n)}
		if !gen.g.Steps[n.Step].Missing {
			now.Traits |= gen.linked(output)
		}
		if gen.history.adopts(now, n.Exists) {
			t.bind("generator", "1")
		}
		for _, peer := range n.Outputs[1:] {
			now.Path = gen.plan.Path(peer)
			now.Traits = now.Traits&^ninjahelper.Linked | gen.linked(now.Path)
			gen.history.adopts(now, n.Exists)
		}
	} else if n.Kind == flat.Exact && n.Stamp && !n.Always && !n.Follows {
		// While its file stays out of date the edge must run again, whatever time Ninja has logged for it.
		gen.history.after.Add(ninjahelper.Output{Path: output, Traits: ninjahelper.Adopted})
	} else if n.Kind == flat.Need {
		// This keeps "ninja -t clean" away from a file that Ninja cannot make.
		t.bind("generator", "1")
	}
	return edge{rule: t.rule(key, n), bindings: string(t.bindings), explicit: t.explicitInputs(), depfile: depfile}
}

func (gen *generator) traits(n *flat.Node) (traits ninjahelper.Traits) {
	if gen.isNested(n) {
		traits |= ninjahelper.Nested
	}
	// Of several outputs, any may be missing, and Ninja logs one time for them all.
	if n.Always || len(n.Outputs) > 1 && !n.Exists {
		traits |= ninjahelper.Forced
	}
	if n.Follows || gen.g.Steps[n.Step].Shared || gen.g.Steps[n.Step].LowResolution || len(n.Outputs) > 1 {
		traits |= ninjahelper.Judging
	}
	return traits
}

func (gen *generator) linked(path string) ninjahelper.Traits {
	if ninjahelper.IsLink(gen.inRoot(path)) {
		return ninjahelper.Linked
	}
	return 0
}

// isNested reports whether a node's file is known only to a make in another folder.
func (gen *generator) isNested(n *flat.Node) bool {
	if gen.g.Makes[gen.g.Steps[n.Step].Make].Dir == "." {
		return false
	}
	if gen.topFiles == nil {
		gen.topFiles = map[string]bool{}
		for _, step := range gen.g.Steps {
			if step.Make == 0 && step.Recipe != ir.None {
				gen.topFiles[gen.g.Path(step)] = true
			}
		}
	}
	return !gen.topFiles[n.Subject]
}

func (gen *generator) pool(n *flat.Node) string {
	switch {
	case n.Console || gen.consoleLocks[n.Lock], n.Lock == "" && n.Root && (n.Task || gen.g.Steps[n.Step].Task):
		// A goal's task has the terminal even with -j, since nothing else is left to run.
		return "console"
	case n.Lock == "" && !n.Late:
		return ""
	}
	name, known := gen.pools[n.Lock]
	if !known {
		if name = "one_at_a_time_" + strconv.Itoa(len(gen.pools)+1); n.Lock == "" {
			name = latePool
		}
		gen.pools[n.Lock], gen.poolOrder = name, append(gen.poolOrder, name)
	}
	return name
}

// verb starts an edge's description.
func (gen *generator) verb(n *flat.Node) string {
	switch {
	case n.Late || n.Kind == flat.Goal:
		return "MAKE"
	case n.Kind == flat.Sweep:
		return "RM"
	case n.Kind != flat.Run && n.Kind != flat.Exact:
		return "CHECK"
	case n.Task || gen.g.Steps[n.Step].Task:
		return "RUN"
	}
	for _, command := range gen.g.Steps[n.Step].Commands {
		program, rest, _ := strings.Cut(command.Text, " ")
		switch tool := toolchain.Identify(program); {
		case tool.Class == toolchain.Archiver:
			return "AR"
		case tool.Class == toolchain.Linker:
			return "LINK"
		case tool.Class != toolchain.Compiler:
		case !strings.Contains(rest, "-c ") && !strings.HasSuffix(rest, " -c"):
			if !strings.Contains(command.Text, " -E ") && !strings.Contains(command.Text, " -MM ") && !strings.Contains(command.Text, " -S ") {
				return "LINK"
			}
		case tool.CXX():
			return "CXX"
		default:
			return "CC"
		}
	}
	return "GEN"
}
