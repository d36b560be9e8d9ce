package proc

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mk2x/mk2x/ir"
)

var testEnv = []string{"PATH=/usr/bin:/bin"}

func TestArgv(t *testing.T) {
	for command, want := range map[string][]string{
		"  ":                  nil,
		`echo 'a\nb'  c\ d`:   {"echo", `a\nb`, "c d"},
		"cc -DX=1 '' \\\n  y": {"cc", "-DX=1", "", "y"},
		"X=1 cc":              {"/bin/sh", "-c", "X=1 cc"},
		"cd sub":              {"/bin/sh", "-c", "cd sub"},
		"echo 'open":          {"/bin/sh", "-c", "echo 'open"},
		"a;\nb \\\nc":         {"/bin/sh", "-c", "a;b \\\nc"},
	} {
		if got, _ := Argv(command, nil, false); !slices.Equal(got, want) {
			t.Errorf("Argv(%q) = %q, want %q", command, got, want)
		}
	}
	if _, direct := Argv("true", []string{"bash", "-c"}, false); direct {
		t.Error("a command skipped the makefile's own shell")
	}
	if got, _ := Argv("a\nb", nil, true); got[2] != "a\nb" {
		t.Errorf("one shell got %q", got)
	}
}

func TestSplitCommands(t *testing.T) {
	got := SplitCommands(" @a \\\n b\n\n-+ c\\\\\nd", ir.Line{}, false, nil)
	want := []ir.Command{{Text: "a \\\n b", Silent: true}, {Text: `c\\`, Ignore: true, Always: true}, {Text: "d"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	for shell, text := range map[string]string{"/bin/bash": "a\nb", "perl": "a\n @b"} {
		got := SplitCommands("-a\n @b", ir.Line{}, true, []string{shell, "-c"})
		if !reflect.DeepEqual(got, []ir.Command{{Text: text, Ignore: true}}) {
			t.Errorf("%s got %+v", shell, got)
		}
	}
}

func TestRunFindsScriptsOnTheCommandsPath(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "tool"), []byte("echo out $1; echo err >&2; exit 3"), 0o755); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	status, err := Run(t.Context(), Cmd{Argv: []string{"tool", "x"}, Dir: dir, Env: []string{"PATH=/none:."}, Stdout: &out, Stderr: &out})
	if err != nil || status.Code != 3 || out.String() != "out x\nerr\n" {
		t.Errorf("got %v, %v, %q", status, err, out.String())
	}
	status, err = Run(t.Context(), Cmd{Argv: []string{"tool"}, Env: testEnv})
	if !errors.Is(err, os.ErrNotExist) || status.Code != 127 {
		t.Errorf("a missing program gave %v, %v", status, err)
	}
}

type cancelOnWrite context.CancelFunc

func (c cancelOnWrite) Write(p []byte) (int, error) {
	c()
	return len(p), nil
}

func TestCancellingStopsTheChild(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	status, err := Run(ctx, Cmd{Argv: ShellArgv("echo up; exec sleep 1000", nil), Env: testEnv, Stdout: cancelOnWrite(cancel)})
	if !errors.Is(err, context.Canceled) || status.Signal != syscall.SIGTERM {
		t.Errorf("got %v, %v", status, err)
	}
}

func TestOutputLimit(t *testing.T) {
	if _, _, err := Output(t.Context(), Cmd{Argv: []string{"yes"}, Env: testEnv}, 1000); !errors.Is(err, ErrTooMuchOutput) {
		t.Errorf("got %v", err)
	}
}

func TestPoolLosesNoTokenToCancellation(t *testing.T) {
	server, err := NewPool(3, "")
	if err != nil {
		t.Fatal(err)
	}
	client, err := NewPool(0, server.Auth())
	if err != nil || client.Serial() || !client.Client() {
		t.Fatalf("could not join %q: %v", server.Auth(), err)
	}
	for range 200 {
		ctx, cancel := context.WithCancel(t.Context())
		go cancel()
		if client.Acquire(ctx) == nil {
			client.Release()
		}
	}
	if err := client.Acquire(t.Context()); err != nil {
		t.Fatal(err)
	}
	client.Close()
	for range 2 {
		if err := server.Acquire(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	server.Close()
	if _, err := os.Stat(strings.TrimPrefix(server.Auth(), "fifo:")); err == nil {
		t.Error("the fifo outlived its pool")
	}
}

func TestUnusableJobserverMeansSerial(t *testing.T) {
	for _, auth := range []string{"fifo:" + t.TempDir(), "-1,-1", "900,901", "junk"} {
		if pool, err := NewPool(0, auth); err != nil || !pool.Serial() {
			t.Errorf("%q was joined: %v", auth, err)
		}
	}
}

func TestShimSkipsFoldersItCannotTrust(t *testing.T) {
	open, good := t.TempDir(), t.TempDir()
	first, err := shimIn([]string{open}, "/bin/sh")
	if err == nil {
		err = os.Chmod(filepath.Dir(first), 0o777)
	}
	if err != nil {
		t.Fatal(err)
	}
	dir, err := shimIn([]string{filepath.Join(good, "missing"), open, good}, "/bin/sh")
	if target, _ := os.Readlink(filepath.Join(dir, "gmake")); err != nil || target != "/bin/sh" || !strings.HasPrefix(dir, good) {
		t.Errorf("got %q, linking to %q: %v", dir, target, err)
	}
}
