package rule

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
)

// Default is the name of the configuration that is not a variant.
const Default = "default"

// Variant is the workspace of one configuration.
type Variant struct {
	Name string
	*Workspace
}

// setting returns the name of the config_setting, in the top package, that holds for a variant.
func setting(variant string) string {
	return "variant_" + variant
}

// merger combines configurations, of which the first is the default.
type merger struct {
	variants []Variant
	merged   *Workspace
}

// Merge returns one workspace in which the flag //:variant selects among the given ones. The first is the default.
func Merge(variants []Variant) (*Workspace, error) {
	if len(variants) == 1 {
		return variants[0].Workspace, nil
	}
	m := &merger{variants, &Workspace{Packages: map[string]*Package{}, Constants: map[Ref]*Constant{}}}
	dirs := map[string]bool{}
	for _, variant := range variants {
		for dir := range variant.Packages {
			dirs[dir] = true
		}
		for key, constant := range variant.Constants {
			if m.merged.Constants[key] == nil {
				m.merged.Constants[key] = &Constant{Name: constant.Name, Source: constant.Source, Value: m.constant(key)}
			}
		}
	}
	if err := m.declare(); err != nil {
		return nil, err
	}
	for _, dir := range slices.Sorted(maps.Keys(dirs)) {
		if err := m.pkg(dir); err != nil {
			return nil, err
		}
	}
	return m.merged, nil
}

func (m *merger) declare() error {
	flag := &Rule{Kind: "string_flag", Name: "variant"}
	top := m.merged.Package("")
	top.Rules = []*Rule{flag}
	var names List
	for i, variant := range m.variants {
		if names = append(names, variant.Name); i > 0 {
			top.Rules = append(top.Rules, &Rule{Kind: "config_setting", Name: setting(variant.Name), Attrs: []Attr{
				{"flag_values", Dict{{":variant", String(variant.Name)}}},
				{"visibility", Set{"//:__subpackages__"}},
			}})
		}
	}
	flag.Attrs = []Attr{{"build_setting_default", String(Default)}, {"values", names}}
	for _, variant := range m.variants {
		for _, r := range variant.Package("").Rules {
			if slices.ContainsFunc(top.Rules, func(own *Rule) bool { return own.Name == r.Name }) {
				return fmt.Errorf("the makefile's target %s has a name that choosing a variant needs", r.Name)
			}
		}
	}
	return nil
}

func (m *merger) constant(key Ref) Value {
	values, present := make([]Value, len(m.variants)), make([]bool, len(m.variants))
	for i, variant := range m.variants {
		if constant := variant.Constants[key]; constant != nil {
			values[i], present[i] = constant.Value, true
		}
	}
	return m.value(fill(values, present))
}

// fill gives the configurations that lack something the value of the first that has it.
func fill(values []Value, present []bool) []Value {
	first := values[slices.Index(present, true)]
	for i := range values {
		if !present[i] {
			values[i] = first
		}
	}
	return values
}

func (m *merger) pkg(dir string) error {
	merged := m.merged.Package(dir)
	var names []string
	byName := map[string][]*Rule{}
	for i, variant := range m.variants {
		pkg := variant.Package(dir)
		merged.Exports = append(merged.Exports, pkg.Exports...)
		for _, r := range pkg.Rules {
			if byName[r.Name] == nil {
				names, byName[r.Name] = append(names, r.Name), make([]*Rule, len(m.variants))
			}
			byName[r.Name][i] = r
		}
	}
	slices.Sort(merged.Exports)
	merged.Exports = slices.Compact(merged.Exports)
	for _, name := range names {
		r, err := m.rule(byName[name])
		if err != nil {
			return fmt.Errorf("//%s:%s: %w", dir, name, err)
		}
		merged.Rules = append(merged.Rules, r)
	}
	return nil
}

func (m *merger) rule(versions []*Rule) (*Rule, error) {
	var merged *Rule
	var names []string
	present := make([]bool, len(versions))
	for i, r := range versions {
		if present[i] = r != nil; r == nil {
			continue
		}
		if merged == nil {
			merged = &Rule{Kind: r.Kind, Name: r.Name, Source: r.Source}
		} else if r.Kind != merged.Kind {
			return nil, fmt.Errorf("it is a %s, but a %s in the variant %s", merged.Kind, r.Kind, m.variants[i].Name)
		}
		for _, attr := range r.Attrs {
			if !slices.Contains(names, attr.Name) {
				names = append(names, attr.Name)
			}
		}
	}
	for _, name := range names {
		values := make([]Value, len(versions))
		for i, r := range versions {
			if r != nil {
				values[i] = r.Get(name)
			}
			if isText(values[i]) {
				values[i] = m.resolve(values[i], m.variants[i])
			}
		}
		fill(values, present)
		switch {
		case same(values):
			merged.Set(name, values[0])
		case name == "visibility" || name == "tests" || name == "linkstatic" || name == "alwayslink":
			merged.Set(name, widest(values))
		case name == "outs" || name == "out" || name == "linkshared":
			return nil, fmt.Errorf("its attribute %s differs between variants, and Bazel cannot select it", name)
		default:
			merged.Set(name, m.value(values))
		}
	}
	if slices.Contains(present, false) && merged.Kind != "test_suite" {
		values := make([]Value, len(versions))
		for i, r := range versions {
			if values[i] = (Set{"@platforms//:incompatible"}); r != nil {
				values[i] = r.Get("target_compatible_with")
			}
		}
		merged.Set("target_compatible_with", m.choose(values))
	}
	return merged, nil
}

// isText reports whether a value is a command, or a call that takes commands.
func isText(value Value) (text bool) {
	Walk(value, func(v Value) {
		_, literal := v.(String)
		_, call := v.(Seq)
		text = text || literal || call
	})
	return text
}

// widest returns the union of sets, or the first value that is there.
func widest(values []Value) Value {
	var union Set
	for _, value := range values {
		set, ok := value.(Set)
		if value != nil && !ok {
			return value
		}
		union = append(union, set...)
	}
	slices.Sort(union)
	if slices.Contains(union, "//visibility:public") {
		return Set{"//visibility:public"}
	}
	return slices.Compact(union)
}

func same(values []Value) bool {
	return !slices.ContainsFunc(values, func(v Value) bool { return !reflect.DeepEqual(v, values[0]) })
}

// terms breaks a list into its elements, each a list of one, and its other summands. It fails for anything else.
func terms(value Value) (all []Value, ok bool) {
	switch v := value.(type) {
	case List:
		for _, item := range v {
			all = append(all, List{item})
		}
	case Set:
		for _, item := range v {
			all = append(all, Set{item})
		}
	case Sum:
		for _, term := range v {
			inner, ok := terms(term)
			if !ok {
				return nil, false
			}
			all = append(all, inner...)
		}
	case Ref:
		all = []Value{v}
	case Call:
		return []Value{v}, v.Func == "glob"
	case nil:
	default:
		return nil, false
	}
	return all, true
}

func join(terms []Value) Value {
	var set Set
	var rest []Value
	for _, term := range terms {
		if items, ok := term.(Set); ok {
			set = append(set, items...)
		} else {
			rest = append(rest, term)
		}
	}
	return Concat(append([]Value{set}, rest...)...)
}

// value returns what the configurations have in common, around a select of the rest.
func (m *merger) value(values []Value) Value {
	if same(values) {
		return values[0]
	}
	lists := make([][]Value, len(values))
	count := map[string]int{}
	for i, value := range values {
		var ok bool
		if lists[i], ok = terms(value); !ok {
			return m.choose(values)
		}
		for _, term := range lists[i] {
			if set, ok := term.(Set); ok {
				count[set[0]]++
			}
		}
	}
	var head, tail []Value
	for i := range lists {
		lists[i] = slices.DeleteFunc(lists[i], func(term Value) bool {
			set, ok := term.(Set)
			if ok = ok && count[set[0]] == len(lists); ok && i == 0 {
				head = append(head, term)
			}
			return ok
		})
	}
	shared := func(at func([]Value) Value) bool {
		return !slices.ContainsFunc(lists, func(list []Value) bool { return len(list) == 0 || !reflect.DeepEqual(at(list), at(lists[0])) })
	}
	for shared(func(list []Value) Value { return list[0] }) {
		head = append(head, lists[0][0])
		for i := range lists {
			lists[i] = lists[i][1:]
		}
	}
	for shared(func(list []Value) Value { return list[len(list)-1] }) {
		tail = slices.Insert(tail, 0, lists[0][len(lists[0])-1])
		for i := range lists {
			lists[i] = lists[i][:len(lists[i])-1]
		}
	}
	rest := make([]Value, len(lists))
	for i := range lists {
		rest[i] = join(lists[i])
	}
	return Concat(join(head), m.choose(rest), join(tail))
}

func (m *merger) choose(values []Value) Value {
	var cases Select
	for i := range values {
		values[i] = m.resolve(values[i], m.variants[i])
	}
	for i, variant := range m.variants[1:] {
		if !reflect.DeepEqual(values[i+1], values[0]) {
			cases = append(cases, Attr{"//:" + setting(variant.Name), values[i+1]})
		}
	}
	if len(cases) == 0 {
		return values[0]
	}
	return append(cases, Attr{"//conditions:default", values[0]})
}

// resolve replaces the constants that differ between configurations, since a select cannot stand in another, nor be
// handed to a function.
func (m *merger) resolve(value Value, in Variant) Value {
	each := func(values []Value) []Value {
		resolved := make([]Value, len(values))
		for i, v := range values {
			resolved[i] = m.resolve(v, in)
		}
		return resolved
	}
	switch v := value.(type) {
	case Ref:
		if m.varies(v) {
			for _, variant := range append([]Variant{in}, m.variants...) {
				if constant := variant.Constants[v]; constant != nil {
					return constant.Value
				}
			}
		}
	case Sum:
		return Concat(each(v)...)
	case Seq:
		return Seq(each(v))
	case Call:
		call := Call{Func: v.Func}
		for _, arg := range v.Args {
			call.Args = append(call.Args, Attr{arg.Name, m.resolve(arg.Value, in)})
		}
		return call
	}
	return value
}

func (m *merger) varies(key Ref) bool {
	var values []Value
	for _, variant := range m.variants {
		if constant := variant.Constants[key]; constant != nil {
			values = append(values, constant.Value)
		}
	}
	return !same(values)
}
