package makeflags_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/scenario"
)

func TestFlagsMatchMake(t *testing.T) {
	// Each row is the environment's MAKEFLAGS, the command line with "," between words, and what the makefile adds.
	for _, row := range [][3]string{
		{}, {"", "-s"}, {"", "-ksi,-r"}, {"", "-R"}, {"", "-B,-e,-L,-b,-m,-w"}, {"", "-k,-S"}, {"", "-S,-k"},
		{"", "-s,--no-silent"}, {"", "--no-print-directory"}, {"", "-w,--no-print-dir"}, {"", "--no-print-directory,-w"},
		{"", "-Ia,-I,b c,--include-dir=a,--incl,d"}, {"", "-j"}, {"", "-j,1"}, {"", "-sj1"}, {"", "-j,all"}, {"", "--jobs=1"},
		{"", "-l,2.50"}, {"", "-l"}, {"", "--max-load=3"}, {"", "-O"}, {"", "-Oline"}, {"", "--output-sync=none"},
		{"", "--warn-undefined-variables,--trace,-s"}, {"", "--quiet,--keep,--dry"}, {"", "-n,-t"}, {"", "-q"},
		{"", `-E,a=b\ c,--eval=d=1,-s`}, {"", "-o,x,-W,y,-f,Makefile"}, {"", "--shuffle=reverse,--debug=n"}, {"", "--,all"},
		{"ks", ""}, {"-k -s", "-i"}, {" --no-print-directory", "-w"}, {"k", "-S"}, {`s -Ia\ b`, "-Ic"}, {"s all", "", "-Z --none -i"},
		{"", "", "-f none -C none -k"}, {"", "-s", "-r -k"}, {"", "-S", "-k"}, {"w", "", "--no-print-directory"}, {"", "", "-Ia -i"},
	} {
		var args []string
		if row[1] != "" {
			args = strings.Split(row[1], ",")
		}
		dir := t.TempDir()
		makefile := "MAKEFLAGS += " + row[2] + "\nall: ; +@:$(file >flags,$(MAKEFLAGS)|$(MFLAGS))\n"
		if err := os.WriteFile(filepath.Join(dir, "Makefile"), []byte(makefile), 0o644); err != nil {
			t.Fatal(err)
		}
		result, err := scenario.Make(dir, []string{"MAKEFLAGS=" + row[0]}, args...)
		want, readErr := os.ReadFile(filepath.Join(dir, "flags"))
		if err != nil || readErr != nil {
			t.Fatal(row, err, result.Err)
		}
		var o makeflags.Options
		for _, err := range []error{o.ParseFlags(row[0]), o.Parse(args), o.ParseFlags(o.Makeflags() + " " + row[2])} {
			if err != nil {
				t.Fatal(row, err)
			}
		}
		if got := o.Makeflags() + "|" + o.Mflags() + "\n"; got != string(want) {
			t.Errorf("%q: got %q, make gives %q", row, got, want)
		}
		var again makeflags.Options
		if err := again.Parse(o.Args()); err != nil || !slices.Equal(again.Args(), o.Args()) || again.Makeflags() != o.Makeflags() {
			t.Errorf("%q: %q is read back as %q, %v", row, o.Args(), again.Args(), err)
		}
	}
}

func TestAssignmentsAndGoals(t *testing.T) {
	assignments := []string{"a=b", "a:=b", "a::=b", "a:::=b", "a+=b", "a?=b", "a!=b", " a = b c", "$(a b:c)=d", "a+b=c"}
	goals := []string{"all", "a:b=c", "a b=c", "a#=b", "$(a=b)", "a::::=b"}
	var o makeflags.Options
	if err := o.Parse(slices.Concat(goals, []string{"-j", "4", "-C", "a", "-Ca"}, assignments, []string{"--", "-x"})); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(o.Assignments, assignments) || !slices.Equal(o.Goals, append(goals, "-x")) || o.Jobs != 4 || len(o.Dirs) != 2 {
		t.Errorf("got %+v", o)
	}
}

func TestQuotedAssignmentsSurvive(t *testing.T) {
	const assignment = "A=b \\ c\td\\"
	var o makeflags.Options
	if err := o.ParseFlags("s -j2 --jobserver-auth=fifo:x -- " + makeflags.QuoteFlag(assignment) + " B=1"); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(o.Assignments, []string{assignment, "B=1"}) || o.JobsGiven || o.Makeflags() != "s -j2 --jobserver-auth=fifo:x" {
		t.Errorf("got %+v", o)
	}
}

func TestRefusals(t *testing.T) {
	for arg, want := range map[string]string{
		"-sZ": "unknown option '-Z'", "--none": "unknown option '--none'",
		"--no": "could be any of", "-f": "needs an argument", "--silent=1": "takes no argument",
		"-j0": "positive number", "-Oall": "one of", "-lx": "takes a number",
	} {
		if err := new(makeflags.Options).Parse([]string{arg}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", arg, err, want)
		}
	}
}
