package als

import (
	"context"
	"sync"

	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Subspace is a compressed tensor that stands in for the whole. Its models are in the working units.
type Subspace interface {
	Shape() tensor.Shape
	// Lift turns a model of the compressed tensor into one of the whole, and Project does the reverse as nearly as it can.
	// Neither changes its argument, but the results may share storage with it.
	Lift(m *tensor.Model[float64]) *tensor.Model[float64]
	Project(m *tensor.Model[float64]) *tensor.Model[float64]
	// Loss returns the share of the squared norm that the compression left out, and the least share that it can tell.
	Loss() (share, resolution float64)
	// Measure returns the true relative error on the whole tensor of a model of the compressed one.
	Measure(ctx context.Context, m *tensor.Model[float64]) (float64, error)
}

// Level is one way to sweep on a problem: in one precision, on the whole tensor or on a subspace.
type Level struct {
	subspace Subspace // or nil
	epsilon  float64
	open     func(start *tensor.Model[float64], settings Settings, damping, startError float64) (stepper, error)
}

// NewLevel returns the level of a target, which is made on first use. Subspace is nil for the whole tensor.
func NewLevel[T tensor.Float](e *kernels.Engine[T], subspace Subspace, target func() Target[T]) Level {
	target = sync.OnceValue(target)
	open := func(start *tensor.Model[float64], settings Settings, damping, startError float64) (stepper, error) {
		l, err := NewLoop(e, target(), tensor.ConvertModel[T](start), settings)
		if err != nil {
			return nil, err
		}
		l.damping = damping
		l.misfit *= min(startError*startError, 1)
		saved := l.Model.Clone()
		return &keeper[T]{l, saved, saved.Blocks()}, nil
	}
	return Level{subspace, precision.Epsilon[T](), open}
}

// stepper is a [Loop] of any precision that can remember a model.
type stepper interface {
	Step(ctx context.Context, ridge Ridge) error
	Error() float64
	// keep remembers the current model, and kept returns a copy of the one that was remembered last, or of the start.
	keep()
	kept() *tensor.Model[float64]
	raises() int
}

type keeper[T tensor.Float] struct {
	*Loop[T]
	saved       *tensor.Model[T]
	savedBlocks [][]T
}

func (k *keeper[T]) keep() { assign(k.savedBlocks, k.blocks) }

func (k *keeper[T]) kept() *tensor.Model[float64] { return tensor.ConvertModel[float64](k.saved) }

func (k *keeper[T]) raises() int { return k.Raises }
