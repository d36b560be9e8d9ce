package eval

import (
	"encoding/binary"

	"github.com/mk2x/mk2x/ir"
)

// AppendVariableKey appends bytes that are the same for equal variables.
func AppendVariableKey(key []byte, v *ir.Variable) []byte {
	key = AppendTextKey(AppendTextKey(append(key, v.Flavor[0]), v.Name), v.Pos.File)
	return AppendExprKey(AppendFlagsKey(binary.AppendUvarint(key, uint64(v.Pos.Line)), v.Fixed, v.FromEnv), v.Expr)
}

// AppendExprKey appends bytes that are the same for equal expressions.
func AppendExprKey(key []byte, expr ir.Expr) []byte {
	key = binary.AppendUvarint(key, uint64(len(expr)))
	for _, part := range expr {
		key = binary.AppendUvarint(binary.AppendUvarint(append(key, byte(part.Kind)), uint64(part.Index)), uint64(part.Make))
		key = binary.AppendUvarint(AppendTextKey(key, part.Text), uint64(len(part.Args)))
		for _, arg := range part.Args {
			key = AppendExprKey(key, arg)
		}
	}
	return key
}

// AppendTextKey appends a string so that it cannot run into what follows.
func AppendTextKey(key []byte, s string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(s))), s...)
}

// AppendFlagsKey appends up to eight flags.
func AppendFlagsKey(key []byte, flags ...bool) []byte {
	var bits byte
	for i, flag := range flags {
		if flag {
			bits |= 1 << i
		}
	}
	return append(key, bits)
}
