package shell

import (
	"strconv"

	"mvdan.cc/sh/v3/syntax"
)

// arithmetic evaluates the sums and products in $((…)).
func arithmetic(expr syntax.ArithmExpr, scope Scope) (int64, bool) {
	switch expr := expr.(type) {
	case *syntax.Word:
		field, known := ExpandOne(expr, scope)
		text := field.Text
		if known && IsName(text) {
			if text, _, known = scope.Lookup(text); text == "" {
				return 0, known
			}
		}
		n, err := strconv.ParseInt(text, 0, 64)
		return n, known && err == nil
	case *syntax.ParenArithm:
		return arithmetic(expr.X, scope)
	case *syntax.BinaryArithm:
		a, knownA := arithmetic(expr.X, scope)
		b, knownB := arithmetic(expr.Y, scope)
		switch known := knownA && knownB; {
		case expr.Op == syntax.Add:
			return a + b, known
		case expr.Op == syntax.Sub:
			return a - b, known
		case expr.Op == syntax.Mul:
			return a * b, known
		case expr.Op == syntax.Quo && b != 0:
			return a / b, known
		case expr.Op == syntax.Rem && b != 0:
			return a % b, known
		}
	}
	return 0, false
}
