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
	text, _ := io.ReadAll(socket)
	if o, ok := decodeOrders(string(text)); ok {
		stage, err := launch(o.Cmd, filter(o.input, o.quick))
		number := syscall.EINVAL
		errors.As(err, &number)
		_, _ = socket.Write([]byte{stage, byte(number)})
	}
	os.Exit(127)
}

// launch returns only if it fails. It searches PATH under the filter, so that the places tried are on record.
func launch(c proc.Cmd, filter []syscall.SockFilter) (stage byte, err error) {
	if err := installFilter(filter); err != nil {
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

// orders are what a launcher needs of a command and its Options.
type orders struct {
	proc.Cmd
	input, quick bool
}

// encode joins the folder, the two options, the number of arguments, the arguments and the environment.
func (o orders) encode() []byte {
	head := []string{o.Dir, strconv.FormatBool(o.input), strconv.FormatBool(o.quick), strconv.Itoa(len(o.Argv))}
	return []byte(strings.Join(slices.Concat(head, o.Argv, o.Env), "\x00"))
}

func decodeOrders(text string) (o orders, ok bool) {
	const headSize = 4
	words := strings.Split(text, "\x00")
	if len(words) <= headSize {
		return o, false
	}
	count, _ := strconv.Atoi(words[3])
	rest := words[headSize:]
	if count < 1 || count > len(rest) {
		return o, false
	}
	return orders{proc.Cmd{Dir: words[0], Argv: rest[:count], Env: rest[count:]}, words[1] == "true", words[2] == "true"}, true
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
