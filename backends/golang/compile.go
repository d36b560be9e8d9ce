package golang

import (
	"debug/buildinfo"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// prepareCompile finds the compiler, and checks that the binary may be written.
func prepareCompile(g *ir.Graph, options Options) (compiler string, err error) {
	if err := checkBinaryName(g, options.Binary); err != nil {
		return "", err
	}
	if compiler, err = exec.LookPath("go"); err != nil {
		return "", errors.New("--binary needs Go, and there is no 'go' on PATH; install Go " + oldestGo + " or newer, or write only the module with --out")
	}
	file, err := os.Stat(options.Binary)
	switch {
	case err != nil:
		return compiler, nil
	case !file.Mode().IsRegular():
		return "", fmt.Errorf("%s is not a plain file; give --binary another name", options.Binary)
	}
	if info, err := buildinfo.ReadFile(options.Binary); !options.Force && (err != nil || info.Main.Path != module) {
		return "", fmt.Errorf("%s %w; move it away, or replace it with --force", options.Binary, safefile.ErrForeign)
	}
	return compiler, nil
}

// checkBinaryName refuses a name that the makefiles use, since the program would stand in for that file or folder.
func checkBinaryName(g *ir.Graph, binary string) error {
	abs, err := filepath.Abs(binary)
	if err != nil {
		return err
	}
	own := disk.NewLinks(g.Root).Direct(abs)
	isOwn := func(dir string) func(string) bool {
		return func(name string) bool { return strings.HasPrefix(g.Locate(dir, name)+"/", own+"/") }
	}
	refuse := func(pos ir.Pos) error {
		return &ir.Error{Pos: pos, Message: "the makefiles build '" + own + "' themselves; give --binary another name"}
	}
	for _, step := range g.Steps {
		if step.Source {
			continue
		}
		e, here := steps.Effects(step), isOwn(g.Makes[step.Make].Dir)
		if !step.Phony && here(step.Name) || slices.ContainsFunc(slices.Concat(e.Writes, e.MayWrite, e.MakesDirs), here) {
			return refuse(step.Pos)
		}
	}
	for _, target := range g.Targets {
		if !target.Phony && isOwn(".")(target.Name) {
			return refuse(target.Pos)
		}
	}
	return nil
}

// compile builds the module beside the binary, and then puts it in place in one step.
func compile(compiler string, options Options) (err error) {
	binary, err := filepath.Abs(options.Binary)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(binary), 0o777); err != nil {
		return err
	}
	staging, err := os.MkdirTemp(filepath.Dir(binary), ".mk2x-go-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(staging)) }()
	staged := filepath.Join(staging, module)
	command := exec.Command(compiler, "build", "-trimpath", "-buildvcs=false", "-o", staged, ".")
	command.Dir = options.Dir
	command.Env = append(command.Environ(), "CGO_ENABLED=0", "GOWORK=off", "GOFLAGS=-mod=mod")
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("go build failed: %w\n%s", err, output)
	}
	return os.Rename(staged, binary)
}
