package render

import (
	"fmt"
	"strings"

	"github.com/bazelbuild/buildtools/build"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
)

var dependencies = []struct{ name, version string }{
	{"bazel_skylib", "1.9.2"}, {"platforms", "1.1.0"}, {"rules_cc", "0.2.22"}, {"rules_shell", "0.6.1"},
}

// Module returns MODULE.bazel with a bazel_dep added for each of the repositories that it lacks, and likewise each
// toolchain. Nothing else changes.
func Module(old []byte, repositories map[string]bool, toolchains []rule.Toolchain) ([]byte, error) {
	file, err := build.ParseModule("MODULE.bazel", old)
	if err != nil {
		return nil, fmt.Errorf("cannot merge with %w", err)
	}
	present := map[string]bool{}
	for _, r := range file.Rules("") {
		present[r.AttrString("name")] = true
	}
	changed := old == nil
	if changed {
		file.Stmt = []build.Expr{str("The project's Bazel module.")}
	}
	for _, dep := range dependencies {
		if repositories[dep.name] && !present[dep.name] {
			stmt := call("bazel_dep", assign("name", str(dep.name)), assign("version", str(dep.version)))
			stmt.ForceCompact = true
			file.Stmt, changed = append(file.Stmt, stmt), true
		}
	}
	for _, t := range toolchains {
		if !present[t.Name] {
			file.Stmt, changed = append(file.Stmt, declare(t, uses(file.Stmt)["cross_toolchain"])...), true
		}
	}
	if !changed {
		return old, nil
	}
	return build.Format(file), nil
}

func declare(t rule.Toolchain, loaded bool) []build.Expr {
	var stmts []build.Expr
	if !loaded {
		stmts = append(stmts, assign("cross_toolchain", call("use_repo_rule", str("//:mk2x_cross.bzl"), str("cross_toolchain"))))
	}
	repository := call("cross_toolchain", assign("name", str(t.Name)), assign("archiver", str(t.Archiver)),
		assign("compiler", str(t.Compiler)), assign("constraints", stringList(t.Constraints)), assign("machine", str(t.Name)))
	if len(t.Folders) > 0 {
		repository.List = append(repository.List, assign("folders", stringList(t.Folders)))
	}
	repository.ForceMultiLine = true
	register := call("register_toolchains", str("@"+t.Name+"//:toolchain"))
	register.ForceCompact = true
	return append(stmts, repository, register)
}

const (
	beginBlock = "# mk2x: begin. Converting again rewrites these lines.\n"
	endBlock   = "# mk2x: end.\n"
)

// Options returns .bazelrc with mk2x's own block set to the given lines. It is put first, so that the rest overrides it.
func Options(old []byte, lines []string) []byte {
	before, rest, found := strings.Cut(string(old), beginBlock)
	_, after, closed := strings.Cut(rest, endBlock)
	if !found || !closed {
		before, after = "", string(old)
	}
	if len(lines) == 0 {
		return []byte(before + after)
	}
	return []byte(before + beginBlock + strings.Join(lines, "\n") + "\n" + endBlock + after)
}
