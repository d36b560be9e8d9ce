package e2e

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/internal/scenario"
)

var update = flag.Bool("update", false, "write golden/ anew from what mk2x gives now")

// TestGolden holds each backend's output to the reviewed copy in golden/.
func TestGolden(t *testing.T) {
	t.Parallel()
	got := map[string]string{}
	collectOutput(got, "example", exampleTree(t), nil)
	for _, c := range loadCases(t, "golden") {
		tr := newTree(t)
		must(t, c.Unpack(tr.dir))
		collectOutput(got, c.Name, tr, c.Builds[0].Args)
	}
	const dir = "../golden"
	if *update {
		must(t, os.RemoveAll(dir))
		for name, text := range got {
			must(t, scenario.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
		}
	}
	want := (&tree{T: t, dir: dir}).files()
	for name, text := range got {
		if reviewed, ok := want[name]; !ok {
			t.Errorf("golden/%s is missing", name)
		} else if diff := cmp.Diff(reviewed, text); diff != "" {
			t.Errorf("golden/%s differs (-reviewed +now):\n%s", name, diff)
		}
		delete(want, name)
	}
	for name := range want {
		t.Errorf("golden/%s belongs to no scenario", name)
	}
	if t.Failed() {
		t.Log("If the change is intended, run 'go test ./e2e -run TestGolden -update' and review the diff.")
	}
}

func collectOutput(into map[string]string, name string, tr *tree, args []string) {
	portable := strings.NewReplacer(tr.dir, "/ROOT", string(bin), "/BIN").Replace
	sources := tr.files()
	into[name+"/ir.json"] = portable(tr.succeed(with([]string{"mk2x", "ir"}, args...)...).Out)
	for _, conversion := range conversions {
		tr.succeed(with(conversion.args, args...)...)
	}
	if name == "example" {
		tr.succeed("mk2x", "go", "--eject", "--out", "ejected")
		into[name+"/ejected.go.txt"], _, _ = strings.Cut(tr.read("ejected/main.go"), "\n// mk2x checksum:")
	}
	for file, text := range tr.files() {
		switch _, isSource := sources[file]; {
		case file == "builder/main.go":
			// The suffix keeps the go command from compiling it. The last line is a checksum.
			text, _, _ = strings.Cut(text, "\n// mk2x checksum:")
			into[name+"/main.go.txt"] = portable(text)
		case !isSource && (file == "build.ninja" || strings.HasSuffix(file, ".bazel") || strings.HasPrefix(file, "mk2x_files/") && strings.HasSuffix(file, ".sh")):
			into[name+"/"+file] = portable(text)
		}
	}
}
