package replay

import (
	"os"
	"path"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/standin"
)

// readingCopies has a command that reads a deleted makefile, as a help goal does, read the text that the graph carries.
func (s *source) readingCopies(command string) (string, error) {
	if !s.deleted {
		return command, nil
	}
	return standin.Redirect(command, s.dir, func(abs string) (text string, ok bool) {
		for _, file := range s.head.Makefiles {
			if path.Clean(disk.Join(s.Root, file.Path)) == abs {
				_, err := os.Stat(abs)
				return file.Text, err != nil
			}
		}
		return "", false
	})
}
