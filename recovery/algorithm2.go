package recovery

import (
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// Operator is a set of linear measurements P·vec(X) = d of a tensor X. Implement it for measurements of your own.
type Operator[T tensor.Float] interface {
	// Shape returns the shape of X.
	Shape() tensor.Shape
	// Project replaces the row-major z with the nearest tensor that agrees with the measurements:
	// Π(z) = z + Pᵀ(PPᵀ)⁻¹(d − Pz).
	Project(z *tensor.Dense[T]) error
}

// A stepOnX sets X ← alpha·Π(ABC) + beta·X, and returns the relative distance of ABC from Π(ABC).
type stepOnX[T tensor.Float] func(ctx context.Context, a mals.Alternation[T], alpha, beta T) (float64, error)

// algorithm2 runs from an x that agrees with the measurements, and leaves the answer in it.
//
// The paper's step is X ← γΠ((ABC + λX)/(1+λ)) + (1−γ)X. Since Π is affine and leaves X as it is, that is a weighted
// mean of Π(ABC) and X.
func algorithm2[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options mals.Options, step stepOnX[T]) (*mals.Result, error) {
	return mals.Alternate(ctx, x, options, func(ctx context.Context, a mals.Alternation[T]) (float64, error) {
		alpha := a.Gamma / (1 + a.Lambda)
		return step(ctx, a, T(alpha), T(1-alpha))
	})
}

// fromEachStart runs attempt with the options of each start, and keeps the result whose model is nearest to the
// measurements.
func fromEachStart[T tensor.Float](options mals.Options, attempt func(mals.Options) (*Result[T], error)) (*Result[T], error) {
	best, err := als.BestOf(max(options.Starts, 1), innerProgress(options), func(start int, progress func(als.Progress)) (*als.Candidate[*Result[T]], error) {
		o := options
		if start > 0 {
			o.Init, o.Seed = nil, options.Seed+uint64(start)<<32
		}
		if progress != nil {
			o.Progress = func(p mals.Progress) { progress(als.Progress(p)) }
		}
		result, err := attempt(o)
		if result == nil {
			return nil, err
		}
		return &als.Candidate[*Result[T]]{Value: result, Error: result.RelativeError, Model: result.Model.Clone,
			Final: result.Stop == mals.StopTarget}, err
	})
	if best == nil {
		return nil, err
	}
	if err != nil {
		best.Value.Stop = mals.StopInterrupted
	}
	return best.Value, err
}

// innerProgress returns the options' callback as package als calls it, or nil.
func innerProgress(options mals.Options) func(als.Progress) {
	if options.Progress == nil {
		return nil
	}
	return func(p als.Progress) { options.Progress(mals.Progress(p)) }
}

// fillPaper is Algorithm 2 for a mask, from the mean of the observed entries.
func fillPaper[T tensor.Float](ctx context.Context, m *masked[T], options Options) (*Result[T], error) {
	solver, validation := options.Solver, math.NaN()
	engine, err := kernels.NewEngine[float64](solver.Engine)
	if err := m.cut.Agree(err); err != nil {
		return nil, err
	}
	if solver.Rank == 0 {
		if solver.Rank, validation, err = m.chooseRank(ctx, solver); err != nil {
			return nil, err
		}
	}
	return fromEachStart(solver, func(o mals.Options) (*Result[T], error) {
		x, fit, stopped := m.iterate(ctx, o)
		if fit == nil {
			return nil, stopped
		}
		result := &Result[T]{Tensor: m.x.Clone(), Result: *fit, ValidationError: validation}
		result.Tensor.CopyFrom(x)
		var err error
		if result.RelativeError, err = m.modelError(context.WithoutCancel(ctx), engine, fit.Model); err != nil {
			return nil, err
		}
		return result, stopped
	})
}

// iterate returns Algorithm 2's last X for the mask, with its model.
func (m *masked[T]) iterate(ctx context.Context, options mals.Options) (*tensor.Dense[T], *mals.Result, error) {
	x, observed := m.meanFilled()
	norm := math.NaN()
	fit, err := algorithm2(ctx, x, options, func(ctx context.Context, a mals.Alternation[T], alpha, beta T) (float64, error) {
		if math.IsNaN(norm) {
			norm = observedNorm(m.cut.Team, x.Data(), observed)
		}
		residual, err := m.cut.AddOrFail(a.Plan.Blend(ctx, observed, alpha, beta))
		return math.Sqrt(residual) / norm, err
	})
	return x, fit, err
}

// observedNorm returns the norm of the observed entries, or 1 if that is zero.
func observedNorm[T tensor.Float](team collective.Team, x []T, observed []bool) float64 {
	sum := 0.0
	for i, v := range x {
		if observed[i] {
			sum += float64(v) * float64(v)
		}
	}
	if sum = team.Add(sum); sum == 0 {
		return 1
	}
	return math.Sqrt(sum)
}

// recoverPaper is Algorithm 2 for any operator, from the solution of least norm.
func recoverPaper[T tensor.Float](ctx context.Context, op Operator[T], options mals.Options) (*Result[T], error) {
	shape := op.Shape()
	if err := memory.Check(fmt.Sprintf("recovering a %v tensor", shape), 5*tensorBytes[T](shape)); err != nil {
		return nil, err
	}
	engine, err := kernels.NewEngine[T](options.Engine)
	if err != nil {
		return nil, err
	}
	least, model, projected := tensor.New[T](shape), tensor.New[T](shape), tensor.New[T](shape)
	if err := op.Project(least); err != nil {
		return nil, err
	}
	size := engine.RMS(least.Data())
	if size == 0 {
		size = 1
	}
	// project takes the tensor in model, which is scale times the data's units, and leaves Π of it in projected.
	project := func(scale float64) (float64, error) {
		engine.Axpby(0, model.Data(), T(1/scale), model.Data())
		projected.CopyFrom(model)
		err := op.Project(projected)
		engine.Axpby(-1, projected.Data(), 1, model.Data())
		return engine.RMS(model.Data()) / size, err
	}

	return fromEachStart(options, func(o mals.Options) (*Result[T], error) {
		x := least.Clone()
		fit, stopped := algorithm2(ctx, x, o, func(ctx context.Context, a mals.Alternation[T], alpha, beta T) (float64, error) {
			if err := a.Plan.Expand(ctx, model); err != nil {
				return 0, err
			}
			distance, err := project(a.Scale)
			if err == nil {
				engine.Axpby(alpha*T(a.Scale), projected.Data(), beta, x.Data())
				a.Plan.DataChanged()
			}
			return distance, err
		})
		if fit == nil {
			return nil, stopped
		}
		if err := engine.Expand(context.WithoutCancel(ctx), model, tensor.ConvertModel[T](fit.Model)); err != nil {
			return nil, err
		}
		if fit.RelativeError, err = project(1); err != nil {
			return nil, err
		}
		return &Result[T]{Tensor: x, Result: *fit, ValidationError: math.NaN()}, stopped
	})
}
