package als

import (
	"context"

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
	x, relaxation := m.X.Data(), T(request.Relaxation)
	for k, at := range m.Entries {
		miss := m.Values[k] - x[at]
		misfit += float64(miss) * float64(miss)
		x[at] += relaxation * miss
	}
	plan.DataChanged()
	return misfit, nil
}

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
