package mals

import (
	"context"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Step holds the parameters of a sweep.
type Step struct {
	// Lambda > 0 and Gamma are the paper's λ and γ.
	Lambda, Gamma float64
	// Ridge adds Ridge·‖U‖² for each block U of the model to the squared error. The paper has none.
	Ridge float64
}

// Solver does the sweeps of Algorithm 1 on a model, in place. It is not safe for concurrent use.
type Solver[T tensor.Float] struct{ sweeper als.Sweeper[T] }

// NewSolver returns a solver that fits model to x, which must be finite. Nothing is scaled for it: in float32 above
// all, bring x to an RMS near 1, if need be through options.Scale.
func NewSolver[T tensor.Float](engine *kernels.Engine[T], x *tensor.Dense[T], model *tensor.Model[T], options kernels.PlanOptions) (*Solver[T], error) {
	sweeper, err := als.NewSweeper(engine, x, model, options)
	if err != nil {
		return nil, err
	}
	return &Solver[T]{*sweeper}, nil
}

// Plan returns the solver's plan, which measures the residual, and must be told of changes made between sweeps.
func (s *Solver[T]) Plan() *kernels.Plan[T] { return s.sweeper.Plan }

// Sweep updates each factor U in turn, U ← γ(X₍ₘ₎Fᵀ + λU)(FFᵀ + λI)⁻¹ + (1−γ)U, and then likewise a Tucker core.
// It returns the largest relative change. After an error, each block is either as it was or fully updated.
func (s *Solver[T]) Sweep(ctx context.Context, step Step) (change float64, err error) {
	return s.sweeper.Sweep(ctx, als.Step(step))
}
