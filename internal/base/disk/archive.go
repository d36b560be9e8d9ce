package disk

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strconv"
	"strings"
	"time"
)

// Member is a file inside an ar archive.
type Member struct {
	Name string
	// Time is in seconds since 1970. It is 0 in an archive that was written to be reproducible.
	Time int64
}

// The layout of an archive: a magic line, then a header and a body for each member.
const (
	archiveMagic = "!<arch>\n"
	headerSize   = 60
	timeStart    = 16
	timeEnd      = 28
	sizeStart    = 48
	sizeEnd      = 58
)

// SplitMember takes a name of the form "archive(member)" apart.
func SplitMember(name string) (archive, member string, ok bool) {
	if !strings.HasSuffix(name, ")") {
		return "", "", false
	}
	open := strings.IndexByte(name, '(')
	if open <= 0 || open == len(name)-2 {
		return "", "", false
	}
	return name[:open], name[open+1 : len(name)-1], true
}

// Members lists an archive in the GNU or BSD format, without its symbol table.
func Members(path string) ([]Member, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	members, _, err := scanArchive(file)
	return members, errors.Join(err, file.Close())
}

// TouchMember sets the time of an archive's member to now.
func TouchMember(archive, member string) (err error) {
	file, err := os.OpenFile(archive, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	members, offsets, err := scanArchive(file)
	if err != nil {
		return err
	}
	for i, m := range members {
		if m.Name == member || m.Name == path.Base(member) {
			_, err := file.WriteAt(fmt.Appendf(nil, "%-*d", timeEnd-timeStart, time.Now().Unix()), offsets[i]+timeStart)
			return err
		}
	}
	return fmt.Errorf("%s has no member %s", archive, member)
}

// scanArchive returns the members, and where the header of each starts.
func scanArchive(file *os.File) (members []Member, offsets []int64, err error) {
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	invalid := fmt.Errorf("%s is not a valid archive", file.Name())
	read := func(offset, size int64) (string, bool) {
		if size < 0 || size > info.Size()-offset {
			return "", false
		}
		data, err := io.ReadAll(io.NewSectionReader(file, offset, size))
		return string(data), err == nil && int64(len(data)) == size
	}
	if magic, _ := read(0, int64(len(archiveMagic))); magic != archiveMagic {
		return nil, nil, invalid
	}
	longNames := ""
	for offset := int64(len(archiveMagic)); offset < info.Size(); {
		header, ok := read(offset, headerSize)
		if !ok || header[sizeEnd:] != "`\n" {
			return nil, nil, invalid
		}
		name, size := strings.TrimRight(header[:timeStart], " "), decimal(header[sizeStart:sizeEnd])
		switch {
		case name == "/" || name == "/SYM64/":
			name = ""
		case name == "//":
			name = ""
			longNames, ok = read(offset+headerSize, size)
		case strings.HasPrefix(name, "#1/"):
			name, ok = read(offset+headerSize, decimal(name[3:]))
			name = strings.TrimRight(name, "\x00")
		case strings.HasPrefix(name, "/"):
			at := decimal(name[1:])
			if ok = at >= 0 && at < int64(len(longNames)); ok {
				name, _, _ = strings.Cut(longNames[at:], "\n")
			}
		}
		if !ok || size < 0 {
			return nil, nil, invalid
		}
		if name != "" && !strings.HasPrefix(name, "__.SYMDEF") {
			members = append(members, Member{strings.TrimSuffix(name, "/"), max(decimal(header[timeStart:timeEnd]), 0)})
			offsets = append(offsets, offset)
		}
		offset += headerSize + size + size%2
	}
	return members, offsets, nil
}

// decimal reads a padded number, and returns -1 for anything else.
func decimal(field string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(field), 10, 64)
	if err != nil {
		return -1
	}
	return n
}
