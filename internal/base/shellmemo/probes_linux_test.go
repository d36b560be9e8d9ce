package shellmemo

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
)

// bench is a folder in which probes are asked, each time as by a new build.
type bench struct {
	*testing.T
	dir, state string
	env        []string
	stdin      *os.File
	tools      []string
}

func newBench(t *testing.T, setup string) *bench {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{T: t, dir: dir, state: t.TempDir(), tools: []string{"cc"}, env: []string{"PATH=" + dir + "/early:" + dir + "/bin:/usr/bin:/bin"}}
	b.sh(`mkdir early bin inc; script() { printf '#!/bin/sh\n%s\n' "$2" >"$1"; chmod +x "$1"; }; ` + setup)
	return b
}

// sh changes the folder, and lets the clock move on, since files that have only just changed are not relied on.
func (b *bench) sh(script string) {
	b.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = b.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%s: %v\n%s", script, err, out)
	}
	time.Sleep(50 * time.Millisecond)
}

// ask returns all that a probe prints, and whether that was remembered.
func (b *bench) ask(script string) (string, bool) {
	var stderr bytes.Buffer
	c := proc.Cmd{Argv: []string{"/bin/sh", "-c", script}, Dir: b.dir, Env: b.env, Stdin: b.stdin, Stderr: &stderr}
	p := OpenProbes(b.state, b.env)
	defer p.Save(func() error { return nil })
	answer, ok := p.Ask(b.Context(), c, b.tools, disk.NewCache())
	if !ok {
		answer.Output, _, _ = proc.Output(b.Context(), c, 0)
	}
	return strings.TrimSpace(string(answer.Output) + stderr.String()), answer.Recalled
}

func (b *bench) want(script, output string, recalled bool) {
	b.Helper()
	if got, was := b.ask(script); got != output || was != recalled {
		b.Errorf("got %q, recalled %v; want %q, %v", got, was, output, recalled)
	}
}

func TestProbesAreRememberedUntilWhatTheySawChanges(t *testing.T) {
	const header = `echo '#include <x.h>' | cc -Iearly -Iinc -E -P - 2>/dev/null || echo none`
	for name, c := range map[string]struct{ setup, probe, before, change, after string }{
		"header appears":    {"", header, "none", "echo 1 >inc/x.h", "1"},
		"header changes":    {"echo 1 >inc/x.h", header, "1", "touch -r inc/x.h t; echo 2 >inc/x.h; touch -r t inc/x.h", "2"},
		"header is hidden":  {"echo 1 >inc/x.h", header, "1", "echo 2 >early/x.h", "2"},
		"header goes":       {"echo 1 >inc/x.h", header, "1", "rm inc/x.h", "none"},
		"folder appears":    {"rmdir early; echo 1 >inc/x.h", header, "1", "mkdir early; echo 2 >early/x.h", "2"},
		"behind a launcher": {`script real 'echo 12'; script bin/cc 'exec ./real'`, "cc", "12", `printf '#!/bin/sh\necho 14' >real`, "14"},
		"link is turned":    {`script a 'echo a'; script b 'echo b'; ln -s ../a bin/cc`, "cc", "a", "ln -sfn ../b bin/cc", "b"},
		"earlier on PATH":   {`script bin/cc 'echo a'; script b 'echo b'`, "cc", "a", "mv b early/cc", "b"},
		"folder is listed":  {`script bin/cc 'echo inc/*'; touch inc/a`, "cc", "inc/a", "touch inc/b", "inc/a inc/b"},
		"errors":            {`script bin/cc 'cat a >&2'; echo 1 >a`, "cc", "1", "echo 2 >a", "2"},
		"under bash": {
			`printf '#!/usr/bin/env bash\ncat a >/dev/stdout' >bin/cc; chmod +x bin/cc; echo 1 >a`, "LC_ALL=C.UTF-8 cc", "1", "echo 2 >a", "2",
		},
		"library appears": {
			"", `mkdir .tmp_$$; trap "rm -rf .tmp_$$" EXIT; echo 'int main(){}' | cc -x c - -Linc -lx -o .tmp_$$/o 2>/dev/null && echo y || echo n`,
			"n", "ar rc inc/libx.a", "y",
		},
		"pkg-config": {
			`printf 'Name: x\nDescription: x\nVersion: 1\n' >inc/x.pc`, "PKG_CONFIG_PATH=inc pkg-config --modversion x | sed s/^/v/ | grep v",
			"v1", "sed -i s/1/2/ inc/x.pc", "v2",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, c.setup)
			b.want(c.probe, c.before, false)
			b.sh("touch unrelated")
			b.want(c.probe, c.before, true)
			b.sh(c.change)
			b.want(c.probe, c.after, false)
			b.want(c.probe, c.after, true)
		})
	}
}

func TestProbesThatDoMoreAreNotRemembered(t *testing.T) {
	for name, c := range map[string]struct{ setup, probe string }{
		"clock":            {`script bin/cc 'date +%N'`, "cc"},
		"time in a source": {"echo __TIME__ >a.c", "cc -E a.c"},
		"date in the text": {"", "echo __DATE__ | cc -E -"},
		"random":           {`printf '#!/bin/bash\necho $RANDOM' >bin/cc; chmod +x bin/cc`, "cc"},
		"random in awk":    {"", "cc --version | awk '{ srand(); print rand() }'"},
		"other language":   {`printf '#!/usr/bin/env perl\nprint time' >bin/cc; chmod +x bin/cc`, "cc"},
		"process number":   {"", "cc --version; echo $$"},
		"temporary name":   {": >a.c", "cc -v -c a.c -o /dev/null"},
		"device":           {"", "cc --version; head -c1 /dev/urandom"},
		"kernel":           {"", "cc --version; cat /proc/uptime"},
		"leaves a file":    {`script bin/cc 'echo >log'`, "cc"},
		"appends":          {`script bin/cc 'echo >>log'; touch log`, "cc"},
		"removes":          {`script bin/cc 'rm -f a'; touch a`, "cc"},
		"runs its product": {"", "echo 'int main(){}' | cc -x c - -o true && ./true; rm true"},
		"crash":            {`script bin/cc 'echo >t; rm t; kill -KILL $$'`, "cc || echo no"},
		"stays behind":     {`script bin/cc 'sleep 1 >/dev/null 2>&1 &'`, "cc"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, c.setup)
			b.ask(c.probe)
			b.sh(":")
			if _, recalled := b.ask(c.probe); recalled {
				t.Error("it was remembered")
			}
		})
	}
}

func TestPlainCommandsAreRememberedToo(t *testing.T) {
	for name, c := range map[string]struct{ setup, command, before, change, after string }{
		"redirection": {"echo 'V 1 times' >v.h", "echo `cut -c3 < v.h`", "1", "echo V 2 >v.h", "2"},
		"find":        {"mkdir inc/d; touch inc/a", "find inc -type f | sort", "inc/a", "touch inc/d/b", "inc/a\ninc/d/b"},
		"ls":          {"touch inc/a", "ls inc", "a", "mv inc/a inc/b", "b"},
		"which":       {"", "uname >/dev/null; command -v tool >/dev/null && echo y || echo n", "n", "cp /bin/true bin/tool", "y"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, c.setup)
			b.tools = nil
			b.want(c.command, c.before, false)
			b.want(c.command, c.before, true)
			b.sh(c.change)
			b.want(c.command, c.after, false)
			b.want(c.command, c.after, true)
		})
	}
}

func TestAPlainCommandWhoseFileKeepsChangingIsLeftAlone(t *testing.T) {
	t.Parallel()
	b := newBench(t, ":")
	b.tools = nil
	for i := range mostWaste/wasteOfObserving + 1 {
		b.sh("echo " + strconv.Itoa(i) + " >count")
		b.want("head count", strconv.Itoa(i), false)
	}
	b.sh("echo last >count")
	b.want("head count", "last", false)
	b.want("head count", "last", false)
}

func TestProbesAndTheirSurroundings(t *testing.T) {
	t.Parallel()
	b := newBench(t, `script bin/cc 'echo "$V"; cat'; echo typed >input`)
	b.want("cc", "", false)
	b.env = append(b.env, "MAKEFLAGS=-j2")
	b.want("cc", "", true)
	b.env = append(b.env, "V=private")
	b.want("cc >/dev/null", "", false)
	if stored, _ := os.ReadFile(b.state + "/probes"); len(stored) == 0 || bytes.Contains(stored, []byte("private")) {
		t.Errorf("the memory holds %q", stored)
	}
	b.want("cc", "private", false)
	for range 2 {
		b.stdin, _ = os.Open(b.dir + "/input")
		b.want("cc", "private\ntyped", false)
		b.stdin.Close()
	}
	b.stdin = nil
	b.want("cc", "private", true)
	b.env = append(b.env, noProbeCache+"=1")
	b.want("cc", "private", false)
	b.want("cc", "private", false)
}

func sampleProbes() []byte {
	f := &checkedFact{fact: fact{"/usr/bin/cc", state{1, 2, 3, 4, 5}}}
	return formatProbes(map[probeKey]*probe{{1}: {status: 1, waste: 2, stdout: "out", stderr: "err", facts: []*checkedFact{f}}}, "boot")
}

func parseSample(data []byte, boot string) map[probeKey]*probe {
	return (&Probes{facts: map[fact]*checkedFact{}}).parse(data, func() string { return boot })
}

func TestProbesFormat(t *testing.T) {
	sample := sampleProbes()
	if !bytes.Equal(formatProbes(parseSample(sample, "boot"), "boot"), sample) {
		t.Error("the sample does not come back")
	}
	if len(parseSample(sample, "another boot")) > 0 {
		t.Error("another boot's probes are used")
	}
	for i := range sample {
		damaged := bytes.Clone(sample)
		if damaged[i]++; len(parseSample(damaged, "boot"))+len(parseSample(sample[:i], "boot")) > 0 {
			t.Errorf("damage at byte %d passes", i)
		}
	}
}

func FuzzParseProbes(f *testing.F) {
	sample := sampleProbes()
	f.Add(sample[:len(sample)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		entries := parseSample(binary.LittleEndian.AppendUint32(bytes.Clone(body), crc32.ChecksumIEEE(body)), "boot")
		if again := parseSample(formatProbes(entries, "boot"), "boot"); len(again) != len(entries) {
			t.Errorf("%d entries become %d", len(entries), len(again))
		}
	})
}
