package shellmemo

import (
	"slices"
	"testing"
)

func TestResultsReachAChildInOrder(t *testing.T) {
	parent, command := new(Memo), WriteCommand("a b", "\"\xff\n", true)
	parent.Add("/dir", command, "first\n", 0)
	parent.Add("/dir", command, "", 3)
	env, remove, err := parent.Export([]string{"A=1"})
	if err != nil {
		t.Fatal(err)
	}
	child, rest := Import(env)
	if !slices.Equal(rest, []string{"A=1"}) {
		t.Errorf("the child's environment is %q", rest)
	}
	for _, want := range []result{{"first\n", 0}, {"", 3}} {
		if out, status, ok := child.Take("/dir", command); !ok || want != (result{out, status}) {
			t.Errorf("got %q, %d, %v; want %v", out, status, ok, want)
		}
	}
	if _, _, ok := child.Take("/dir", command); ok {
		t.Error("a result was taken twice")
	}
	remove()
	if late, _ := Import(env); late != nil {
		t.Error("the file outlived the child")
	}
}

func TestOnlyAPlainCallOfCMakeIsAScan(t *testing.T) {
	const scan = `cd /b && /usr/bin/cmake -E cmake_depends "Unix Makefiles" /s /s /b /b /b/DependInfo.cmake --color=`
	for command, want := range map[string]bool{
		scan: true, scan + " && date": false, scan + "; date": false, scan + "$(date)": false, scan + " &": false,
		"cd /b && /usr/bin/cmake -E touch cmake_depends x": false, "cd /b && ./my-cmake -E cmake_depends x": false,
	} {
		if IsScan(command) != want {
			t.Errorf("%s: want %t", command, want)
		}
	}
}
