package interpret

import (
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/eval"
)

// Witness follows one call of make.
type Witness interface {
	// Read is called before the makefiles are read, and again each time that one has been remade.
	Read()
	// Watch is called once they have been read. The executor takes the source that it returns.
	Watch(*eval.Machine, executor.Source, *executor.Options) executor.Source
	// End is called last, whether or not the make has succeeded.
	End()
}
