package bazel

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/render"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/internal/base/lazy"
)

//go:embed support
var support embed.FS

var generated = safefile.Kind{Marker: render.Marker, Version: render.Version}

func sortedKeys[V any](m map[string]V) []string {
	return slices.Sorted(maps.Keys(m))
}

// existing is what a workspace holds before a conversion.
type existing struct {
	// ours holds the text of the files that mk2x wrote and merges with.
	ours map[string][]byte
	// foreign maps each folder to the BUILD file that people wrote there.
	foreign map[string]string
	// fixed are the folders that remain packages whatever mk2x writes.
	fixed []string
}

func survey(top string) (*existing, error) {
	found := &existing{ours: map[string][]byte{}, foreign: map[string]string{}}
	err := fs.WalkDir(os.DirFS(top), ".", func(name string, entry fs.DirEntry, err error) error {
		base := path.Base(name)
		switch {
		case err != nil:
			return nil // Bazel cannot see into such a folder either.
		case entry.IsDir() && (base == ".git" || strings.HasPrefix(base, ".mk2x")):
			return fs.SkipDir
		case entry.IsDir() || base != render.BuildFile && base != "BUILD" && name != render.FlagsFile:
			return nil
		}
		dir := strings.TrimSuffix(strings.TrimSuffix(name, base), "/")
		switch err := generated.Check(filepath.Join(top, name)); {
		case base == "BUILD" || errors.Is(err, safefile.ErrForeign):
			if name != render.FlagsFile {
				found.foreign[dir] = name
			}
		case err == nil:
			text, err := os.ReadFile(filepath.Join(top, name))
			found.ours[name] = text
			return err
		}
		return nil
	})
	for dir := range found.foreign {
		if found.ours[path.Join(dir, render.BuildFile)] != nil {
			delete(found.foreign, dir)
		} else {
			found.fixed = append(found.fixed, dir)
		}
	}
	for name, text := range found.ours {
		if dir, ok := strings.CutSuffix(name, "/"+render.BuildFile); ok && render.Edited(name, text) {
			found.fixed = append(found.fixed, dir)
		}
	}
	return found, err
}

var supportLabel = lazy.MustCompile(plan.SupportFolder + `/([\w.-]+)`)

type output struct {
	top   string
	found *existing
	force bool
	tx    *safefile.Tx
	// named holds the files in plan.SupportFolder that some rule names, which may be one that people have kept.
	named map[string]bool
}

// extras are what a conversion writes beside the BUILD files.
type extras struct {
	// settings are the lines for .bazelrc.
	settings []string
	report   []byte
	// files maps the names in plan.SupportFolder to their text.
	files      map[string]string
	toolchains []rule.Toolchain
	// record is a new observation, if there is one.
	record     []byte
	recordPath string
}

func (o *output) write(workspace *rule.Workspace, more extras) error {
	files, err := render.Render(workspace, o.found.ours)
	if err != nil {
		return err
	}
	if o.tx, err = safefile.Begin(o.top, o.force); err != nil {
		return err
	}
	defer o.tx.Abort()
	symbols, repositories := map[string]bool{}, map[string]bool{}
	for _, name := range sortedKeys(files) {
		for _, match := range supportLabel.FindAllSubmatch(files[name].Text, -1) {
			o.named[string(match[1])] = true
		}
		maps.Copy(symbols, files[name].Symbols)
		maps.Copy(repositories, files[name].Repositories)
		if err := o.starlark(name, files[name].Text); err != nil {
			return err
		}
	}
	rules := slices.ContainsFunc([]string{"cc_archive", "cc_objects", "links", "recipe", "test_recipe", "deferred_recipe", "staged"},
		func(name string) bool { return symbols[name] }) || len(more.toolchains) > 0
	repositories["platforms"] = repositories["platforms"] || len(more.toolchains) > 0
	if !symbols["deferred_recipe"] {
		// Format 1 wrote it. It stays for as long as a rule that people have kept calls it.
		if err := o.support("mk2x_deferred.bzl", false); err != nil {
			return err
		}
	}
	module, _ := os.ReadFile(filepath.Join(o.top, "MODULE.bazel")) // amend reports a file that cannot be read.
	cross := len(more.toolchains) > 0 || bytes.Contains(module, []byte("mk2x_cross.bzl"))
	repositories["rules_cc"] = repositories["rules_cc"] || rules
	if more.record != nil {
		if err := o.tx.Write(more.recordPath, safefile.Kind{Marker: observed.Marker, Version: observed.Version}, more.record); err != nil {
			return err
		}
	}
	err = errors.Join(
		o.support("mk2x.bzl", rules || cross),
		o.support("mk2x_cross.bzl", cross),
		o.support("mk2x_status.sh", slices.Contains(more.settings, statusSetting)),
		o.supportFolder(more.files),
		o.support("mk2x_test.sh", symbols["test_recipe"]),
		o.tx.Write(reportFile, generated, more.report),
		o.amend(".bazelrc", func(old []byte) ([]byte, error) { return render.Options(old, more.settings), nil }),
		o.amend("MODULE.bazel", func(old []byte) ([]byte, error) { return render.Module(old, repositories, more.toolchains) }),
	)
	if err != nil {
		return err
	}
	return o.tx.Commit()
}

func (o *output) starlark(name string, text []byte) error {
	if text == nil {
		if o.found.ours[name] == nil {
			return nil
		}
		return o.tx.Remove(name, generated)
	}
	if dir, ok := strings.CutSuffix(name, render.BuildFile); ok && !o.force {
		if other := o.found.foreign[strings.TrimSuffix(dir, "/")]; path.Base(other) == "BUILD" {
			return fmt.Errorf("%s %w, and %s would hide it; use --force to write that anyway", other, safefile.ErrForeign, name)
		}
	}
	return o.tx.Write(name, generated, text)
}

var stamp = "# " + render.Stamp + " Converting again overwrites this file.\n"

// supportFolder writes the files that rules name in plan.SupportFolder, and removes those that nothing names any more.
func (o *output) supportFolder(files map[string]string) error {
	var errs []error
	entries, _ := os.ReadDir(filepath.Join(o.top, plan.SupportFolder)) // It is missing at first.
	for _, entry := range entries {
		name := path.Join(plan.SupportFolder, entry.Name())
		if _, wanted := files[name]; !wanted && !o.named[entry.Name()] {
			errs = append(errs, o.support(name, false))
		}
	}
	for _, name := range sortedKeys(files) {
		if path.Base(name) == deferred.Functions {
			errs = append(errs, o.support(name, true))
		} else {
			errs = append(errs, o.tx.Write(name, generated, []byte(stamp+files[name])))
		}
	}
	return errors.Join(errs...)
}

// support writes one of the helper files, or removes it if nothing uses it.
func (o *output) support(name string, used bool) error {
	kind := generated
	if !used {
		if kind.Check(filepath.Join(o.top, name)) != nil {
			return nil
		}
		return o.tx.Remove(name, kind)
	}
	text, err := support.ReadFile("support/" + path.Base(name))
	if err != nil {
		return err
	}
	if first, rest, _ := bytes.Cut(text, []byte("\n")); bytes.HasPrefix(first, []byte("#!")) {
		kind.Mode = 0o777
		return o.tx.Write(name, kind, slices.Concat(first, []byte("\n"+stamp), rest))
	}
	return o.tx.Write(name, kind, append([]byte(stamp+"\n"), text...))
}

// amend changes a file that is the user's, and to which mk2x only adds.
func (o *output) amend(name string, change func(old []byte) ([]byte, error)) error {
	old, err := os.ReadFile(filepath.Join(o.top, name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	text, err := change(old)
	switch {
	case err != nil || bytes.Equal(text, old):
		return err
	case len(text) == 0:
		return o.tx.Remove(name, safefile.Kind{})
	}
	return o.tx.Write(name, safefile.Kind{}, text)
}
