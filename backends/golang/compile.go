package golang

import (
	"debug/buildinfo"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/mk2x/mk2x/backends/internal/safefile"
)

// prepareCompile finds the compiler, and checks that the binary may be written.
func prepareCompile(options Options) (compiler string, err error) {
	if compiler, err = exec.LookPath("go"); err != nil {
		return "", errors.New("--binary needs Go, and there is no 'go' on PATH; install Go 1.26 or newer, or write only the module with --out")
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
