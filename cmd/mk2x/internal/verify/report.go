package verify

import (
	"cmp"
	"fmt"
	"strings"
)

const reportVersion = 1

// Report is the result of a verification. Paths are relative to the folder that was copied.
type Report struct {
	// Version is that of the JSON form.
	Version int    `json:"version"`
	Backend string `json:"backend"`
	// Make is the first line of make --version.
	Make           string  `json:"make"`
	Equal          bool    `json:"equal"`
	ConvertSeconds float64 `json:"convertSeconds"`
	// Conversion is what the conversion said of its steps, late ones among them.
	Conversion []string `json:"conversion,omitempty"`
	Builds     []Build  `json:"builds"`
	// Differences has each file once, for the first build in which it differs.
	Differences []Difference `json:"differences,omitempty"`
	// SetAside are the files on which two runs of make disagree. Make runs twice only if there is a difference.
	SetAside []string `json:"setAside,omitempty"`
	Notes    []string `json:"notes,omitempty"`
	// Scratch is the folder that was kept.
	Scratch string `json:"scratch,omitempty"`
}

// Build is one of the builds: "clean", "no-op" or "change".
type Build struct {
	Name           string  `json:"name"`
	MakeSeconds    float64 `json:"makeSeconds"`
	BackendSeconds float64 `json:"backendSeconds"`
	// Compared counts the files that make wrote in this build; under Bazel, its products.
	Compared    int `json:"compared"`
	Differences int `json:"differences"`
}

// Difference is one way in which the converted build departs from make's.
type Difference struct {
	Build string `json:"build"`
	// Kind is failed, missing, extra, content, mode, needless, stale or symbols. A failed build has no File.
	Kind   string `json:"kind"`
	File   string `json:"file,omitempty"`
	Detail string `json:"detail"`
	// Line is the place in the makefile. It and the commands are looked up for the first few differences only.
	Line           string `json:"line,omitempty"`
	MakeCommand    string `json:"makeCommand,omitempty"`
	BackendCommand string `json:"backendCommand,omitempty"`
}

// String returns the report for a terminal.
func (r *Report) String() string {
	var b strings.Builder
	for _, d := range r.Differences[:min(len(r.Differences), maxExplained)] {
		r.writeDifference(&b, d)
	}
	if more := len(r.Differences) - maxExplained; more > 0 {
		fmt.Fprintf(&b, "… and %d more; --json lists them all.\n\n", more)
	}
	if len(r.SetAside) > 0 {
		fmt.Fprintf(&b, "Set aside, since two runs of make disagree on them:\n  %s\n\n", strings.Join(r.SetAside, "\n  "))
	}
	counted := "written"
	if r.Backend == "bazel" {
		counted = "products"
	}
	fmt.Fprintf(&b, "%-8s %10s %10s %9s %7s\n", "build", "make", r.Backend, counted, "differ")
	fmt.Fprintf(&b, "%-8s %10s %8.2f s\n", "convert", "", r.ConvertSeconds)
	for _, build := range r.Builds {
		fmt.Fprintf(&b, "%-8s %8.2f s %8.2f s %9d %7d\n", build.Name, build.MakeSeconds, build.BackendSeconds, build.Compared, build.Differences)
	}
	b.WriteString("\n")
	for _, line := range r.Conversion {
		b.WriteString(line + "\n")
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&b, "Note: %s.\n", note)
	}
	if r.Scratch != "" {
		fmt.Fprintf(&b, "The copies and logs are in %s.\n", r.Scratch)
	}
	if r.Equal {
		fmt.Fprintf(&b, "The %s build matches %s.\n", r.Backend, r.Make)
	} else {
		fmt.Fprintf(&b, "The %s build differs from %s.\n", r.Backend, r.Make)
	}
	return b.String()
}

func (r *Report) writeDifference(b *strings.Builder, d Difference) {
	if d.File == "" {
		fmt.Fprintf(b, "%s: %s\n\n", d.Build, d.Detail)
		return
	}
	fmt.Fprintf(b, "%s, after the %s build: %s\n", d.File, d.Build, d.Detail)
	for _, row := range [][2]string{{"line", d.Line}, {"make", d.MakeCommand}, {r.Backend, d.BackendCommand}} {
		fmt.Fprintf(b, "  %-6s %s\n", row[0]+":", strings.ReplaceAll(cmp.Or(row[1], "(none found)"), "\n", "\n         "))
	}
	b.WriteString("\n")
}
