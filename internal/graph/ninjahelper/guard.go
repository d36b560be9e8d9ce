package ninjahelper

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// ReloadedPrefix and a process number name a file that is not empty while that Ninja is about to check a manifest which
// was checked a moment ago.
const ReloadedPrefix = RunDir + "/reloaded-"

// Regeneration asks for the manifest to be made again.
type Regeneration struct {
	Conversion Conversion
	// Goals and Env are this build's. Strict is set if they are the goals of a strict conversion.
	Goals, Env []string
	// Transient names the variables of Env whose values must not be stored.
	Transient []string
	Strict    bool
	// Memo holds the commands that have already run.
	Memo *shellmemo.Memo
	// Edited reports whether the new graph was read from makefiles that someone has changed.
	Edited func(*ir.Graph) bool
}

// start is the check with which one build begins.
type start struct {
	*Helper
	conversion Conversion
	request    request
	state      *State
	graph      *graphfile.Graph
	env        []string
	memo       *shellmemo.Memo
	// printed is held back until all holds, since a regeneration prints it again.
	printed bytes.Buffer
	// converted means that the conversion was the last to read the makefiles.
	converted bool
}

// Guard does what make does before it turns to its goals, and regenerates the manifest if that no longer holds.
// Ninja is the process pid.
func (h *Helper) Guard(ctx context.Context, pid int, c Conversion, regenerate func(Regeneration) error) error {
	reloaded := ReloadedPrefix + strconv.Itoa(pid)
	if info, err := os.Stat(reloaded); err == nil && info.Size() > 0 {
		return os.Remove(reloaded)
	}
	s := &start{Helper: h, conversion: c, request: inspect(ctx, pid, h.Root), memo: new(shellmemo.Memo)}
	s.env = c.environ(s.request.env)
	if err := cmp.Or(c.admit(s.request), guard.MakeStateDir(h.Root)); err != nil {
		return err
	}
	if waited, err := h.takeTree(ctx, pid); err != nil || waited {
		// The other build has changed the log, and perhaps the manifest. Ninja reads both again, and then comes back.
		now := time.Now()
		return cmp.Or(err, os.Chtimes(Manifest, now, now))
	}
	if err := cmp.Or(s.beginRun(), markChecked(pid)); err != nil {
		return err
	}
	reason, err := s.load()
	if err != nil {
		return err
	}
	goals, served := s.goals()
	if reason == "" && !served {
		reason = Manifest + " is laid out for other goals"
	}
	var survey logSurvey
	if reason == "" {
		var surveying sync.WaitGroup
		surveying.Go(func() { survey = surveyLog(h.Root) })
		reason, err = s.check(ctx, goals)
		if surveying.Wait(); err != nil {
			return err
		}
	}
	if reason == "" && survey.stranger != "" {
		reason = survey.stranger + " was not built by Ninja"
	}
	if reason == "" && survey.link != "" {
		reason = survey.link + " has become a link"
	}
	if reason != "" {
		_, _ = fmt.Fprintf(h.Stderr, "mk2x: %s; converting again\n", reason)
		strict := c.Strict && slices.Equal(goals, c.Goals)
		if err := regenerate(Regeneration{c, goals, s.env, c.transient(s.env), strict, s.memo, s.edited}); err != nil {
			return err
		}
		if err := s.printForSubmakes(); err != nil {
			return err
		}
		if err := s.admitTransient(); err != nil {
			return err
		}
		(&guard.Checker{Graph: s.graph, Root: s.Root, Environ: s.env, Alone: true}).Learn()
		survey = surveyLog(h.Root)
	} else if _, err := s.printed.WriteTo(h.Stdout); err != nil || survey.corrections == nil {
		return err
	}
	// Ninja reads the manifest and its log again only if the manifest's time has changed.
	now := time.Now()
	return errors.Join(survey.correct(), os.Chtimes(Manifest, now, now), touch(reloaded))
}

// printForSubmakes prints what the sub-makes of a new manifest print as they read. A conversion leaves that to the build.
func (s *start) printForSubmakes() error {
	if reason, err := s.load(); err != nil || reason != "" {
		return cmp.Or(err, errors.New(reason))
	}
	for _, m := range s.state.Makes[1:] {
		for _, g := range s.graph.Guards(m) {
			switch g.Kind {
			case ir.EffectPrint:
				_, _ = fmt.Fprintln(s.Stdout, g.Value)
			case ir.EffectWarn:
				_, _ = fmt.Fprintln(s.Stderr, g.Value)
			}
		}
	}
	return nil
}

// beginRun forgets the last build.
func (s *start) beginRun() error {
	s.converted = os.Remove(ConvertedFile) == nil
	entries, err := os.ReadDir(RunDir)
	if err != nil {
		err = os.MkdirAll(RunDir, 0o777)
	}
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, "late-") || strings.HasPrefix(name, "failed-") {
			// Ninja's log says that edges succeeded which were only called off.
			err = errors.Join(err, touch(PendingFile), os.RemoveAll(NinjaLog))
		}
		if RunDir+"/"+name != StartedFile {
			err = errors.Join(err, os.RemoveAll(RunDir+"/"+name))
		}
	}
	if exists(guard.FreshFile) {
		err = errors.Join(err, os.Rename(guard.FreshFile, FreshFile))
	}
	return errors.Join(err, overwrite(StartedFile, fmt.Sprintf("%-20d\n", s.request.jobs)))
}

// load reads the side files, or says why they cannot be used.
func (s *start) load() (reason string, err error) {
	s.state = new(State)
	if err = load(StateFile, s.state); errors.Is(err, errNewer) {
		return "", err
	}
	if err == nil {
		s.graph, err = openGraph(true)
	}
	switch {
	case err != nil || len(s.state.Makes) == 0 || slices.ContainsFunc(slices.Concat(s.state.Makes, s.state.AtTurn), func(m ir.MakeID) bool { return m < 0 || int(m) >= len(s.graph.Head.Makes) }):
		s.state, s.graph = nil, nil
		return "the files in " + Private + " are missing or damaged", nil
	case s.state.Old:
		return Manifest + " was written by an earlier mk2x", nil
	case exists(PendingFile):
		return "the last build or conversion left " + Manifest + " out of date", nil
	}
	return "", nil
}

// goals returns what this build asks of the makefiles, and whether the manifest does just that.
func (s *start) goals() (goals []string, served bool) {
	laidOut := s.conversion.Goals
	if s.state != nil {
		laidOut = s.state.Goals
	}
	goals = s.request.goals
	if !s.request.known || slices.Equal(goals, laidOut) {
		return laidOut, true
	}
	if s.state != nil && len(goals) <= 1 {
		name := s.graph.Head.DefaultGoal
		if len(goals) == 1 {
			name = goals[0]
		}
		if slices.Contains(s.state.Served, path.Clean(name)) {
			return goals, true
		}
	}
	nested := map[string]bool{}
	for _, output := range LoadOutputs(s.Root) {
		if output.Traits&Nested != 0 {
			nested[output.Path] = true
		}
	}
	goals = slices.DeleteFunc(slices.Clone(goals), func(goal string) bool {
		goal = path.Clean(goal)
		return goal == Manifest || strings.HasPrefix(goal, Private+"/") || strings.HasSuffix(goal, "^") || nested[goal]
	})
	if len(goals) == 0 && len(s.request.goals) > 0 {
		// Only Ninja knows these names.
		return laidOut, true
	}
	return goals, false
}

// check returns why the manifest no longer holds for some goals that it serves, if it does not.
func (s *start) check(ctx context.Context, goals []string) (reason string, err error) {
	transient := s.conversion.transient(s.env)
	for _, v := range s.graph.Head.Environment {
		value, set := proc.Getenv(s.env, v.Name)
		if v.Transient && !slices.Contains(transient, v.Name) || !v.Transient && (set != v.Set || value != v.Value) {
			return "the environment's " + v.Name + " has changed", nil
		}
	}
	if err := s.admitTransient(); err != nil {
		return "", err
	}
	if s.graph.Head.Root != s.Root {
		return "the tree has moved", nil
	}
	checker := &guard.Checker{Graph: s.graph, Root: s.Root, Environ: s.env, Alone: true, Stdin: os.Stdin, Stdout: &s.printed, Stderr: s.Stderr}
	defer checker.Save()
	checker.UseFresh(FreshFile)
	makes := s.makesFor(goals)
	for _, m := range makes[1:] {
		if guards := s.graph.Guards(m); OnlyAtTurn(guards) {
			leaveToTurn(guards)
		}
	}
	for _, m := range s.state.AtTurn {
		passOver(s.graph.Guards(m), onlyAsks)
	}
	changedFile := sync.OnceValue(func() string { return s.state.changedFile(s.Root) })
	if !slices.ContainsFunc(makes, s.mayChangeFiles) {
		go changedFile()
	}
	for _, m := range makes {
		if s.converted && m == 0 {
			passOver(s.graph.Guards(m), prints)
		}
		if reason, err = s.read(ctx, s.graph, checker, m, s.memo); err != nil || reason != "" {
			return reason, err
		}
	}
	if reason = changedFile(); reason != "" {
		return reason, nil
	}
	return s.copyDepfiles()
}

// makesFor returns the makes that are read for some goals that the manifest serves.
func (s *start) makesFor(goals []string) []ir.MakeID {
	name := s.graph.Head.DefaultGoal
	if len(goals) > 0 {
		name = goals[0]
	}
	if slices.Equal(goals, s.state.Goals) || path.Clean(name) == s.state.Alias {
		return s.state.Makes
	}
	return s.state.Makes[:1]
}

// admitTransient refuses a value of one run that make would expand, since that takes the makefiles' variables.
func (s *start) admitTransient() error {
	for _, v := range s.graph.Head.Environment {
		if value, _ := proc.Getenv(s.env, v.Name); v.Transient && strings.Contains(strings.ReplaceAll(value, "$$", ""), "$") {
			return fmt.Errorf("the environment's %s has a '$', which make would expand; double it, or convert with this value", v.Name)
		}
	}
	return nil
}

func (s *start) mayChangeFiles(m ir.MakeID) bool {
	return len(s.graph.Head.Makes[m].Remake) > 0 || guard.ChangesAny(s.graph.Guards(m))
}

func (s *State) changedFile(root string) string {
	if i := slices.IndexFunc(s.Absent, exists); i >= 0 {
		return s.Absent[i] + " now exists"
	}
	if i := slices.IndexFunc(s.Present, func(name string) bool { return !exists(name) }); i >= 0 {
		return s.Present[i] + " is gone"
	}
	for _, file := range s.Stale {
		if modTime(file.Path) != file.Time {
			return file.Path + " has been rebuilt"
		}
	}
	links := disk.NewLinks(root)
	for _, link := range s.Links {
		if links.Real(link.Path) != link.Real {
			return link.Path + " leads elsewhere"
		}
	}
	return ""
}
