package lower

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/ir"
)

// tables adds recipes, variables and environments to the graph, each only once.
type tables struct {
	graph                    *ir.Graph
	recipes, variables, envs map[string]int
	rules                    [][]ir.SearchRule
	key                      []byte
}

func newTables(g *ir.Graph) tables {
	return tables{graph: g, recipes: map[string]int{}, variables: map[string]int{}, envs: map[string]int{"": 0}}
}

func intern[T any](index map[string]int, key []byte, list *[]T, value T) int {
	id, known := index[string(key)]
	if !known {
		id = len(*list)
		index[string(key)], *list = id, append(*list, value)
	}
	return id
}

func appendRecipeKey(key []byte, pos ir.Pos, head string, shell []string, lines []ir.Line) []byte {
	key = eval.AppendTextKey(eval.AppendTextKey(binary.AppendUvarint(key, uint64(pos.Line)), pos.File), head)
	for _, word := range shell {
		key = eval.AppendTextKey(key, word)
	}
	for _, line := range lines {
		key = eval.AppendExprKey(eval.AppendFlagsKey(append(key, 0), line.Silent, line.Ignore, line.Always), line.Expr)
	}
	return key
}

func appendEnvKey(key []byte, env []ir.EnvVar) []byte {
	for _, v := range env {
		key = eval.AppendExprKey(eval.AppendFlagsKey(eval.AppendTextKey(eval.AppendTextKey(key, v.Name), v.Value), v.Unset), v.Expr)
	}
	return key
}

func (t *tables) recipe(r *ir.Recipe) ir.RecipeID {
	t.key = eval.AppendFlagsKey(appendRecipeKey(t.key[:0], r.Pos, r.Rule, r.Shell, r.Lines), r.OneShell)
	return ir.RecipeID(intern(t.recipes, t.key, &t.graph.Recipes, r))
}

func (t *tables) variable(v *ir.Variable) int32 {
	t.key = eval.AppendVariableKey(t.key[:0], v)
	return int32(intern(t.variables, t.key, &t.graph.Variables, v))
}

func (t *tables) env(env []ir.EnvVar) ir.EnvID {
	t.key = appendEnvKey(t.key[:0], env)
	return ir.EnvID(intern(t.envs, t.key, &t.graph.Envs, env))
}

// search lets makes that have the same pattern rules share their list.
func (t *tables) search(s *ir.Search) *ir.Search {
	for _, rules := range t.rules[max(0, len(t.rules)-8):] {
		if slices.Equal(rules, s.Rules) {
			s.Rules = rules
			return s
		}
	}
	t.rules = append(t.rules, s.Rules)
	return s
}

func cut[T any](index map[string]int, list *[]T, length int) {
	if len(*list) > length {
		*list = (*list)[:length]
		maps.DeleteFunc(index, func(_ string, id int) bool { return id >= length })
	}
}

func (t *tables) cut(to mark) {
	cut(t.recipes, &t.graph.Recipes, to.recipes)
	cut(t.variables, &t.graph.Variables, to.variables)
	cut(t.envs, &t.graph.Envs, to.envs)
}

// localTables hold one make's recipes and environments while they still refer to its machine's variables. Until the
// make is finished, its steps' Recipe and Env are indexes here, the latter plus one.
type localTables struct {
	recipes               []*ir.Recipe
	envs                  [][]ir.EnvVar
	recipeIndex, envIndex map[string]int
	lastEnv               *eval.TracedEnv
	lastEnvID             ir.EnvID
	key                   []byte
}

func (t *localTables) recipe(written *eval.Recipe, trace eval.Trace, oneShell bool) ir.RecipeID {
	if t.recipeIndex == nil {
		t.recipeIndex = map[string]int{}
	}
	head := written.Head
	if written.Pos.File != "" {
		// The rules that one line makes through $(eval) are one recipe.
		head = ""
	}
	t.key = appendRecipeKey(t.key[:0], written.Pos, head, trace.Shell, trace.Lines)
	if id, known := t.recipeIndex[string(t.key)]; known {
		return ir.RecipeID(id)
	}
	recipe := &ir.Recipe{Pos: written.Pos, Rule: abridgeHead(written.Head), Lines: trace.Lines, Shell: trace.Shell, OneShell: oneShell}
	return ir.RecipeID(intern(t.recipeIndex, t.key, &t.recipes, recipe))
}

func (t *localTables) env(env *eval.TracedEnv) ir.EnvID {
	if t.envIndex == nil {
		t.envIndex = map[string]int{}
	}
	if env != t.lastEnv {
		t.key = appendEnvKey(t.key[:0], env.Vars)
		t.lastEnv, t.lastEnvID = env, ir.EnvID(intern(t.envIndex, t.key, &t.envs, env.Vars)+1)
	}
	return t.lastEnvID
}
