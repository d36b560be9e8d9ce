// Package observed keeps what a build in a scratch copy was seen to do, in a file that can be committed, and matches
// that with the steps of a graph.
package observed

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// File is the record's name, in make's folder.
const File = "mk2x_observed.json"

// Version is the record's format.
const Version = 1

// Marker is in the record's first lines.
const Marker = "Observed by mk2x"

// topMarker stands in a recorded text for the path of the tree.
const topMarker = "@WORKSPACE@"

// Record is one observed build. Its paths are relative to Top.
type Record struct {
	// About holds the Marker and the Version.
	About string `json:"about"`
	// Top is the folder that was copied, from make's folder.
	Top   string  `json:"top"`
	Steps []*Step `json:"steps"`
}

// Step is one run of a recipe.
type Step struct {
	// Folder is that of its make, and Target is as $@ spells it.
	Folder string `json:"folder"`
	Target string `json:"target"`
	// Digest identifies its commands. It is empty in a Make, which holds the commands themselves.
	Digest string `json:"digest,omitempty"`
	// Failed means that it stopped early, so that the lists may lack something.
	Failed bool `json:"failed,omitempty"`

	// Headers are the files that its compilers included, and Reads all others that it read.
	Headers []string `json:"headers,omitempty"`
	Reads   []string `json:"reads,omitempty"`
	// Finds are the files and folders that it only found to exist, and Lists the folders whose entries it read.
	Finds []string `json:"finds,omitempty"`
	Lists []string `json:"lists,omitempty"`
	// Runs are the tree's own programs and scripts that it started.
	Runs []string `json:"runs,omitempty"`
	// Writes are the files that it left written, and Links the symbolic links.
	Writes []string `json:"writes,omitempty"`
	Links  []string `json:"links,omitempty"`
	// Git means that it asked git about the tree, and Network that it opened an internet socket.
	Git     bool `json:"git,omitempty"`
	Network bool `json:"network,omitempty"`

	// HidesMake means that a program of its own, such as a script, called make.
	HidesMake bool `json:"hidesMake,omitempty"`

	// Calls are compiler, archiver and linker commands that do all that it did, if its own text does not show them.
	Calls []string `json:"calls,omitempty"`
	// Makes are its calls of make that the conversion could not follow.
	Makes []*Make `json:"makes,omitempty"`
	// Copies are the calls of cp and ln that follow those makes in the same commands.
	Copies []string `json:"copies,omitempty"`
	// RestsOn maps the scripts and makefiles behind Calls and Makes to a digest of their content.
	RestsOn map[string]string `json:"restsOn,omitempty"`
}

// Make is a sub-make, as far as it ran recipes.
type Make struct {
	// Slot counts the calls in the recipe that were not followed, from 0.
	Slot   int    `json:"slot,omitempty"`
	Folder string `json:"folder"`
	// Envs are the sets of exported variables that its targets refer to.
	Envs []map[string]string `json:"envs,omitempty"`
	// Targets come after their prerequisites.
	Targets []*Target `json:"targets,omitempty"`
}

// Target is a target of a Make.
type Target struct {
	Name  string `json:"name"`
	Pos   ir.Pos `json:"pos,omitzero"`
	Phony bool   `json:"phony,omitempty"`
	Goal  bool   `json:"goal,omitempty"`
	// Prereqs are indexes into the make's Targets.
	Prereqs []int `json:"prereqs,omitempty"`
	// Commands start with "-" if their failure is ignored. An empty one is a call of make.
	Commands []string `json:"commands,omitempty"`
	Shell    []string `json:"shell,omitempty"`
	// Env counts the make's Envs from 1.
	Env int `json:"env,omitempty"`
	// Run is nil if no recipe ran.
	Run *Step `json:"run,omitempty"`
}

func about(version int) string { return fmt.Sprintf("%s (format %d).", Marker, version) }

// Encode returns the record's file.
func (r *Record) Encode() []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	// None of a record's types can fail to be encoded.
	_ = encoder.Encode(r)
	return b.Bytes()
}

// Decode reads a record's file.
func Decode(data []byte) (*Record, error) {
	var head struct{ About string }
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, damaged(data, err)
	}
	if head.About != about(Version) && strings.HasPrefix(head.About, Marker) {
		return nil, &ir.Error{Pos: ir.Pos{File: File, Line: 2}, Message: "it was written by a newer mk2x"}
	}
	r := &Record{}
	if err := json.Unmarshal(data, r); err != nil {
		return nil, damaged(data, err)
	}
	if head.About != about(Version) || !validSteps(r.Steps) {
		return nil, damaged(data, fmt.Errorf("this is not a record of format %d", Version))
	}
	return r, nil
}

func damaged(data []byte, err error) error {
	line := 1
	if fault, ok := err.(*json.SyntaxError); ok {
		line += bytes.Count(data[:fault.Offset], []byte("\n"))
	}
	return &ir.Error{Pos: ir.Pos{File: File, Line: line}, Message: err.Error(), Notes: []string{"delete the file, or convert with --observe"}}
}

func validSteps(steps []*Step) bool {
	for _, step := range steps {
		if step == nil {
			return false
		}
		for _, m := range step.Makes {
			if m == nil || !m.valid() {
				return false
			}
		}
	}
	return true
}

func (m *Make) valid() bool {
	for i, t := range m.Targets {
		if t == nil || t.Name == "" || t.Env < 0 || t.Env > len(m.Envs) || t.Run != nil && !validSteps([]*Step{t.Run}) {
			return false
		}
		for _, prereq := range t.Prereqs {
			if prereq < 0 || prereq >= i {
				return false
			}
		}
	}
	return true
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

// fileDigest is the same wherever the tree is, although configure writes its path into makefiles and scripts.
func fileDigest(top, name string) (string, bool) {
	text, err := os.ReadFile(path.Join(top, name))
	return digest(cc.ReplacePath(string(text), top, topMarker)), err == nil
}
