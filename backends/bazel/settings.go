package bazel

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
)

const statusSetting = `build --workspace_status_command="sh mk2x_status.sh"`

// needs is what the rules ask of Bazel's options.
type needs struct {
	cxx, tools, git, external bool
	// inherited holds options such as --action_env=NAME.
	inherited map[string]bool
}

func (n *needs) add(c *configuration) {
	n.cxx, n.tools = n.cxx || c.rules.DefaultCXX, n.tools || c.rules.Tools
	inherit := func(names []string, options ...string) {
		for _, name := range names {
			n.inherited[strings.Join(options, "="+name+" ")+"="+name] = true
		}
	}
	inherit(c.plan.Inherited, "--action_env", "--host_action_env")
	for _, a := range c.plan.Actions {
		if a.Problem != nil {
			continue
		}
		n.external = n.external || slices.ContainsFunc(slices.Concat(a.Inputs, a.Outputs), func(f *plan.File) bool {
			return strings.HasPrefix(c.plan.Rel(f.Path), "external/")
		})
		if a.Script == nil {
			continue
		}
		// Since Bazel 9, an action's PATH holds only the system's folders.
		names := append([]string{"PATH"}, a.Script.Inherited...)
		if a.Kind == plan.Test {
			inherit(names, "--test_env")
			n.external = n.external || a.Script.Unseen && c.plan.Reader.Tree.IsFolder(c.plan.Workspace+"/external")
		} else {
			inherit(names, "--action_env", "--host_action_env")
			n.git = n.git || a.Script.Git
		}
	}
}

// settings returns the lines for .bazelrc.
func settings(configurations []*configuration) []string {
	n := needs{inherited: map[string]bool{}}
	for _, c := range configurations {
		n.add(c)
	}
	var lines []string
	if n.cxx {
		lines = append(lines, "# The makefile names no C++ standard. This is the default of GCC and Clang.",
			"build --cxxopt=-std=gnu++17 --host_cxxopt=-std=gnu++17")
	}
	if n.tools {
		lines = append(lines, "# Generators keep their assertions, as under make.", "build --host_compilation_mode=fastbuild")
	}
	if n.git {
		lines = append(lines, "# Recipes ask git about the tree.", statusSetting)
	}
	if n.external {
		lines = append(lines, "# Without this, Bazel takes the folder \"external\" for its own.", "common --experimental_sibling_repository_layout")
	}
	if len(n.inherited) > 0 {
		lines = append(lines, "# Recipes and compilers read these from the environment.")
	}
	for _, option := range sortedKeys(n.inherited) {
		lines = append(lines, "build "+option)
	}
	for _, c := range configurations[1:] {
		lines = append(lines, fmt.Sprintf("build:%s --//:variant=%[1]s", c.name))
	}
	return lines
}
