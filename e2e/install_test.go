package e2e

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

// freshClone clones a local repository that holds the checkout's files as they are now, committed or not.
func freshClone(t *testing.T) *tree {
	tr := newTree(t)
	tr.env = os.Environ()
	checkout, err := filepath.Abs("..")
	must(t, err)
	tr.succeed("sh", "-ec", `git init -q --bare ../origin.git
		git() { command git -c user.name=test -c user.email=test@localhost -c commit.gpgSign=false "$@"; }
		(export GIT_DIR=$PWD/../origin.git GIT_WORK_TREE=$1; cd "$1"; git add -A; git commit -qm release; git tag v1.2.3)
		git clone -q "file://$PWD/../origin.git" .`, "sh", checkout)
	return tr
}

func TestInstalledPrograms(t *testing.T) {
	t.Parallel()
	clone, root := freshClone(t), t.TempDir()
	platforms := []string{"linux/" + runtime.GOARCH, "darwin/arm64"}
	if *long {
		platforms = nil
	}
	clone.succeed(with([]string{"scripts/package"}, platforms...)...)
	if changes := clone.succeed("git", "status", "--porcelain").Out; changes != "" {
		t.Errorf("packaging wrote outside dist/:\n%s", changes)
	}
	clone.contains(clone.succeed("sh", "-c", "cd dist && sha256sum -c checksums.txt").Out, ".deb: OK", "darwin_arm64.tar.gz: OK")
	clone.contains(clone.succeed("tar", "tf", "dist/mk2x_1.2.3_darwin_arm64.tar.gz").Out, "/mk2x\n", "/mk2x.1.gz", "/mk2x.zsh", "/THIRD_PARTY_NOTICES")
	clone.succeed("dpkg-deb", "-x", "dist/mk2x_1.2.3_"+runtime.GOARCH+".deb", root)
	clone.contains(clone.succeed(root+"/usr/bin/mk2x", "--version").Out, "1.2.3")
	clone.contains(clone.succeed("gzip", "-dc", root+"/usr/share/man/man1/mk2x-ninja.1.gz").Out, "build.ninja")
	clone.contains(clone.succeed("cat", root+"/usr/share/doc/mk2x/THIRD_PARTY_NOTICES").Out,
		"==== Go: LICENSE", "==== github.com/spf13/cobra@", "==== mvdan.cc/sh/v3@", "Apache License")
	clone.succeed("bash", "-n", root+"/usr/share/bash-completion/completions/mk2x")
	clone.succeed("env", "GOBIN="+root+"/go/bin", "go", "install", "-trimpath", "./cmd/mk2x")
	must(t, os.RemoveAll(clone.dir))

	// One folder serves both, so that Bazel starts once.
	workspace := filepath.Join(t.TempDir(), "workspace")
	t.Cleanup(func() { stopBazel(t, workspace) })
	for name, dir := range map[string]string{"deb": root + "/usr/bin", "go install": root + "/go/bin"} {
		t.Run(name, func(t *testing.T) {
			must(t, scenario.BlockMake(dir))
			tr := &tree{t, workspace, append(os.Environ(), scenario.Bin(dir).Env()...)}
			for product, script := range map[string]string{
				"./primes":         "mk2x ninja --strict && ninja && rm primes && mk2x go --strict --binary build && ./build",
				"bazel-bin/primes": "mk2x bazel --strict && bazel build //...",
			} {
				must(t, new(scenario.Case).Unpack(workspace))
				must(t, os.CopyFS(workspace, os.DirFS("../testdata/example")))
				tr.succeed("sh", "-c", script)
				tr.contains(tr.succeed(product, "100").Out, "25 primes up to 100 (version 1.0)")
			}
		})
	}
}

func TestExampleScript(t *testing.T) {
	t.Parallel()
	tr := &tree{t, "..", append(os.Environ(), "TMPDIR="+t.TempDir())}
	tr.contains(tr.succeed("scripts/example").Out, "15 primes up to 50", "25 primes up to 100")
}

func TestEachCommandHasExamples(t *testing.T) {
	t.Parallel()
	tr := newTree(t)
	for command := range strings.FieldsSeq("ninja go bazel make ir explain compdb verify") {
		tr.contains(tr.succeed("mk2x", "--help").Out, "\n  "+command+" ")
		tr.contains(tr.succeed("mk2x", command, "--help").Out, "Examples:", "  mk2x "+command)
	}
}
