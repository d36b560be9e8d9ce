package safefile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// Commit puts the files in place in the order in which they were staged, so stage last the one that names the others.
// A file whose content is already right keeps its time. Commit ends the transaction whether or not it succeeds.
func (tx *Tx) Commit() error {
	if tx.lock == nil {
		return errors.New("the transaction has ended")
	}
	defer tx.Abort()
	var due []*change
	for _, c := range tx.changes {
		if err := c.close(); err != nil {
			return err
		}
		if !c.needless() {
			due = append(due, c)
		}
	}
	for i, c := range due {
		if err := tx.apply(c, filepath.Join(tx.staging(), "old"+strconv.Itoa(i))); err != nil {
			for _, done := range slices.Backward(due[:i]) {
				err = errors.Join(err, done.undo())
			}
			tx.changed = nil
			return err
		}
		tx.changed = append(tx.changed, c.name)
	}
	tx.made = nil
	return nil
}

func (c *change) needless() bool {
	if c.temporary == nil {
		_, err := os.Lstat(c.path)
		return errors.Is(err, fs.ErrNotExist)
	}
	return sameContent(c.temporary.Name(), c.path)
}

func (tx *Tx) apply(c *change, backup string) error {
	if c.temporary == nil {
		c.backup = backup
		return os.Rename(c.path, backup)
	}
	if _, err := os.Lstat(c.path); err == nil {
		if err := keepCopy(c.path, backup); err != nil {
			return err
		}
		c.backup = backup
	}
	if err := tx.makeFolder(filepath.Dir(c.path)); err != nil {
		return err
	}
	return os.Rename(c.temporary.Name(), c.path)
}

func (c *change) undo() error {
	if c.backup == "" {
		return os.Remove(c.path)
	}
	return os.Rename(c.backup, c.path)
}

// keepCopy leaves the file in place, so that no reader ever finds it missing.
func keepCopy(path, backup string) error {
	if os.Link(path, backup) == nil {
		return nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(backup, data, info.Mode().Perm())
}

// sameContent also compares whether the files can be run.
func sameContent(a, b string) bool {
	var files [2]*os.File
	var infos [2]fs.FileInfo
	for i, path := range [2]string{a, b} {
		file, err := os.Open(path)
		if err != nil {
			return false
		}
		defer func() { _ = file.Close() }()
		if infos[i], err = file.Stat(); err != nil {
			return false
		}
		files[i] = file
	}
	size := infos[0].Size()
	if size != infos[1].Size() || (infos[0].Mode()^infos[1].Mode())&0o100 != 0 {
		return false
	}
	chunk := min(size, 64<<10)
	left, right := make([]byte, chunk), make([]byte, chunk)
	for ; size > 0; size -= chunk {
		n := min(size, chunk)
		_, leftErr := io.ReadFull(files[0], left[:n])
		_, rightErr := io.ReadFull(files[1], right[:n])
		if leftErr != nil || rightErr != nil || !bytes.Equal(left[:n], right[:n]) {
			return false
		}
	}
	return true
}
