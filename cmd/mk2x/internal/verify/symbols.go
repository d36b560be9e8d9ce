package verify

import (
	"bytes"
	"debug/elf"
	"debug/macho"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

// product is a program or a library.
type product struct {
	// symbols are the strong symbols that it offers to others.
	symbols map[string]bool
	// marked means that the edited file was compiled into it.
	marked bool
}

const (
	archiveMagic = "!<arch>\n"
	thinMagic    = "!<thin>\n"
)

func readProduct(file string) (p product, isProduct bool, err error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return p, false, err
	}
	p = product{symbols: map[string]bool{}}
	if bytes.HasPrefix(data, []byte(archiveMagic)) || bytes.HasPrefix(data, []byte(thinMagic)) {
		for _, member := range archiveMembers(data, filepath.Dir(file)) {
			p.addObject(member)
		}
		return p, true, nil
	}
	isProduct = p.addObject(data)
	return p, isProduct, nil
}

// addObject adds the symbols of an ELF or Mach-O file, and reports whether it is linked.
func (p *product) addObject(data []byte) (linked bool) {
	p.marked = p.marked || bytes.Contains(data, []byte(changeMark))
	if f, err := elf.NewFile(bytes.NewReader(data)); err == nil {
		linked = f.Type != elf.ET_REL
		read := f.Symbols
		if linked {
			read = f.DynamicSymbols
		}
		// A file without the table exports nothing.
		symbols, _ := read()
		for _, symbol := range symbols {
			// A symbol with a Library is a program's copy of that library's variable.
			if elf.ST_BIND(symbol.Info) == elf.STB_GLOBAL && symbol.Section != elf.SHN_UNDEF && symbol.Section != elf.SHN_ABS &&
				symbol.Library == "" && !isToolchainSymbol(symbol.Name, linked) {
				p.symbols[symbol.Name] = true
			}
		}
	} else if f, err := macho.NewFile(bytes.NewReader(data)); err == nil && f.Symtab != nil {
		const definedExternal, weakDefinition = 0x0f, 0x80
		linked = f.Type != macho.TypeObj
		for _, symbol := range f.Symtab.Syms {
			if name := strings.TrimPrefix(symbol.Name, "_"); symbol.Type == definedExternal && symbol.Desc&weakDefinition == 0 &&
				!isToolchainSymbol(name, linked) {
				p.symbols[name] = true
			}
		}
	}
	return linked
}

// isToolchainSymbol tells the symbols that linkers and start-up files define, each in its own way.
func isToolchainSymbol(name string, linked bool) bool {
	switch name {
	case "_init", "_fini", "_start", "_end", "_edata", "_etext", "__etext", "etext", "edata", "end", "__data_start", "_IO_stdin_used",
		"_mh_execute_header", "__end__", "_bss_end__", "__libc_csu_init", "__libc_csu_fini", "_dl_relocate_static_pie", "__TMC_END__":
		return linked
	}
	return strings.HasPrefix(name, "__bss_") || strings.HasPrefix(name, "__x86.get_pc_thunk")
}

// archiveMembers returns the contents of an archive's members. Those of a thin archive are read from dir.
func archiveMembers(data []byte, dir string) [][]byte {
	const headerSize = 60
	thin := bytes.HasPrefix(data, []byte(thinMagic))
	var members [][]byte
	var longNames []byte
	for data = data[len(archiveMagic):]; len(data) >= headerSize; {
		name := strings.TrimSpace(string(data[:16]))
		size, err := strconv.Atoi(strings.TrimSpace(string(data[48:58])))
		data = data[headerSize:]
		if offset, notLong := strconv.Atoi(strings.TrimPrefix(name, "/")); thin && name != "/" && name != "//" && name != "/SYM64/" {
			if notLong == nil && offset >= 0 && offset < len(longNames) {
				name, _, _ = strings.Cut(string(longNames[offset:]), "\n")
			}
			if member, err := os.ReadFile(scratch.Resolve(dir, strings.TrimSuffix(name, "/"))); err == nil {
				members = append(members, member)
			}
			continue
		}
		if err != nil || size < 0 || size > len(data) {
			break
		}
		member := data[:size]
		data = data[min(size+size%2, len(data)):]
		// The BSD format puts a long name in front of the content.
		if n, err := strconv.Atoi(strings.TrimPrefix(name, "#1/")); strings.HasPrefix(name, "#1/") && err == nil && n >= 0 && n <= size {
			member = member[n:]
		}
		if name == "//" {
			longNames = member
		}
		members = append(members, member)
	}
	return members
}
