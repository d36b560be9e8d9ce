package disk_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/scenario"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newView runs script in a new folder. That lies deep in a private one, so that patterns with ".." see nothing else.
func newView(t *testing.T, script string) *disk.View {
	t.Helper()
	top, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	dir := filepath.Join(top, "1/2/3/4/5")
	must(t, os.MkdirAll(dir, 0o777))
	_, err = scenario.Command{Dir: dir, Args: []string{"sh", "-ec", script}}.Succeed()
	must(t, err)
	return &disk.View{Cache: disk.NewCache(), Dir: dir, Home: dir + "/d"}
}

func TestGlobAndRealpathMatchMake(t *testing.T) {
	v := newView(t, `mkdir -p d/d d-e .h; touch Makefile a b B a.c ab.c .c 'a*' '[' 'a\b' d/a d/.c d/d/b d-e/a .h/a
		ln -s d link; ln -s a filelink; ln -s nowhere dangling; ar rcU x.a b a.c ab.c`)
	patterns := []string{
		"~", "~/*", "~no-such-user/a", v.Dir + "/*.c", "dang*", "filelink/", "a/", "a/.", "link/../a",
		"x.a(b)", "x.a(none)", "x.a(z*)", "*.a(b)", "no.a(b)", "[[:upper:]]", "[!a-c]", "[]a]", `a\*`, `a\\b`, "[", "/",
	}
	r := rand.New(rand.NewPCG(1, 1))
	parts := []string{"*", "*", "*", "?", "a", "b", "d", "d", ".", ".c", "link", "[a-d]", "[^a]", `\a`, "["}
	for range 3000 {
		pattern := ""
		for range 1 + r.IntN(3) {
			for range 1 + r.IntN(2) {
				pattern += parts[r.IntN(len(parts))]
			}
			pattern += []string{"/", "/", "/", ""}[r.IntN(4)]
		}
		patterns = append(patterns, pattern, strings.TrimRight(pattern, "/"))
	}
	patterns = append(patterns, "d//*", "d//a", "*//a", ".//a", "./*", "d//", "*//", "d/d//")
	// A make that was linked against glibc before 2.27, as conda-forge's is, misses a dangling link by its name.
	for _, pattern := range []string{"dangling", "dangling/"} {
		if got := strings.Join(v.Glob(pattern), " ") + "|" + v.Realpath(pattern); got != "dangling|" {
			t.Errorf("%s: got %q", pattern, got)
		}
	}
	var makefile strings.Builder
	for _, pattern := range patterns {
		fmt.Fprintf(&makefile, "$(info ${wildcard %s}|${realpath %[1]s})\n", pattern)
	}
	must(t, os.WriteFile(v.Dir+"/Makefile", []byte(makefile.String()+"all: ; @:\n"), 0o644))
	result, err := scenario.Make(v.Dir, []string{"HOME=" + v.Home})
	must(t, err)
	wants, failures := strings.Split(result.Out, "\n"), 0
	for i, pattern := range patterns {
		if got := strings.Join(v.Glob(pattern), " ") + "|" + v.Realpath(pattern); got != wants[i] && failures < 30 {
			failures++
			t.Errorf("%s: got %q, make gives %q", pattern, got, wants[i])
		}
	}
}

func TestCacheSeesChangesOnlyAfterForget(t *testing.T) {
	v := newView(t, "touch a")
	for _, age := range []time.Duration{0, time.Hour} {
		name, then := fmt.Sprint("new", age), time.Now().Add(-age)
		must(t, os.Chtimes(v.Dir, then, then))
		v.Cache.Forget()
		before := v.Cache.Dir(v.Dir)
		if v.Cache.Forget(); age > 0 && v.Cache.Dir(v.Dir) != before {
			t.Error("a folder that did not change was read again")
		}
		v.Cache.Dir(v.Dir)
		must(t, os.WriteFile(v.Dir+"/"+name, nil, 0o644))
		if v.Exists(name) {
			t.Error("the folder was read again without Forget")
		}
		if v.Cache.Forget(); !v.Exists(name) {
			t.Errorf("%s is missing after Forget", name)
		}
	}
}

func TestCacheDistrustsARecentTime(t *testing.T) {
	v := newView(t, ":")
	recent := time.Now().Add(time.Hour)
	must(t, os.Chtimes(v.Dir, recent, recent))
	v.Cache.Dir(v.Dir)
	must(t, os.WriteFile(v.Dir+"/a", nil, 0o644))
	must(t, os.Chtimes(v.Dir, recent, recent))
	if v.Cache.Forget(); !v.Exists("a") {
		t.Error("a change that kept the folder's time was missed")
	}
}

type plan []string

func (p plan) Has(abs string) bool { return slices.Contains(p, abs) }

func (p plan) Names(dir string) (names []string) {
	for _, file := range p {
		if path.Dir(file) == dir {
			names = append(names, path.Base(file))
		}
	}
	return names
}

func TestPlannedFilesCount(t *testing.T) {
	v := newView(t, "touch b.o")
	v.Planned = plan{v.Dir + "/a.o", v.Dir + "/b.o", v.Dir + "/out", v.Dir + "/out/c.o"}
	for pattern, want := range map[string]string{"*.o": "a.o b.o", "*/*.o": "out/c.o", "./a.o": "./a.o", "*/": "out/", "c.o": ""} {
		if got := strings.Join(v.Glob(pattern), " "); got != want {
			t.Errorf("%s: got %q, want %q", pattern, got, want)
		}
	}
	if got := v.Realpath("out/c.o"); got != v.Dir+"/out/c.o" {
		t.Errorf("Realpath gives %q", got)
	}
}

func TestArchives(t *testing.T) {
	const long = "a-name-of-more-than-sixteen-bytes.o"
	v := newView(t, "printf x > a.o; echo y > "+long+"; touch -d @1000 *.o; ar rcU gnu.a a.o "+long)
	header := func(name string, size int) string { return fmt.Sprintf("%-16s%-32d%-10d`\n", name, 1000, size) }
	bsd := "!<arch>\n" + header("__.SYMDEF", 0) + header("a.o", 1) + "x\n" + header("#1/36", 38) + long + "\x00y\n"
	must(t, os.WriteFile(v.Dir+"/bsd.a", []byte(bsd), 0o644))
	for _, archive := range []string{v.Dir + "/gnu.a", v.Dir + "/bsd.a"} {
		must(t, disk.TouchMember(archive, long))
		members, err := disk.Members(archive)
		must(t, err)
		if len(members) != 2 || members[0] != (disk.Member{Name: "a.o", Time: 1000}) || members[1].Name != long || members[1].Time <= 1000 {
			t.Errorf("%s: %v", archive, members)
		}
		if disk.TouchMember(archive, "none.o") == nil {
			t.Error("a missing member was touched")
		}
	}
	if got := v.Glob("*.a(?.o)"); !slices.Equal(got, []string{"bsd.a(a.o)", "gnu.a(a.o)"}) {
		t.Errorf("Glob gives %q", got)
	}
	for _, damaged := range []string{"", "text", bsd[:30], "!<arch>\n" + header("/9", 0), "!<arch>\n" + header("a", -60)} {
		must(t, os.WriteFile(v.Dir+"/bad.a", []byte(damaged), 0o644))
		if _, err := disk.Members(v.Dir + "/bad.a"); err == nil {
			t.Errorf("%q was accepted", damaged)
		}
	}
}
