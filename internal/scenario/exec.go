package scenario

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"
)

// patience is how long a command may take before it counts as hung.
const patience = 10 * time.Minute

// Result is how a command ended.
type Result struct {
	Status   int
	Out, Err string
	// PeakMemory is in bytes.
	PeakMemory int64
}

// Command is a program to run. Its name is looked for on Env's PATH.
type Command struct {
	Dir  string
	Env  []string
	Args []string
	// Merged sends standard error to Result.Out.
	Merged bool
}

var goTrace = regexp.MustCompile(`(?m)^goroutine \d+ .*\[`)

// Run runs the command. A failure is a Result; the error is for a missing program, a hang or a Go panic.
func (c Command) Run() (Result, error) {
	program, err := c.program()
	if err != nil {
		return Result{}, err
	}
	// Files, unlike pipes, do not keep us waiting for a server that the command leaves behind.
	var outputs [2]*os.File
	for i := range outputs {
		if outputs[i], err = os.CreateTemp("", "scenario-"); err != nil {
			return Result{}, err
		}
		defer os.Remove(outputs[i].Name())
		defer outputs[i].Close()
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, c.Args[1:]...)
	cmd.Args[0], cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = c.Args[0], c.Dir, c.Env, outputs[0], outputs[1]
	if c.Merged {
		cmd.Stderr = cmd.Stdout
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	if err := cmd.Run(); cmd.ProcessState == nil {
		return Result{}, err
	}
	out, outErr := os.ReadFile(outputs[0].Name())
	errs, errErr := os.ReadFile(outputs[1].Name())
	result := Result{cmd.ProcessState.ExitCode(), string(out), string(errs), cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss}
	if runtime.GOOS != "darwin" {
		result.PeakMemory *= 1024
	}
	switch {
	case ctx.Err() != nil:
		return result, fmt.Errorf("%q gave no answer in %v", c.Args, patience)
	case goTrace.Match(out) || goTrace.Match(errs):
		return result, fmt.Errorf("%q panicked:\n%.4000s", c.Args, result.Out+result.Err)
	}
	return result, errors.Join(outErr, errErr)
}

// Succeed is Run for a command that must not fail.
func (c Command) Succeed() (Result, error) {
	result, err := c.Run()
	if err == nil && result.Status != 0 {
		err = fmt.Errorf("%q exited with status %d:\n%s%s", c.Args, result.Status, result.Out, result.Err)
	}
	return result, err
}

func (c Command) program() (string, error) {
	name, search := c.Args[0], os.Getenv("PATH")
	if strings.Contains(name, "/") {
		return name, nil
	}
	for _, pair := range c.Env {
		if value, ok := strings.CutPrefix(pair, "PATH="); ok {
			search = value
		}
	}
	for _, dir := range filepath.SplitList(search) {
		if found, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%s is not on PATH; scripts/tools installs it", name)
}

// Make runs GNU make in dir, with a bare environment and the pairs in env. It is an error if that is not version 4.4.1.
func Make(dir string, env []string, args ...string) (Result, error) {
	if err := checkMake(); err != nil {
		return Result{}, err
	}
	return Command{Dir: dir, Env: append(bareEnv(os.Getenv("PATH")), env...), Args: append([]string{"make"}, args...)}.Run()
}

var checkMake = sync.OnceValue(func() error {
	result, err := Command{Args: []string{"make", "--version"}}.Run()
	if err == nil && !strings.HasPrefix(result.Out, "GNU Make 4.4.1\n") {
		err = errors.New(`GNU make 4.4.1 is not first on PATH; run: export PATH="$(scripts/tools):$PATH"`)
	}
	return err
})

func bareEnv(path string) []string {
	return []string{"PATH=" + path, "HOME=" + os.Getenv("HOME"), "LC_ALL=C"}
}
