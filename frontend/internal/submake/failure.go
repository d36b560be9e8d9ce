package submake

import "errors"

// verdict is what the failure of an action does to its script.
type verdict uint8

const (
	// harmless actions only print, and are taken never to fail.
	harmless verdict = iota
	// fatal means that the script fails too.
	fatal
	// ignored means that the script goes on as if the action had succeeded.
	ignored
	// decides means that the script does something else.
	decides
)

// shortLook is the number of actions after which a look ahead is remembered for the statement's next turn.
const shortLook = 16

// judge finds out what an action's failure does, by running ahead of both outcomes without emitting anything.
// A strict judgement accepts only outcomes that are plainly the same; it is for commands that can be asked instead.
func (in *interpreter) judge(act *action, strict bool) verdict {
	defer func() { in.mode = asking }()
	result := in.compare(act, act.resume(1), strict)
	if !act.spared {
		return result
	}
	// Under -e, a list such as "a && b" has a second way to fail, which does not stop the shell.
	switch spared := in.compare(act, act.after.finish(1, true), strict); {
	case spared == result:
		return result
	case spared == ignored && result == fatal:
		act.text += "\n:"
		return fatal
	}
	return decides
}

// outlook is where a machine next stops.
type outlook struct {
	at  machine
	act *action
	err error
}

func (in *interpreter) look(m machine, mode mode) outlook {
	in.mode = mode
	at, act, err := in.advance(m)
	return outlook{at, act, err}
}

func (o outlook) ended() bool { return o.act == nil && o.err == nil }

func (o outlook) sameAction(p outlook) bool {
	return o.err == nil && p.err == nil && o.act != nil && p.act != nil && o.act.stmt == p.act.stmt && o.act.text == p.act.text
}

func (in *interpreter) compare(act *action, failed machine, strict bool) verdict {
	bad := in.look(failed, peeking)
	if bad.ended() && bad.at.status != 0 {
		return fatal
	}
	good := in.look(act.resume(0), peeking)
	for n := 0; ; n++ {
		result := decides
		switch {
		case bad.ended() && bad.at.status != 0:
			result = fatal
		case bad.ended() && good.ended() && good.at.status == 0, in.converged(good, bad):
			result = ignored
		case strict:
		case n == shortLook && in.verdicts[act.stmt] != harmless:
			return in.verdicts[act.stmt]
		case good.sameAction(bad):
			good, bad = in.look(good.act.resume(0), peeking), in.look(bad.act.resume(0), peeking)
			continue
		case bad.at.dir != good.at.dir && bad.at.dir == act.after.dir && in.failsStranded(act, bad):
			result = fatal
		case errors.Is(bad.err, errQuestion):
			// Past a guessed answer, only a script that is bound to fail can be told.
			result = in.boundToFail(act, good, bad)
		case in.failsAfterPrinting(bad, peeking):
			result = fatal
		}
		if n >= shortLook {
			in.verdicts[act.stmt] = result
		}
		return result
	}
}

func (in *interpreter) converged(good, bad outlook) bool {
	if good.sameAction(bad) {
		return good.act.after.samePlace(bad.act.after)
	}
	return good.err != nil && bad.err != nil && good.at.samePlace(bad.at) && (!in.readsStatus || good.at.status == bad.at.status)
}

// boundToFail handles a script that notes a failure, does the rest of its work, and fails at the end.
func (in *interpreter) boundToFail(act *action, good, bad outlook) verdict {
	if in.verdicts[act.stmt] == fatal {
		return fatal
	}
	good, bad = in.look(good.at, assuming), in.look(bad.at, assuming)
	n := 0
	for ; good.sameAction(bad); n++ {
		if in.converged(good, bad) {
			return decides
		}
		good, bad = in.look(good.act.resume(0), assuming), in.look(bad.act.resume(0), assuming)
	}
	if !in.failsAfterPrinting(bad, peeking) {
		return decides
	}
	if n >= shortLook {
		in.verdicts[act.stmt] = fatal
	}
	return fatal
}

// failsStranded handles loops over "cd $d && make && cd ..".
func (in *interpreter) failsStranded(act *action, bad outlook) bool {
	if in.verdicts[act.stmt] != fatal && in.failsAfterPrinting(in.look(bad.at, stranded), stranded) {
		in.verdicts[act.stmt] = fatal
	}
	return in.verdicts[act.stmt] == fatal
}

func (in *interpreter) failsAfterPrinting(o outlook, mode mode) bool {
	for o.err == nil && o.act != nil && o.act.prints {
		o = in.look(o.act.resume(0), mode)
	}
	return o.ended() && o.at.status != 0
}
