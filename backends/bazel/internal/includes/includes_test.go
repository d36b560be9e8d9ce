package includes

import (
	"slices"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

type texts map[string]string

func (t texts) Exists(file string, _ bool) bool            { _, ok := t[file]; return ok }
func (t texts) Content(file string) ([]byte, []Ingredient) { return []byte(t[file]), nil }
func (t texts) Headers(string) []string                    { return nil }

func TestScan(t *testing.T) {
	files := texts{"/p/a.h": `#include "inc/b.h"`, "/p/inc/b.h": "", "/p/compat/stdint.h": "", "/p/asm/m.inc": ""}
	for _, c := range []struct{ source, flags, want string }{
		{`#include "a.h"`, "", "a.h inc/b.h"},
		{"#if 0\n#include <b.h>\n#endif", "-Iinc", "inc/b.h"},
		{"#include NAME", `-DNAME="a.h"`, "a.h inc/b.h"},
		{"#include <inttypes.h>", "-Icompat", "compat/stdint.h"},
		{"", "-Icompat -nostdinc", ""},
		{`asm(".include \"m.inc\"");`, "-Wa,-Iasm", "asm/m.inc"},
	} {
		files["/p/main.c"] = c.source
		compile := &cc.Compile{Dir: "/p", Source: "/p/main.c", Flags: toolchain.ParseFlags(strings.Fields(c.flags))}
		var got []string
		for _, hit := range New(files).Scan(compile, nil, func(string) bool { return false }).Hits {
			got = append(got, strings.TrimPrefix(hit.File, "/p/"))
		}
		if slices.Sort(got); !slices.Equal(slices.Compact(got), strings.Fields(c.want)) {
			t.Errorf("%q with %q: got %q, want %q", c.source, c.flags, got, c.want)
		}
	}
}

func TestDependsOnOrder(t *testing.T) {
	for source, want := range map[string]bool{
		`__attribute__((constructor)) void f(void) {}`:          true,
		`__attribute__ ((used, __section__ (".init"))) int x;`:  true,
		`#define AT(s) __attribute__((section(#s)))`:            true,
		`[[gnu::constructor(101)]] void f();`:                   true,
		`/* see section (2) */ __attribute__((unused)) int x;`:  false,
		"__attribute__((unused))\nint section(int constructor)": false,
	} {
		if got := dependsOnOrder([]byte(source)); got != want {
			t.Errorf("%s: got %v", source, got)
		}
	}
}
