package als

import (
	"context"
	"math"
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
}

// Level is one way to sweep on a problem: in one precision, on the whole tensor or on a subspace.
type Level struct {
	subspace Subspace // or nil
	epsilon  float64
	open     func(start *tensor.Model[float64], settings Settings, damping, startError float64) (stepper, error)
	// Measure returns the relative error on the level's target of a model in the working units, entry by entry.
	Measure func(ctx context.Context, m *tensor.Model[float64]) (float64, error)
}

// NewLevel returns the level of a target, which is made on first use. Subspace is nil for the whole tensor.
func NewLevel[T tensor.Float](e *kernels.Engine[T], subspace Subspace, target func() Target[T]) Level {
	s := &shared[T]{engine: e, target: sync.OnceValue(target)}
	return Level{subspace, precision.Epsilon[T](), s.open, s.measure}
}

// stepper is a [Loop] of any precision that can remember a model. The models that it takes and returns are whole, even on a slab.
type stepper interface {
	Step(ctx context.Context, ridge Ridge) error
	Error() float64
	// keep remembers the current model, and kept returns a copy of the one that was remembered last, or of the start.
	keep()
	kept() *tensor.Model[float64]
	raises() int
}

// shared is the one loop of a level, which the starts take in turn, so that they need the memory of one plan.
type shared[T tensor.Float] struct {
	engine *kernels.Engine[T]
	target func() Target[T]
	loop   *Loop[T]
	user   *keeper[T] // whose model the loop holds, or nil
}

func (s *shared[T]) open(start *tensor.Model[float64], settings Settings, damping, startError float64) (_ stepper, err error) {
	if s.loop == nil {
		own := s.target().Describe().Cut.Local(start)
		if s.loop, err = NewLoop(s.engine, s.target(), tensor.ConvertModel[T](own), settings); err != nil {
			return nil, err
		}
	}
	saved := tensor.ConvertModel[T](s.loop.Cut.Local(start))
	return &keeper[T]{shared: s, saved: saved, savedBlocks: saved.Blocks(), savedError: startError, damping: damping}, nil
}

func (s *shared[T]) measure(ctx context.Context, m *tensor.Model[float64]) (float64, error) {
	data := s.target().Describe()
	plan, err := kernels.NewPlan(s.engine, data.X, tensor.ConvertModel[T](data.Cut.Local(m)), data.Plan)
	if err := data.Cut.Agree(err); err != nil {
		return 0, err
	}
	if data.Plan.Changing && s.loop != nil {
		s.loop.stale = true
	}
	misfit, err := s.target().Refresh(ctx, plan, Request{Relaxation: 1, Direct: true})
	return math.Sqrt(misfit / data.Norm), err
}

// keeper is one start's use of a shared loop. After another's turn it goes on from the model that it kept.
type keeper[T tensor.Float] struct {
	*shared[T]
	saved       *tensor.Model[T]
	savedBlocks [][]T
	savedError  float64
	damping     float64
	raised      int
}

func (k *keeper[T]) Step(ctx context.Context, ridge Ridge) error {
	l := k.loop
	if k.user != k {
		assign(l.blocks, k.savedBlocks)
		l.begin(k.savedError)
		k.user, l.damping = k, k.damping
	}
	before := l.Raises
	err := l.Step(ctx, ridge)
	k.raised += l.Raises - before
	return err
}

func (k *keeper[T]) Error() float64 { return k.loop.Error() }

func (k *keeper[T]) keep() {
	assign(k.savedBlocks, k.loop.blocks)
	k.savedError = k.Error()
}

func (k *keeper[T]) kept() *tensor.Model[float64] {
	return k.loop.Cut.Whole(tensor.ConvertModel[float64](k.saved))
}

func (k *keeper[T]) raises() int { return k.raised }
