package mals

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// problem is a tensor to fit, with the working units of package als.
type problem[T tensor.Float] struct {
	Options
	engine *kernels.Engine[T]
	x      *tensor.Dense[T]
	rms    float64
	scale  float64 // from the data's units to the working ones

	single *kernels.Engine[float32] // for the sweeps of the method Auto in float32, or nil
	giveUp bool                     // a target that is out of reach ends the run
}

// newProblem validates everything, and refuses a run that cannot fit in memory.
func newProblem[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options) (*problem[T], error) {
	if err := cmp.Or(x.Shape().Validate(), options.Validate(x.Shape())); err != nil {
		return nil, err
	}
	p := &problem[T]{Options: options.withDefaults(), x: x}
	if p.Rank == 0 {
		return nil, fmt.Errorf("%w: the rank must be at least 1", tensor.ErrRank)
	}
	var err error
	if p.engine, err = kernels.NewEngine[T](p.Engine); err != nil {
		return nil, err
	}
	// Beside the plan there are a few copies of the model in float64. An exact model needs no plan.
	rows := float64(x.Shape()[0]) + float64(x.Shape()[1]) + float64(x.Shape()[2])
	need := 2 * 8 * rows * float64(p.Rank)
	if p.Kind == tensor.Triple {
		need *= float64(p.Rank)
	}
	if !p.exact() {
		need = 3*need + p.engine.PlanMemory(p.Kind, x.Shape(), p.Rank)
	}
	if err := memory.Check(fmt.Sprintf("a %v model of rank %d for a %v tensor", p.Kind, p.Rank, x.Shape()), need); err != nil {
		return nil, err
	}
	if p.rms, err = p.engine.RMSContext(ctx, x.Data()); err != nil {
		return nil, err
	} else if p.rms-p.rms != 0 {
		return nil, notFinite(x)
	}
	p.scale = kernels.UnitScale[T](p.rms)
	return p, nil
}

// exact reports whether the model can be written down with no sweep.
func (p *problem[T]) exact() bool {
	return p.Method == Auto && p.Kind == tensor.Triple && p.Rank == p.x.Shape().Mid()
}

// notFinite describes the infinite entries of x, or if it has none the missing ones.
func notFinite[T tensor.Float](x *tensor.Dense[T]) error {
	var count, first [2]int
	for at, v := range x.Data() {
		if v-v != 0 {
			kind := 0
			if v != v {
				kind = 1
			}
			if count[kind]++; count[kind] == 1 {
				first[kind] = at
			}
		}
	}
	kind, cause := 0, tensor.ErrInfinite
	if count[0] == 0 {
		kind, cause = 1, tensor.ErrMissing
	}
	at := x.Index(first[kind])
	return fmt.Errorf("the tensor has %d %w (the first at [%d,%d,%d])", count[kind], cause, at[0], at[1], at[2])
}

// norm returns ‖X‖² in the working units.
func (p *problem[T]) norm() float64 {
	return (p.rms * p.scale) * (p.rms * p.scale) * float64(p.x.Shape().Len())
}

// measure returns the relative error of a model in the data's units, entry by entry.
func (p *problem[T]) measure(ctx context.Context, m *tensor.Model[float64]) (float64, error) {
	scaled := tensor.ConvertModel[T](als.Rescale(m.Clone(), p.scale))
	plan, err := kernels.NewPlan(p.engine, p.x, scaled, kernels.PlanOptions{Scale: p.scale})
	if err != nil {
		return 0, err
	}
	residual, err := plan.Residual(ctx)
	return math.Sqrt(residual / p.norm()), err
}

func (p *problem[T]) limits() als.Limits {
	return als.Limits{Iterations: p.Iterations, Tolerance: p.Tolerance, TargetError: p.TargetError}
}

// progress returns the options' callback as package als calls it, or nil.
func (p *problem[T]) progress() func(als.Progress) {
	if p.Progress == nil {
		return nil
	}
	return func(progress als.Progress) { p.Progress(Progress(progress)) }
}

// sign turns the outcome of a run into a result that says what did the work. Nil stays nil.
func (p *problem[T]) sign(r *als.Result) *Result {
	if r == nil {
		return nil
	}
	result := &Result{Model: r.Model, RelativeError: r.RelativeError, Iterations: r.Iterations, Stop: Stop(r.Stop),
		LambdaRaises: r.Raises, Flops: p.engine.Flops(), Backend: p.engine.Backend(), Threads: p.engine.Threads()}
	if p.single != nil {
		result.Flops += p.single.Flops()
	}
	return result
}
