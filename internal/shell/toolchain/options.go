package toolchain

import (
	"path"
	"slices"
	"strings"
)

// Flag is an option with its value, if it takes one: {"-I", "include"}, however the two were spaced.
type Flag struct {
	Name, Value string
}

// valued lists a compiler's options that take a value, and whether that is usually attached.
var valued = map[string]bool{
	"-D": true, "-U": true, "-I": true, "-L": true, "-l": true, "-x": true, "-B": true,
	"-o": false, "-MF": false, "-MT": false, "-MQ": false, "-MJ": false, "-T": false, "-u": false, "-z": false, "-e": false,
	"-include": false, "-imacros": false, "-isystem": false, "-iquote": false, "-idirafter": false, "-isysroot": false,
	"-iprefix": false, "-Xlinker": false, "-Xassembler": false, "-Xpreprocessor": false, "-Xclang": false, "-mllvm": false,
	"--param": false, "--sysroot": false, "-specs": false, "-target": false, "-arch": false, "-framework": false,
	"-install_name": false, "-compatibility_version": false, "-current_version": false, "-undefined": false,
	"-weak_framework": false, "-exported_symbols_list": false, "-unexported_symbols_list": false, "-bundle_loader": false,
	"-force_load": false, "-rpath": false, "-soname": false, "-version-info": false,
}

// attachable are the options whose value may follow without a blank.
var attachable = []string{
	"-D", "-U", "-I", "-L", "-l", "-x", "-B", "-MF", "-MT", "-MQ", "-isystem", "-iquote", "-idirafter", "-include", "-o", "-T",
}

// TakesValue reports whether a compiler takes the word after an option as that option's value.
func TakesValue(option string) bool {
	_, takes := valued[option]
	return takes
}

// ParseFlags pairs a compiler's options with their values. A word that is no option has an empty Name.
func ParseFlags(args []string) []Flag {
	flags := make([]Flag, 0, len(args))
	for i := 0; i < len(args); i++ {
		if TakesValue(args[i]) && i+1 < len(args) {
			flags = append(flags, Flag{args[i], args[i+1]})
			i++
		} else {
			flags = append(flags, parseWord(args[i]))
		}
	}
	return flags
}

func parseWord(word string) Flag {
	if len(word) < 2 || word[0] != '-' {
		return Flag{Value: word}
	}
	for _, name := range attachable {
		// -Ttext=0 sets an address, and names no script.
		if value, ok := strings.CutPrefix(word, name); ok && value != "" && (name != "-T" || !strings.Contains(value, "=")) {
			return Flag{name, value}
		}
	}
	return Flag{Name: word}
}

// Words spells the flag for a command line.
func (f Flag) Words() []string {
	if attached, takes := valued[f.Name]; takes && (!attached || f.Value == "") {
		return []string{f.Name, f.Value}
	}
	return []string{f.Name + f.Value}
}

// SearchesHeaders reports whether the flag's value is a folder of headers.
func (f Flag) SearchesHeaders() bool {
	return f.Name == "-I" || f.Name == "-iquote" || f.Name == "-isystem" || f.Name == "-idirafter"
}

// LinkOnly reports whether the flag means nothing to a compilation.
func (f Flag) LinkOnly() bool {
	switch f.Name {
	case "-l", "-L", "-T", "-u", "-z", "-e", "-Xlinker", "-framework", "-install_name", "-compatibility_version",
		"-current_version", "-undefined", "-rpath", "-soname", "-rdynamic", "-s", "-pie", "-no-pie", "-nostdlib",
		"-nostartfiles", "-nodefaultlibs", "-dynamiclib", "-bundle", "-weak_framework", "-exported_symbols_list",
		"-unexported_symbols_list", "-bundle_loader", "-force_load", "-dead_strip", "-flat_namespace", "-all_load",
		"-export-dynamic", "-nolibc", "-symbolic", "-headerpad_max_install_names", "-single_module", "-two_levelnamespace":
		return true
	}
	return strings.HasPrefix(f.Name, "-Wl,") || strings.HasPrefix(f.Name, "-static") ||
		strings.HasPrefix(f.Name, "-shared") || strings.HasPrefix(f.Name, "-fuse-ld") ||
		strings.HasPrefix(f.Name, "-u") && f.Name != "-undef" || strings.HasPrefix(f.Name, "-T")
}

// Links reports whether the flag may mean something to a link. An option that is not known does.
func (f Flag) Links() bool {
	if f.LinkOnly() {
		return true
	}
	if strings.HasPrefix(f.Name, "-f") {
		return hasPrefix(f.Name, linkingFeatures)
	}
	return f.Name == "-Ofast" || f.Name != "" && !slices.Contains(compileOnly, f.Name) && !hasPrefix(f.Name, compileOnlyPrefixes)
}

var (
	compileOnly         = strings.Fields("-c -o -x -w -v -H -P -C -ansi -pipe -undef -trigraphs -Xassembler -Xpreprocessor -Xclang --param")
	compileOnlyPrefixes = strings.Fields(`-D -U -I -M -O -W -g -std= --std= --param= -pedantic --pedantic -include -imacros -isystem
		-iquote -idirafter -iprefix -nostdinc -save-temps -Qunused`)
	// linkingFeatures bring in a library or start-up code, or make the linker compile.
	linkingFeatures = strings.Fields(`-fsanitize -fno-sanitize -fopenmp -fopenacc -flto -fno-lto -fwhole-program -fprofile
		-ftest-coverage -fcoverage -ffast-math -funsafe-math -fgnu-tm -fsplit-stack -fxray -fuse- -fvtable-verify -fobjc-`)
)

func hasPrefix(name string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// IsPreprocessed reports whether a compiler passes a file of this name through the C preprocessor.
func IsPreprocessed(file string) bool {
	switch path.Ext(file) {
	case ".c", ".cc", ".cpp", ".cxx", ".c++", ".C", ".S", ".m", ".mm":
		return true
	}
	return false
}
