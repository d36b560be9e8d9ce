package ninja

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell"
)

const (
	depfileScript = ninjahelper.Private + "/copy-depfile"
	turnsFile     = ninjahelper.Private + "/turns"
	depfilesDir   = ninjahelper.Private + "/deps"
)

//go:embed depfile.awk
var depfileProgram string

// depfile is the dependency file that Ninja reads for an edge. The makefile's own always stays where it is.
type depfile struct {
	path string
	// seed holds the arguments of depfile.awk, if path is a rewritten copy.
	seed []string
}

func (gen *generator) depfileOf(n *flat.Node) depfile {
	if n.Kind != flat.Run && n.Kind != flat.Exact || n.Task || gen.g.Steps[n.Step].Depfile == "" {
		return depfile{}
	}
	step := gen.g.Steps[n.Step]
	dir := gen.g.Makes[step.Make].Dir
	real, output := gen.g.Locate(dir, step.Depfile), gen.plan.Path(n.Outputs[0])
	turns := gen.headerTurns()
	if dir == "." && !turns.early[n] && gen.namesOnlyOutput(n, output) && (!n.Exists || fileTime(gen.g.Root, real) != 0) {
		return depfile{path: real}
	}
	copied := depfilesDir + "/" + fileKey(output)
	d := depfile{copied, []string{real, dir, output, copied}}
	if made := fileTime(gen.g.Root, copied); n.Exists && (made == 0 || turns.changed && turns.early[n] || made < fileTime(gen.g.Root, real)) {
		gen.seeds = append(gen.seeds, d.seed)
	}
	return d
}

// namesOnlyOutput reports whether a node is one plain run of a compiler, whose dependency file Ninja accepts as it is.
func (gen *generator) namesOnlyOutput(n *flat.Node, output string) bool {
	if n.Kind != flat.Run || n.Wild || len(n.Outputs) > 1 || !isShellSafe(output) {
		return false
	}
	found := false
	for _, command := range n.Commands {
		if !strings.Contains(command.Text, " -M") {
			if strings.Contains(command.Text, gen.g.Steps[n.Step].Depfile) {
				return false
			}
			continue
		}
		words := strings.Fields(command.Text)
		at := slices.Index(words, "-o")
		if found || at < 0 || at+1 == len(words) || words[at+1] != output || strings.Contains(command.Text, gen.g.Root+"/") ||
			strings.ContainsAny(command.Text, ";|&>") || !shell.IsCompiler(words[min(shell.Program(words), at)]) {
			return false
		}
		for i, word := range words {
			if strings.HasPrefix(word, "-MQ") || strings.HasPrefix(word, "-MT") && (i+1 == len(words) || words[i+1] != output) {
				return false
			}
		}
		found = slices.Contains(words, "-MD") || slices.Contains(words, "-MMD")
	}
	return found
}

// fileTime is 0 for a missing file.
func fileTime(root, path string) int64 {
	info, err := os.Stat(disk.Join(root, path))
	if err != nil {
		return 0
	}
	return info.ModTime().UnixNano()
}

// seedDepfiles writes the copies for outputs that are already built, which Ninja would otherwise build again.
func (gen *generator) seedDepfiles() error {
	const perRun = 200
	for batch := range slices.Chunk(gen.seeds, perRun) {
		awk := exec.Command("awk", append([]string{"-f", depfileScript}, slices.Concat(batch...)...)...)
		awk.Dir = gen.g.Root
		if output, err := awk.CombinedOutput(); err != nil {
			return fmt.Errorf("cannot copy dependency files with awk: %w: %s", err, output)
		}
	}
	return nil
}
