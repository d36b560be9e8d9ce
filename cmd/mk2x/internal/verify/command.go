package verify

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

// findTools checks for the programs needed before any time is spent, and sets up the folder that hides GNU make from
// the converted build.
func (s *session) findTools() error {
	candidates := []string{"make", "gmake"}
	if s.Make != "" {
		candidates, s.Make = []string{s.Make}, ""
	}
	for _, name := range candidates {
		program, err := s.lookPath(name)
		if err != nil {
			continue
		}
		out, _ := s.command(s.scratch, program, "--version").Output()
		if version, _, _ := strings.Cut(string(out), "\n"); strings.HasPrefix(version, "GNU Make") {
			s.Make, s.report.Make = program, version
			break
		}
	}
	if s.Make == "" {
		return fmt.Errorf("found no GNU make as %s: name one with --make", strings.Join(candidates, " or "))
	}
	if !strings.HasPrefix(s.report.Make, "GNU Make 4.4") {
		s.note("this is %s; mk2x follows 4.4.1", s.report.Make)
	}
	if _, err := s.lookPath(s.Backend); err != nil {
		return fmt.Errorf("%s is not on PATH", s.Backend)
	}
	bin := filepath.Join(s.scratch, "bin")
	refusal := []byte("#!/bin/sh\necho 'mk2x verify: the converted build ran GNU make' >&2\nexit 2\n")
	return errors.Join(os.Mkdir(bin, 0o777), os.Symlink(s.Mk2x, filepath.Join(bin, "mk2x")),
		os.WriteFile(filepath.Join(bin, "make"), refusal, 0o777), os.WriteFile(filepath.Join(bin, "gmake"), refusal, 0o777),
		os.Mkdir(filepath.Join(s.scratch, "gnu"), 0o777), os.Symlink(s.Make, filepath.Join(s.scratch, "gnu", "make")))
}

func (s *session) getenv(name string) string {
	for _, entry := range slices.Backward(s.Env) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

func (s *session) lookPath(name string) (string, error) {
	if strings.Contains(name, "/") {
		return exec.LookPath(scratch.Resolve(s.Dir, name))
	}
	for _, dir := range filepath.SplitList(s.getenv("PATH")) {
		if program, err := exec.LookPath(filepath.Join(scratch.Resolve(s.Dir, dir), name)); err == nil {
			return program, nil
		}
	}
	return "", exec.ErrNotFound
}

// takeSide hides GNU make from the converted build, or offers it as plain "make". PATH reads the same on both sides,
// since a build may record it.
func (s *session) takeSide(converted bool) error {
	link, folder := filepath.Join(s.scratch, "tools"), "gnu"
	if converted {
		folder = "bin"
	}
	return errors.Join(os.RemoveAll(link), os.Symlink(folder, link))
}

// command prepares a program for the current side.
func (s *session) command(dir, name string, args ...string) *exec.Cmd {
	program := name
	if name == "make" && s.Make != "" {
		program = s.Make
	} else if found, err := s.lookPath(name); err == nil {
		program = found
	}
	cmd := exec.CommandContext(s.ctx, program, args...)
	cmd.Args[0], cmd.Dir = name, dir
	// A fixed date keeps __DATE__ and __TIME__ from making the builds differ.
	cmd.Env = []string{"SOURCE_DATE_EPOCH=" + strconv.FormatInt(s.started.Unix(), 10)}
	for _, entry := range s.Env {
		if !strings.HasPrefix(entry, "PATH=") {
			cmd.Env = append(cmd.Env, s.copy.Relocate(entry))
		}
	}
	cmd.Env = append(cmd.Env, "PWD="+dir, "PATH="+filepath.Join(s.scratch, "tools")+string(filepath.ListSeparator)+s.getenv("PATH"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	return cmd
}

// failure is a command that ended badly, with the end of its output.
type failure struct {
	err  error
	tail string
}

func (f *failure) Error() string { return fmt.Sprintf("%v\n%s", f.err, f.tail) }

func (s *session) logFile(stage string) string {
	return filepath.Join(s.scratch, strings.NewReplacer(": ", "-", " ", "-").Replace(stage)+".log")
}

// timed runs a command with its output in a log, and returns its seconds.
func (s *session) timed(stage string, cmd *exec.Cmd) (float64, error) {
	s.progress("%s", stage)
	name := s.logFile(stage)
	log, err := os.Create(name)
	if err != nil {
		return 0, err
	}
	cmd.Stdout, cmd.Stderr = log, log
	start := time.Now()
	failed := cmd.Run()
	seconds := time.Since(start).Seconds()
	if err := errors.Join(log.Close(), s.ctx.Err()); err != nil || failed == nil {
		return seconds, err
	}
	out, err := os.ReadFile(name)
	if err != nil {
		return seconds, err
	}
	const shown = 15
	lines := bytes.Split(bytes.TrimRight(out, "\n"), []byte("\n"))
	return seconds, &failure{failed, "    " + string(bytes.Join(lines[max(0, len(lines)-shown):], []byte("\n    ")))}
}

func (s *session) relocateAll(lists ...[]string) []string {
	words := slices.Concat(lists...)
	for i := range words {
		words[i] = s.copy.Relocate(words[i])
	}
	return words
}

// makeArgs are the user's arguments without -C.
func (s *session) makeArgs() []string {
	return s.relocateAll(s.make.Args(), s.make.Assignments, s.make.Goals)
}

func (s *session) topDir() string { return filepath.Join(s.tree, s.top) }
