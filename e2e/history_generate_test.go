package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// historyCompiler stands in for cc, so that thousands of histories are affordable. Each line of a source that starts
// with "use" names a header. Every output holds the number of the build that wrote it, so a needless run shows too.
const historyCompiler = `#!/bin/sh
while test $# -gt 0; do
	case $1 in -o) out=$2; shift ;; -*) ;; *) source=$1 ;; esac
	shift
done
headers=
add() {
	while read -r word name; do
		echo "$word $name"
		if test "$word" = use; then headers="$headers $name"; add "$name" || return; fi
	done < "$1"
}
{ echo "build $RUN"; add "$source"; } > "$out" || { rm "$out"; exit 1; }
{ echo "$out: $source$headers"; for name in $headers; do echo "$name:"; done; } > "${out%.o}.d"
`

// project is a generated tree of sub-makes.
type project struct {
	*rand.Rand
	files map[string]string
	dirs  []*projectDir
}

type projectDir struct {
	name, objects string
	// headers are those that its sources may use; inputs and outputs, the files that a history may edit and delete.
	headers, inputs, outputs []string
	wildcard                 bool
}

func (p *project) pick(choices ...string) string { return choices[p.IntN(len(choices))] }

func generateProject(seed uint64) *project {
	p := &project{Rand: rand.New(rand.NewPCG(seed, 1)), files: map[string]string{}}
	names := []string{"a", "b", "c"}[:1+p.IntN(3)]
	for _, name := range names {
		p.addDir(name)
	}
	dirs := strings.Join(names, " ")
	p.files["Makefile"] = p.pick(
		"all: "+dirs+"\n",
		"all:\n\tfor d in "+dirs+"; do $(MAKE) -C $$d || exit; done\n",
		"all:\n\t$(MAKE) -C "+strings.Join(names, "\n\t$(MAKE) -C ")+"\n",
	) + dirs + ":\n\t$(MAKE) -C $@\nclean:\n\tfor d in " + dirs + "; do $(MAKE) -C $$d clean; done\n.PHONY: all clean " + dirs + "\n"
	// A step that kills the build is a task, so that no other is half done.
	p.files["pause.sh"] = "if test -e ../stop; then rm ../stop; kill -KILL $TOP; exit 1; fi\n"
	return p
}

func (p *project) addDir(name string) {
	d := &projectDir{name: name, headers: []string{"x.h", "y.h"}, inputs: []string{"one.c", "two.c", "x.h", "y.h"}}
	write := func(file, text string) { p.files[name+"/"+file] = text }
	for _, file := range d.inputs {
		write(file, "first "+file+"\n")
	}
	first, rules := "", ""
	for _, part := range []func(*projectDir, func(file, text string)) (string, string){p.objects, p.header, p.probe, p.export} {
		goals, text := part(d, write)
		first, rules = first+goals, rules+text
	}
	for _, earlier := range p.dirs {
		if slices.Contains(earlier.headers, "gen.h") {
			d.headers = append(d.headers, "../"+earlier.name+"/gen.h")
		}
	}
	write("two.c", "use "+p.pick(d.headers...)+"\n")
	link := p.pick("lib.so: | lib.so.1\n\tln -sf lib.so.1 $@\n", "lib.so: lib.so.1\n\tln -sf $< $@\n", "lib.so: lib.so.1\n\tcp $< $@\n")
	d.outputs = append(d.outputs, "lib.so", "report", d.objects+"one.o", d.objects+"two.d")
	write("Makefile", "all:"+first+p.pick(" lib.so.1 .WAIT report pause\n", " pause lib.so.1 .WAIT report\n")+rules+link+
		"lib.so.1: $(OBJS)\n\tcat $^ > $@\nreport: lib.so $(EXTRA)\n\t{ echo $$RUN $(MODE) $(V); cat $^; } > $@\n"+
		"pause:\n\tsh ../pause.sh\n.PHONY: all clean pause\n"+
		"clean:\n\trm -rf obj *.o *.d lib.so* report gen.h gen.stamp\n"+
		p.pick("-include $(OBJS:.o=.d)\n", "-include $(wildcard "+d.objects+"*.d)\n"))
	p.dirs = append(p.dirs, d)
}

// Each of these returns what it adds to the prerequisites of "all", and its rules.

func (p *project) objects(d *projectDir, _ func(file, text string)) (first, rules string) {
	sources := "one.c two.c"
	if d.wildcard = p.IntN(2) == 0; d.wildcard {
		sources = "$(wildcard *.c)"
	}
	const compile = "\t$(CC) -MMD -MP -c -o $@ $<\n"
	switch p.IntN(4) {
	case 0:
		rules = "%.o: %.c\n" + compile
	case 1:
		d.objects, rules = "obj/", "obj/%.o: %.c | obj\n"+compile+"obj:\n\tmkdir $@\n"
	case 2:
		d.objects, rules = "obj/", "obj/%.o: %.c\n\tmkdir -p $(@D)\n"+compile
	default:
		d.objects, first, rules = "obj/", " dirs", "obj/%.o: %.c\n"+compile+"dirs:\n\ttest -d obj || mkdir obj\n.PHONY: dirs\n"
	}
	if d.objects != "" {
		d.outputs = append(d.outputs, "obj")
	}
	return first, "OBJS := $(patsubst %.c," + d.objects + "%.o," + sources + ")\n" + rules
}

func (p *project) header(d *projectDir, write func(file, text string)) (first, rules string) {
	switch p.IntN(5) {
	case 0:
		return "", ""
	case 1:
		rules, d.outputs = "$(OBJS): | gen.h\ngen.h: gen.in\n\tcp $< $@\n", append(d.outputs, "gen.h")
	case 2:
		first, rules, d.outputs = " gen.h .WAIT", "%.h: %.in\n\tcmp -s $< $@ || cp $< $@\n", append(d.outputs, "gen.h")
	case 3:
		rules, d.outputs = "$(OBJS): | gen.stamp\ngen.stamp: gen.in\n\tsh gen.sh\n\ttouch $@\n", append(d.outputs, "gen.stamp")
	default:
		first, rules = " generate", "generate:\n\tsh gen.sh\n"
	}
	write("gen.in", "first gen\n")
	write("gen.sh", "cmp -s gen.in gen.h || cp gen.in gen.h\n")
	d.headers, d.inputs = append(d.headers, "gen.h"), append(d.inputs, "gen.in")
	return first, rules
}

func (p *project) probe(d *projectDir, write func(file, text string)) (first, rules string) {
	write("version", "1\n")
	write("probe.sh", "wc -l < version\n")
	d.inputs = append(d.inputs, "version")
	rules = p.pick("", "V := $(shell wc -l < version)\n", "V := $(shell sh probe.sh)\n", "V = $(shell sh probe.sh)\n") +
		p.pick("", "MODE ?= plain\n", "ifeq ($(MODE),debug)\nEXTRA += version\nendif\n", "ifneq ($(V),1)\nEXTRA += x.h\nendif\n")
	return "", rules
}

// export has a task write into the folder of the next make, which finds the file by a wildcard.
func (p *project) export(d *projectDir, write func(file, text string)) (first, rules string) {
	rules = "EXTRA += $(wildcard *.sent)\n"
	if p.IntN(3) > 0 {
		return "", rules
	}
	next := string(rune(d.name[0] + 1))
	write("send.sh", "test ! -d ../"+next+" || cmp -s y.h ../"+next+"/y.sent || cp y.h ../"+next+"/y.sent\n")
	return " send", rules + "send:\n\tsh send.sh\n"
}

// event is one step of a history: a change, and then a build.
type event struct {
	change, mode string
	goals        []string
	// byMake means that every route leaves this build to make; killed, that a first try is killed.
	byMake, killed bool
}

func (p *project) history(seed uint64) []event {
	p.Rand = rand.New(rand.NewPCG(seed, 2))
	events := []event{{}}
	for i := range 3 + p.IntN(4) {
		d := p.dirs[p.IntN(len(p.dirs))]
		e := event{byMake: p.IntN(7) == 0, killed: p.IntN(10) == 0, mode: p.pick("", "", "", "debug", "other")}
		changes := []string{"cd " + d.name}
		for range p.IntN(3) {
			changes = append(changes, p.change(d, i))
		}
		e.change = strings.Join(changes, "; ")
		if goals := p.pick("", "", "", "", "", "clean", "clean all", "a"); !e.killed {
			e.goals = strings.Fields(goals)
		}
		events = append(events, e)
	}
	return events
}

func (p *project) change(d *projectDir, number int) string {
	switch kind := p.IntN(10); {
	case kind < 4:
		return fmt.Sprintf("echo edit %d >> %s", number, p.pick(d.inputs...))
	case kind < 6:
		return fmt.Sprintf("echo %s > %s", p.pick("plain text", "use "+p.pick(d.headers...), "use "+d.headers[len(d.headers)-1]), p.pick("one.c", "two.c"))
	case kind < 8:
		return "rm -rf " + p.pick(d.outputs...)
	case kind == 8 && d.wildcard:
		return p.pick("echo use x.h > three.c", "rm -f three.c")
	}
	return "echo '# edited' >> " + p.pick("Makefile", "../Makefile")
}
