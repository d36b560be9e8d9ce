package toolchain

import (
	"slices"
	"strings"
	"testing"
)

func TestIdentify(t *testing.T) {
	for program, want := range map[string]Tool{
		"cc":                              {Compiler, "cc", "", true},
		"c99":                             {Compiler, "c99", "", true},
		"/usr/bin/clang++-15":             {Compiler, "clang++", "", true},
		"gcc12":                           {Compiler, "gcc", "", true},
		"arm-none-eabi-gcc-12.2.1":        {Compiler, "gcc", "arm-none-eabi", true},
		"x86_64-w64-mingw32-g++-12-posix": {Compiler, "g++", "x86_64-w64-mingw32", true},
		"x86_64-linux-gnu-gcc-ar":         {Archiver, "ar", "x86_64-linux-gnu-gcc", true},
		"avr-size":                        {Inspector, "size", "avr", true},
		"llvm-objcopy-17":                 {Copier, "objcopy", "llvm", true},
		"nvcc":                            {VendorCompiler, "nvcc", "", true},
		"./gen-cc":                        {Compiler, "cc", "gen", false},
		"gen-cc":                          {Compiler, "cc", "gen", false},
		"tools/gcc":                       {Compiler, "gcc", "", false},
		"flash-size":                      {Inspector, "size", "flash", false},
		"arm-size":                        {Inspector, "size", "arm", false},
		"x-config":                        {},
		"cc1":                             {},
		"":                                {},
	} {
		if got := Identify(program); got != want {
			t.Errorf("%q: got %+v, want %+v", program, got, want)
		}
	}
}

func TestParseFlags(t *testing.T) {
	got := ParseFlags(strings.Fields("-I inc -DA=1 -oa.o -Ttext=0 -Tx.ld -framework Cocoa a.c -O2"))
	want := []Flag{
		{"-I", "inc"}, {"-D", "A=1"}, {"-o", "a.o"}, {"-Ttext=0", ""}, {"-T", "x.ld"}, {"-framework", "Cocoa"}, {"", "a.c"}, {"-O2", ""},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
