package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// fillReport compares the builds. Repeat, if any, is make's second opinion.
func (s *session) fillReport(reference, converted, repeat []outcome) {
	r := s.report
	r.Builds, r.Differences = nil, nil
	unstable := unstableFiles(reference, repeat)
	r.SetAside = keys(unstable)
	reported := map[string]bool{}
	for i, got := range converted {
		want := reference[i]
		build := Build{Name: s.builds[i], MakeSeconds: want.seconds, BackendSeconds: got.seconds, Compared: len(want.written)}
		var found []Difference
		switch {
		case got.failed != nil:
			build.Compared = 0
			found = []Difference{{Kind: "failed", Detail: "the build fails: " + got.failed.Error()}}
		case s.Backend == "bazel":
			build.Compared, found = len(want.products), compareProducts(want.products, got.products)
		default:
			found = compareFiles(want, got)
			if i > 0 {
				found = append(found, compareWrites(reference, converted, repeat, i)...)
			}
		}
		for _, d := range found {
			// A product that holds the date still has its symbols compared.
			if unstable[d.File] && s.Backend != "bazel" {
				continue
			}
			build.Differences++
			if d.Build = build.Name; !reported[d.File] {
				reported[d.File], r.Differences = true, append(r.Differences, d)
			}
		}
		r.Builds = append(r.Builds, build)
	}
	if s.Backend == "bazel" {
		r.SetAside = nil
	}
	r.Equal = len(r.Differences) == 0
}

func unstableFiles(reference, repeat []outcome) map[string]bool {
	unstable := map[string]bool{}
	for i := range repeat {
		for _, d := range compareFiles(reference[i], repeat[i]) {
			unstable[d.File] = true
		}
	}
	return unstable
}

// compareFiles lists the differences between two trees, in the order in which make wrote the files: causes come first.
func compareFiles(want, got outcome) []Difference {
	var found []Difference
	for name, w := range want.files {
		switch g, ok := got.files[name]; {
		case !ok:
			found = append(found, Difference{File: name, Kind: "missing", Detail: "only make's tree has it"})
		case w.mode != g.mode:
			found = append(found, Difference{File: name, Kind: "mode", Detail: fmt.Sprintf("its mode is %v, and %v under make", g.mode, w.mode)})
		case !w.same(g):
			found = append(found, Difference{File: name, Kind: "content", Detail: "its content differs"})
		}
	}
	for name := range got.files {
		if _, ok := want.files[name]; !ok {
			found = append(found, Difference{File: name, Kind: "extra", Detail: "make's tree does not have it"})
		}
	}
	slices.SortFunc(found, func(a, b Difference) int {
		return cmp.Or(cmp.Compare(want.files[a.File].written, want.files[b.File].written), strings.Compare(a.File, b.File))
	})
	return found
}

// compareWrites lists the files that only one side rebuilt in build i, though their content agrees.
func compareWrites(reference, converted, repeat []outcome, i int) []Difference {
	want, got, again := reference[i], converted[i], reference[i]
	if repeat != nil {
		again = repeat[i]
	}
	var found []Difference
	for _, name := range keys(want.files) {
		switch {
		case !want.files[name].same(got.files[name]) || want.written[name] != again.written[name]:
		case got.written[name] && !want.written[name]:
			found = append(found, Difference{File: name, Kind: "needless", Detail: "it was rewritten, but not by make"})
		case want.written[name] && !got.written[name]:
			found = append(found, Difference{File: name, Kind: "stale", Detail: "make rewrote it, but the converted build did not"})
		}
	}
	return found
}

func compareProducts(want, got map[string]product) []Difference {
	var found []Difference
	for _, name := range keys(want) {
		w := want[name]
		g, made := got[name]
		lacks, adds := onlyIn(w.symbols, g.symbols), onlyIn(g.symbols, w.symbols)
		switch {
		case !made:
			found = append(found, Difference{File: name, Kind: "missing", Detail: "bazel-bin does not have it"})
		case lacks != "none" || adds != "none":
			found = append(found, Difference{File: name, Kind: "symbols", Detail: "exported symbols missing: " + lacks + "; added: " + adds})
		case w.marked && !g.marked:
			found = append(found, Difference{File: name, Kind: "stale", Detail: "the change reached it under make, but not under Bazel"})
		}
	}
	return found
}

func onlyIn(these, those map[string]bool) string {
	const shown = 8
	names := slices.DeleteFunc(keys(these), func(name string) bool { return those[name] })
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], " "), len(names)-shown)
	}
	return cmp.Or(strings.Join(names, " "), "none")
}
