package graphfile

import (
	"os"
	"syscall"
	"unsafe"
)

// Map opens a file so that only the parts in use are read, unless its sum is to be checked. The mapping lasts as long as
// the process: the file must be replaced, never rewritten.
func Map(name string, check bool) (*Graph, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	data, err := syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_PRIVATE)
	if err != nil {
		if data, err = os.ReadFile(name); err != nil {
			return nil, err
		}
	}
	if check {
		return Open(data)
	}
	return OpenEmbedded(unsafe.String(unsafe.SliceData(data), len(data)))
}
