package render

import (
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
)

func TestASecondToolchainIsOnlyAdded(t *testing.T) {
	avr, arm := rule.Toolchain{Name: "avr", Compiler: "avr-gcc"}, rule.Toolchain{Name: "arm", Compiler: "arm-gcc"}
	first, err := Module(nil, nil, []rule.Toolchain{avr})
	if err != nil {
		t.Fatal(err)
	}
	edited := strings.Replace(string(first), "avr-gcc", "/opt/avr-gcc", 1)
	second, err := Module([]byte(edited), nil, []rule.Toolchain{avr, arm})
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"use_repo_rule": 1, "register_toolchains": 2, "/opt/avr-gcc": 1, `"avr-gcc"`: 0} {
		if got := strings.Count(string(second), text); got != want {
			t.Errorf("%s stands %d times, want %d:\n%s", text, got, want, second)
		}
	}
}

func TestTagsAreSharedWithPeople(t *testing.T) {
	w := &rule.Workspace{Packages: map[string]*rule.Package{"": {Rules: []*rule.Rule{
		{Kind: "sh_test", Name: "check", Attrs: []rule.Attr{{Name: "tags", Value: rule.Set{"requires-network"}}}},
	}}}}
	old := "# " + Stamp + "\n\n# mk2x: check\nsh_test(name = \"check\", tags = [\"slow\"])\n"
	files, err := Render(w, map[string][]byte{BuildFile: []byte(old)})
	if err != nil {
		t.Fatal(err)
	}
	if text := string(files[BuildFile].Text); !strings.Contains(text, `"slow"`) || !strings.Contains(text, `"requires-network"`) {
		t.Errorf("a tag is lost:\n%s", text)
	}
}
