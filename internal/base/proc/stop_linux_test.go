package proc

import (
	"context"
	"errors"
	"io"
	"os"
	"testing"
)

func TestCancellingReachesTheShellsChildren(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err = Run(ctx, Cmd{Argv: ShellArgv("sleep 1000 & echo up; wait", nil), Env: testEnv, Stdout: cancelOnWrite(cancel), Stderr: writer})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	// The pipe ends only when sleep does.
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := io.ReadAll(reader); err != nil {
		t.Error(err)
	}
}
