package proc

import (
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
)

var makeNames = []string{"make", "gmake"}

// CalledAsMake reports whether this process was started through the shim.
func CalledAsMake() bool {
	name := filepath.Base(os.Args[0])
	return name == makeNames[0] || name == makeNames[1]
}

// Shim returns a private folder in which "make" and "gmake" are links to the running executable.
func Shim() (dir string, err error) { return shim() }

var shim = sync.OnceValues(func() (string, error) {
	executable, err := os.Executable()
	if err == nil {
		executable, err = filepath.EvalSymlinks(executable)
	}
	if err != nil {
		return "", fmt.Errorf("cannot stand in for make: %w", err)
	}
	// The folder outlives the run, since recipes may record where they found make. It does not depend on the
	// environment unless it must, so that nested makes agree on it.
	parents := []string{"/tmp", os.TempDir(), "/var/tmp"}
	if cache, err := os.UserCacheDir(); err == nil {
		parents = append(parents, cache)
	}
	return shimIn(parents, executable)
})

func shimIn(parents []string, executable string) (string, error) {
	key := fnv.New64a()
	_, _ = key.Write([]byte(executable))
	var failures []error
	for _, parent := range parents {
		if !filepath.IsAbs(parent) || strings.Contains(parent, ":") {
			continue
		}
		own := filepath.Join(parent, "mk2x-"+strconv.Itoa(os.Getuid()))
		dir := filepath.Join(own, strconv.FormatUint(key.Sum64(), 36))
		err := privateFolder(own)
		if err == nil {
			err = linkMakes(dir, executable)
		}
		if err == nil {
			return dir, nil
		}
		failures = append(failures, err)
	}
	return "", fmt.Errorf("cannot stand in for make: no writable folder: %w", errors.Join(failures...))
}

// privateFolder makes a folder, or checks that nobody else can write to the one that is there.
func privateFolder(dir string) error {
	if err := os.Mkdir(dir, 0o700); !errors.Is(err, os.ErrExist) {
		return err
	}
	var stat syscall.Stat_t
	if err := syscall.Lstat(dir, &stat); err != nil {
		return err
	}
	if stat.Mode&syscall.S_IFMT != syscall.S_IFDIR || int(stat.Uid) != os.Getuid() || stat.Mode&0o022 != 0 {
		return fmt.Errorf("%s is not a private folder", dir)
	}
	return nil
}

func linkMakes(dir, executable string) error {
	if err := privateFolder(dir); err != nil {
		return err
	}
	for _, name := range makeNames {
		link := filepath.Join(dir, name)
		if err := os.Symlink(executable, link); err != nil {
			if target, _ := os.Readlink(link); target != executable {
				return err
			}
		}
	}
	return nil
}

// WithShim returns env with the shim first on PATH. It returns env itself if that is already so, or if Shim fails: a
// caller that knows that a command calls make must check Shim's error.
func WithShim(env []string) []string {
	dir, err := Shim()
	if err != nil {
		return env
	}
	search, ok := Getenv(env, "PATH")
	if !ok {
		search = "/usr/local/bin:" + defaultPath
	}
	if search == dir || strings.HasPrefix(search, dir+":") {
		return env
	}
	result := make([]string, 0, len(env)+1)
	for _, entry := range env {
		if !strings.HasPrefix(entry, "PATH=") {
			result = append(result, entry)
		}
	}
	return append(result, "PATH="+dir+":"+search)
}

// LeadsToShim reports whether starting a program with this environment would start this executable as make.
func LeadsToShim(program string, env []string) bool {
	dir, err := Shim()
	search, _ := Getenv(env, "PATH")
	return err == nil && slices.Contains(makeNames, program) && strings.HasPrefix(search+":", dir+":")
}

// keepShim leaves the shim first on a PATH that env is about to replace, as in: SHELL := env PATH=$(PATH) /bin/sh
func keepShim(argv, env []string) []string {
	if filepath.Base(argv[0]) != "env" || !LeadsToShim("make", env) {
		return argv
	}
	for i := 1; i < len(argv) && strings.Contains(argv[i], "="); i++ {
		if strings.HasPrefix(argv[i], "PATH=") {
			argv = slices.Clone(argv)
			argv[i] = WithShim(argv[i : i+1])[0]
		}
	}
	return argv
}
