// Package safefile replaces a set of generated files together, and keeps from overwriting what people wrote.
//
//	tx, err := safefile.Begin(dir, force)
//	…
//	defer tx.Abort()
//	err = tx.Write("build.ninja", kind, data)
//	…
//	err = tx.Commit()
//
// Nothing outside a staging folder changes before Commit, and a Commit that fails is undone.
package safefile

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"syscall"
)

// stagingName is the folder that holds new files until Commit. One that a killed run left is removed by the next.
const stagingName = ".mk2x-staging"

// Tx is a set of changes to the files under one folder. Create, Write and Remove may be called concurrently.
type Tx struct {
	dir   string
	force bool
	lock  *os.File

	mu      sync.Mutex
	changes []*change
	paths   map[string]bool
	made    []string // folders that did not exist before, outermost first
	changed []string
}

// change is a file to write, or to remove if it has no temporary.
type change struct {
	name, path string
	kind       Kind
	temporary  *os.File
	buffer     *bufio.Writer
	finish     func() error
	backup     string
}

// Begin creates dir if need be, and waits until no other transaction is open on it.
func Begin(dir string, force bool) (*Tx, error) {
	tx := &Tx{dir: dir, force: force, paths: map[string]bool{}}
	if err := tx.open(); err != nil {
		tx.Abort()
		return nil, err
	}
	return tx, nil
}

func (tx *Tx) open() (err error) {
	if err := tx.makeFolder(tx.dir); err != nil {
		return err
	}
	// Locking the folder itself leaves no lock file behind.
	if tx.lock, err = os.Open(tx.dir); err != nil {
		return err
	}
	for {
		// Any other error means a file system without locks. Creating the staging folder still excludes most races.
		if err := syscall.Flock(int(tx.lock.Fd()), syscall.LOCK_EX); !errors.Is(err, syscall.EINTR) {
			break
		}
	}
	if err := os.RemoveAll(tx.staging()); err != nil {
		return err
	}
	return os.MkdirAll(tx.staging(), 0o777)
}

func (tx *Tx) staging() string { return filepath.Join(tx.dir, stagingName) }

// Create stages the file name, which is relative to the folder or absolute, and returns a buffered writer for it.
// A write error is also reported by Commit. It fails if an existing file may not be replaced.
func (tx *Tx) Create(name string, kind Kind) (io.Writer, error) {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	c, err := tx.admit(name, kind)
	if err != nil {
		return nil, err
	}
	temporary := filepath.Join(tx.staging(), strconv.Itoa(len(tx.changes)))
	if c.temporary, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, cmp.Or(kind.Mode, 0o666)); err != nil {
		return nil, err
	}
	tx.changes = append(tx.changes, c)
	if kind.Seal == "" {
		c.buffer = bufio.NewWriterSize(c.temporary, 64<<10)
		c.finish = c.buffer.Flush
		return c.buffer, nil
	}
	sum := sha256.New()
	c.buffer = bufio.NewWriterSize(io.MultiWriter(c.temporary, sum), 64<<10)
	c.finish = func() error {
		if err := c.buffer.Flush(); err != nil {
			return err
		}
		_, err := c.temporary.WriteString(kind.sealLine(sum.Sum(nil)))
		return err
	}
	return c.buffer, nil
}

// Write is Create for content that is already whole. It holds no file open, so it suits thousands of files.
func (tx *Tx) Write(name string, kind Kind, data []byte) error {
	w, err := tx.Create(name, kind)
	if err != nil {
		return err
	}
	// The buffer remembers a failure, and close reports it.
	_, _ = w.Write(data)
	tx.mu.Lock()
	defer tx.mu.Unlock()
	for _, c := range slices.Backward(tx.changes) {
		if c.buffer == w {
			return c.close()
		}
	}
	return nil
}

// Remove stages the removal of a file that an earlier run wrote. It fails where Create would; a missing file is fine.
func (tx *Tx) Remove(name string, kind Kind) error {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	c, err := tx.admit(name, kind)
	if err == nil {
		tx.changes = append(tx.changes, c)
	}
	return err
}

func (tx *Tx) admit(name string, kind Kind) (*change, error) {
	path := filepath.Clean(name)
	if !filepath.IsAbs(path) {
		path = filepath.Join(tx.dir, path)
	}
	if tx.paths[path] {
		return nil, fmt.Errorf("%s would be written twice", path)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot write %s: it is not a regular file", path)
	}
	if !tx.force {
		if err := kind.Check(path); err != nil {
			return nil, err
		}
	}
	tx.paths[path] = true
	return &change{name: name, path: path, kind: kind}, nil
}

// close completes the temporary. It gives the same answer each time.
func (c *change) close() error {
	if c.temporary == nil {
		return nil
	}
	if c.buffer != nil {
		err := cmp.Or(c.finish(), c.temporary.Close())
		if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
			err = fmt.Errorf("cannot write %s: %w", c.path, pathErr.Err)
		}
		c.buffer, c.finish = nil, func() error { return err }
	}
	return c.finish()
}

// Changed returns the names that Commit wrote or removed. Files whose content was already right are not among them.
func (tx *Tx) Changed() []string { return tx.changed }

// Abort drops all that was staged and releases the folder. After Commit it does nothing.
func (tx *Tx) Abort() {
	// What cannot be tidied here is harmless, and the next transaction tries again.
	for _, c := range tx.changes {
		_ = c.close()
	}
	if tx.lock != nil {
		_ = os.RemoveAll(tx.staging())
	}
	for _, folder := range slices.Backward(tx.made) {
		_ = os.Remove(folder)
	}
	if tx.lock != nil {
		_ = tx.lock.Close()
	}
	tx.changes, tx.made, tx.lock = nil, nil, nil
}

func (tx *Tx) makeFolder(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if parent := filepath.Dir(dir); parent != dir {
		if err := tx.makeFolder(parent); err != nil {
			return err
		}
	}
	err := os.Mkdir(dir, 0o777)
	if err == nil {
		tx.made = append(tx.made, dir)
	} else if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}
