package shellmemo

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
)

// IsScan tells the command by which CMake looks, in every build, whether a target's lists of headers are still current.
// What it does follows from the files alone.
//
//	cd /b && /usr/bin/cmake -E cmake_depends "Unix Makefiles" /s /s /b /b /b/CMakeFiles/app.dir/DependInfo.cmake --color=
func IsScan(command string) bool {
	if !strings.HasPrefix(command, "cd ") {
		return false
	}
	_, call, _ := strings.Cut(command, " && ")
	program, args, _ := strings.Cut(call, " ")
	return strings.HasSuffix(program, "/cmake") && strings.HasPrefix(args, "-E cmake_depends ") &&
		strings.Count(command, "&") == len("&&") && !strings.ContainsAny(command, ";|<>()$`#\n")
}

// Scan is proc.Run for such a command. Once it has been seen to change nothing, it is remembered as a probe is.
// Each has a file of its own, since a tree can have thousands and Ninja starts a process for each.
func Scan(ctx context.Context, stateDir string, c proc.Cmd) (proc.Status, error) {
	p := OpenProbes(stateDir, c.Env)
	if p == nil {
		return proc.Run(ctx, c)
	}
	name := sha256.Sum256([]byte(strings.Join(c.Argv, "\x00")))
	p.file, p.mayWrite = filepath.Join(stateDir, "scans", hex.EncodeToString(name[:12])), true
	answer, ok := p.Ask(ctx, c, []string{"cmake"}, disk.NewCache())
	p.Save(func() error {
		if err := os.Mkdir(filepath.Dir(p.file), 0o777); !errors.Is(err, os.ErrExist) {
			return err
		}
		return nil
	})
	if !ok {
		return proc.Run(ctx, c)
	}
	var err error
	if len(answer.Output) > 0 {
		_, err = c.Stdout.Write(answer.Output)
	}
	return proc.Status{Code: answer.Status}, err
}
