package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

// Each folder of testdata/formats is a tree as one version of the formats left it, with a user's edits to its BUILD
// file. They are never written again.
func TestStoredTreesOfEachFormatStillWork(t *testing.T) {
	samples, err := filepath.Glob("../testdata/formats/*")
	if must(t, err); len(samples) == 0 {
		t.Fatal("there is no sample")
	}
	for _, sample := range samples {
		t.Run(filepath.Base(sample), func(t *testing.T) {
			t.Parallel()
			tr := newTree(t)
			must(t, os.CopyFS(tr.dir, os.DirFS(sample)))
			// These reasons are found only by reading the stored state and graph.
			reason := "written by an earlier mk2x"
			if sample == samples[len(samples)-1] {
				reason = "the tree has moved"
			}
			result := tr.succeed("ninja")
			tr.contains(result.Out+result.Err, reason)
			tr.succeed("./hello")
			for _, conversion := range conversions {
				tr.succeed(conversion.args...)
			}
			tr.contains(tr.read("BUILD.bazel"), `name = "mine"`, `tags = ["edited"]`)
		})
	}
}
