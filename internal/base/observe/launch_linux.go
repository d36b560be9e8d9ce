//go:build amd64 || arm64

package observe

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// A filter must be installed between fork and exec, where Go runs no code of ours. So Run starts this same executable
// under launcherName; it installs the filter, and becomes the command.
const (
	launcherName = "mk2x-observed-command"
	// launcherSocket brings the launcher its orders, and takes back its complaint if it fails.
	launcherSocket = 3
)

// The stages at which a launcher can fail. A complaint is a stage and an error number, a byte each.
const (
	stageFilter byte = iota
	stageFolder
	stageExec
)

// init runs on the main thread, which is the one that the tracer attaches to.
func init() {
	if len(os.Args) != 1 || os.Args[0] != launcherName {
		return
	}
	socket := os.NewFile(launcherSocket, "tracer")
	syscall.CloseOnExec(launcherSocket)
	orders, _ := io.ReadAll(socket)
	if c, input, ok := decodeOrders(string(orders)); ok {
		stage, err := launch(c, input)
		number := syscall.EINVAL
		errors.As(err, &number)
		_, _ = socket.Write([]byte{stage, byte(number)})
	}
	os.Exit(127)
}

// launch returns only if it fails. It searches PATH under the filter, so that the places tried are on record.
func launch(c proc.Cmd, input bool) (stage byte, err error) {
	if err := installFilter(input); err != nil {
		return stageFilter, err
	}
	if c.Dir != "" {
		if err := syscall.Chdir(c.Dir); err != nil {
			return stageFolder, err
		}
	}
	program, err := proc.LookPath(c.Argv[0], "", c.Env)
	if err == nil {
		err = syscall.Exec(program, c.Argv, c.Env)
	}
	if errors.Is(err, syscall.ENOEXEC) {
		err = syscall.Exec("/bin/sh", append([]string{"/bin/sh", program}, c.Argv[1:]...), c.Env)
	}
	return stageExec, err
}

// encodeOrders joins the folder, Options.Input, the number of arguments, the arguments and the environment.
func encodeOrders(c proc.Cmd, input bool) []byte {
	head := []string{c.Dir, strconv.FormatBool(input), strconv.Itoa(len(c.Argv))}
	return []byte(strings.Join(slices.Concat(head, c.Argv, c.Env), "\x00"))
}

func decodeOrders(orders string) (c proc.Cmd, input, ok bool) {
	words := strings.Split(orders, "\x00")
	if len(words) < 4 {
		return c, false, false
	}
	count, _ := strconv.Atoi(words[2])
	if count < 1 || count > len(words)-3 {
		return c, false, false
	}
	return proc.Cmd{Dir: words[0], Argv: words[3 : 3+count], Env: words[3+count:]}, words[1] == "true", true
}

func decodeComplaint(complaint []byte, c proc.Cmd) error {
	if len(complaint) != 2 {
		return nil
	}
	switch reason := syscall.Errno(complaint[1]); complaint[0] {
	case stageFilter:
		return fmt.Errorf("%w: seccomp: %w", ErrUnavailable, reason)
	case stageFolder:
		return &proc.StartError{Program: c.Dir, Err: reason}
	default:
		return &proc.StartError{Program: c.Argv[0], Err: reason}
	}
}
