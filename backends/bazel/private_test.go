package bazel_test

import (
	"os"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/backends/bazel"
	"github.com/mk2x/mk2x/frontend"
)

// holdsNone checks that no file but the given ones has a text.
func (t *tree) holdsNone(text string, except ...string) {
	t.Helper()
	files := t.files()
	for _, name := range except {
		delete(files, name)
	}
	for name, content := range files {
		if strings.Contains(content, text) {
			t.Errorf("%s holds %s:\n%s", name, text, content)
		}
	}
}

func TestCommittedFilesHoldNoPrivateValue(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- Makefile --
KEY := $(shell cat key.txt)
export SIGNER := $(shell cat key.txt)
export PATH := $(CURDIR)/bin:$(PATH)
CFLAGS = -Wall
CFLAGS += -DKEY='"$(KEY)"' -DTOKEN=$(TOKEN)
all: app a.txt b.txt c.txt d.txt
app: app.o
a.txt: ; echo $(KEY) > $@
b.txt: ; echo $(TOKEN) > $@
c.txt: ; echo $$TOKEN $$SIGNER > $@
d.txt: ; echo public > $@
-- app.c --
-- key.txt --
hunter2-key
`)
	g, err := frontend.Load(t.Context(), frontend.Options{
		Dir: p.dir, Env: []string{"PATH=" + os.Getenv("PATH"), "TOKEN=hunter2-token"}, Forecast: true,
	})
	must(t, err)
	_, err = bazel.Emit(g, bazel.Options{Strict: true})
	must(t, err)
	p.holdsNone("hunter2", "key.txt")
	p.holdsNone(os.Getenv("PATH"))
	p.holdsNone(p.dir)
	p.has(buildFile, `cc_binary(name = "app"`, `"-include key_macros.h"`, `"PATH": "@WORKSPACE@/bin:$PATH"`)
	p.has("mk2x_files/a.txt.sh", `key=$(mk_shell 'cat key.txt')`, `run "echo ${key} > a.txt"`)
	p.has("mk2x_files/b.txt.sh", "require TOKEN")
	p.has(".bazelrc", "--action_env=TOKEN")
}

func TestPrivateIncludesStayPrivate(t *testing.T) {
	t.Parallel()
	p := newTree(t, `
-- Makefile --
HOST = db
-include .env
all: app url.txt exported.txt folded.txt
app: CFLAGS = -DPIN=$(PIN)
url.txt: ; echo $(URL) > $@
exported.txt: ; echo $$PIN > $@
folded.txt: ; echo $(PIN:%=%) $(patsubst %,x%,$(SHAPES)) > $@
$(SHAPES:%=unused): ; :
-- .env --
export PIN=plum-4711
URL = sql://admin:plum-pw@$(HOST)
SHAPES := plum-shape
-- app.c --
`)
	p.convert()
	p.holdsNone("plum", ".env")
	p.has(buildFile, `cc_binary(name = "app"`, `outs = ["exported.txt"]`)
	p.has("mk2x_files/url.txt.sh", `url=$(mk_subst '$(HOST)' 'db' "$(mk_assigned "${tree}/.env" URL)")`)
}
