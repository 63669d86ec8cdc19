package als

import (
	"context"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Target is the data that a [Loop] fits.
type Target[T tensor.Float] interface {
	Describe() Description[T]
	// Refresh returns the misfit of the plan's model M, its squared distance from the data. If X changes, Refresh also
	// sets X ← M + ω·(Π(M) − M), where Π is the projection on the tensors that agree with the data, and tells the plan.
	Refresh(ctx context.Context, plan *kernels.Plan[T], request Request) (misfit float64, err error)
}

// Description is what does not change about a [Target].
type Description[T tensor.Float] struct {
	// X is the tensor that the sweeps read, as Plan says.
	X    *tensor.Dense[T]
	Plan kernels.PlanOptions
	// Norm is the misfit of a model of zeros.
	Norm float64
	// Density is the share of the directions of X that the data fixes, if an ω above 1 is allowed. Otherwise it is 1.
	Density float64
	// Cut is set if X is one process's slab; see [OnSlab].
	Cut collective.Cut
}

// Request holds the parameters of [Target.Refresh].
type Request struct {
	// Relaxation is ω. At 1 the step on X is that of Algorithm 2 with λ = 0 and γ = 1.
	Relaxation float64
	// Direct asks for a misfit that is measured entry by entry.
	Direct bool
}

// Fixed is a complete tensor, or its projection on orthonormal bases.
type Fixed[T tensor.Float] struct {
	X *tensor.Dense[T]
	// Scale takes X to the working units.
	Scale float64
	// Norm is the squared norm of the whole tensor, and Loss the part of it that the projection left out.
	Norm, Loss float64
}

func (f Fixed[T]) Describe() Description[T] {
	plan := kernels.PlanOptions{Scale: f.Scale, SquaredNorm: f.Norm - f.Loss, Extrapolating: true}
	return Description[T]{X: f.X, Plan: plan, Norm: f.Norm, Density: 1}
}

// Refresh needs no pass over X as a rule, but must follow a sweep.
func (f Fixed[T]) Refresh(ctx context.Context, plan *kernels.Plan[T], request Request) (float64, error) {
	const digits = 1e3 // the formula from norms must stand so far above its own rounding
	estimate := plan.EstimateResidual()
	if !request.Direct && estimate+f.Loss > digits*precision.Epsilon[T]()*f.Norm {
		return estimate + f.Loss, nil
	}
	residual, err := plan.Residual(ctx)
	if err != nil {
		return estimate + f.Loss, err
	}
	return residual + f.Loss, nil
}

// Masked is some entries of a tensor.
type Masked[T tensor.Float] struct {
	// X is room for the tensor. After a refresh it holds the model's values, but for those at Entries.
	X *tensor.Dense[T]
	// Entries are positions in the storage of X, and Values begins with the data at each.
	Entries []int32
	Values  []T
}

func (m Masked[T]) Describe() Description[T] {
	norm := 0.0
	for _, v := range m.Values[:len(m.Entries)] {
		norm += float64(v) * float64(v)
	}
	density := float64(len(m.Entries)) / float64(len(m.X.Data()))
	return Description[T]{X: m.X, Plan: kernels.PlanOptions{Changing: true}, Norm: norm, Density: density}
}

func (m Masked[T]) Refresh(ctx context.Context, plan *kernels.Plan[T], request Request) (misfit float64, err error) {
	if err := plan.Expand(ctx, m.X); err != nil {
		return 0, err
	}
	misfit = relax(m.X.Data(), m.Entries, m.Values, T(request.Relaxation))
	plan.DataChanged()
	return misfit, nil
}

// relax moves some distinct entries of x by a multiple of their misses, and returns the sum of the squares of those. It
// takes four at a time, so that the loads overlap.
func relax[T tensor.Float](x []T, entries []int32, values []T, by T) (misfit float64) {
	for ; len(entries) >= 4 && len(values) >= 4; entries, values = entries[4:], values[4:] {
		a, b, c, d := &x[entries[0]], &x[entries[1]], &x[entries[2]], &x[entries[3]]
		p, q, r, s := values[0]-*a, values[1]-*b, values[2]-*c, values[3]-*d
		*a, *b, *c, *d = *a+by*p, *b+by*q, *c+by*r, *d+by*s
		misfit += (square(p) + square(q)) + (square(r) + square(s))
	}
	for k, at := range entries {
		miss := values[k] - x[at]
		misfit += square(miss)
		x[at] += by * miss
	}
	return misfit
}

func square[T tensor.Float](v T) float64 { return float64(v) * float64(v) }

// Imputed is a tensor with some gaps. Where they are few it is quicker than [Masked], since a vector kernel fills them
// in the pass that forms the model.
type Imputed[T tensor.Float] struct {
	// X holds the data where Observed, which is in its storage order. After a refresh it has the model's values elsewhere.
	X        *tensor.Dense[T]
	Observed []bool
	// Norm is the squared norm of the data.
	Norm float64
}

func (m Imputed[T]) Describe() Description[T] {
	return Description[T]{X: m.X, Plan: kernels.PlanOptions{Changing: true}, Norm: m.Norm, Density: 1}
}

func (m Imputed[T]) Refresh(ctx context.Context, plan *kernels.Plan[T], _ Request) (misfit float64, err error) {
	return plan.Blend(ctx, m.Observed, 1, 0)
}
