package verify

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/rehearsal/scratch"
)

// bazel prepares a command whose outputs and server stay in the scratch folder.
func (s *session) bazel(args ...string) *exec.Cmd {
	return s.command(s.topDir(), "bazel", append([]string{"--output_base=" + filepath.Join(s.scratch, "bazel-base")}, args...)...)
}

func (s *session) stopBazel() {
	detached := *s
	detached.ctx = context.WithoutCancel(s.ctx)
	// A server that does not answer ends by itself once its folder is gone.
	_ = detached.bazel("shutdown").Run()
}

func (s *session) buildWithBazel(before snapshot, reference []outcome) ([]outcome, error) {
	defer s.stopBazel()
	args := []string{"build", "//..."}
	if s.make.Jobs > 0 {
		args = append(args, "--jobs="+strconv.Itoa(s.make.Jobs))
	}
	return s.runBuilds("bazel", before, func() *exec.Cmd { return s.bazel(args...) }, func(i int, o *outcome) (err error) {
		o.products, err = s.bazelProducts(reference[i].products)
		return err
	})
}

// makeProducts describes the programs and libraries that make has built so far.
func (s *session) makeProducts(files, original snapshot) (map[string]product, error) {
	products := map[string]product{}
	for name := range files.writtenSince(original) {
		if !files[name].mode.IsRegular() {
			continue
		}
		p, isProduct, err := readProduct(filepath.Join(s.tree, name))
		if err != nil {
			return nil, err
		}
		if isProduct {
			products[name] = p
		}
	}
	return products, nil
}

// workspace is Bazel's root, relative to the tree. For an out-of-tree build it lies above make's folder.
func (s *session) workspace() string {
	dir := s.top
	for ; dir != "."; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(s.tree, dir, "MODULE.bazel")); err == nil {
			break
		}
	}
	return dir
}

// bazelProducts describes Bazel's counterparts of make's products, under make's names.
func (s *session) bazelProducts(wanted map[string]product) (map[string]product, error) {
	workspace := s.workspace()
	products := map[string]product{}
	for name := range wanted {
		relative, _ := scratch.Below(workspace, name)
		file := filepath.Join(s.tree, workspace, "bazel-bin", relative)
		p, isProduct, err := readProduct(file)
		// Wrappers that build libraries keep the real files in a hidden folder, which a conversion leaves out.
		if dir := filepath.Dir(file); errors.Is(err, fs.ErrNotExist) && strings.HasPrefix(filepath.Base(dir), ".") {
			p, isProduct, err = readProduct(filepath.Join(filepath.Dir(dir), filepath.Base(file)))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if isProduct {
			products[name] = p
		}
	}
	return products, nil
}
