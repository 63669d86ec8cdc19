package recovery

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// projected is the [als.Target] of an operator.
type projected[T tensor.Float] struct {
	*inverse[T]
	scale   float64          // from the data's units to those of x and the model
	x       *tensor.Dense[T] // what the sweeps read
	nearest *tensor.Dense[T] // the projection of the model at the last refresh, in the data's units
	push    []T              // the multipliers of the bounds, if there are any
}

// newTarget refuses a model that would not fit in memory.
func (p *inverse[T]) newTarget(kind tensor.Kind, rank int) (*projected[T], error) {
	shape := p.op.Shape()
	need := 3*p.engine.PlanMemory(kind, shape, rank) + 4*tensorBytes[T](shape)
	if err := memory.Check(fmt.Sprintf("a %v model of rank %d for a %v tensor", kind, rank, shape), need); err != nil {
		return nil, err
	}
	t := &projected[T]{inverse: p, scale: kernels.UnitScale[T](p.size), x: tensor.New[T](shape), nearest: p.least.Clone()}
	if p.bounded() {
		t.push = make([]T, shape.Len())
	}
	return t, nil
}

// norm returns the squared norm of the solution of least norm, in the working units.
func (t *projected[T]) norm() float64 {
	return (t.size * t.scale) * (t.size * t.scale) * float64(len(t.x.Data()))
}

func (t *projected[T]) Describe() als.Description[T] {
	d := als.Description[T]{X: t.x, Plan: kernels.PlanOptions{Changing: true}, Norm: t.norm(), Density: 1}
	if !t.bounded() { // a longer step would leave the bounds
		d.Density = min(max(t.count, 1)/float64(len(t.x.Data())), 1)
	}
	return d
}

func (t *projected[T]) Refresh(ctx context.Context, plan *kernels.Plan[T], request als.Request) (float64, error) {
	if err := plan.Expand(ctx, t.x); err != nil {
		return 0, err
	}
	x, nearest := t.x.Data(), t.nearest.Data()
	t.engine.Axpby(0, x, T(1/t.scale), x)
	distance, err := t.project(t.x, t.push)
	// The difference M − Π(M) is in x, and X = Π(M) + (1 − ω)·(M − Π(M)).
	t.engine.Axpby(T(t.scale), nearest, T((1-request.Relaxation)*t.scale), x)
	plan.DataChanged()
	return distance * distance * t.norm(), err
}

// project sets nearest to the projection of x, with a step towards the bounds if it is given their multipliers. It
// leaves the difference in x, and returns its relative size.
func (t *projected[T]) project(x *tensor.Dense[T], push []T) (distance float64, err error) {
	t.nearest.CopyFrom(x)
	if push != nil {
		_, err = t.pushInside(t.nearest, push)
	} else {
		err = t.op.Project(t.nearest)
	}
	return t.distance(x, t.nearest), err
}

// measure returns the relative distance of a model from the measurements, and leaves its projection in nearest.
func (t *projected[T]) measure(ctx context.Context, m *tensor.Model[float64]) (float64, error) {
	x := tensor.New[T](m.Shape())
	if err := t.engine.Expand(ctx, x, tensor.ConvertModel[T](m)); err != nil {
		return 0, err
	}
	return t.project(x, nil)
}

func (t *projected[T]) settings(o mals.Options) als.Settings {
	const defaultGamma = 1 // more gains nothing beside the long step on X, and can diverge with the multipliers of bounds
	return als.Settings{Lambda: als.RescaleLambda[T](o.Lambda, o.Kind, t.scale), Gamma: cmp.Or(o.Gamma, defaultGamma)}
}

// The defaults of package mals for the method Auto.
const defaultIterations, defaultTolerance = 1000, 1e-5

// recoverAuto is the accelerated method of package als, down to the chosen ridge.
func (p *inverse[T]) recoverAuto(ctx context.Context, o mals.Options, chosen choice) (*Result[T], error) {
	t, err := p.newTarget(o.Kind, o.Rank)
	if err != nil {
		return nil, err
	}
	fit, stopped := als.Fit(ctx, &als.Problem{
		Kind: o.Kind, Shape: p.op.Shape(), Rank: o.Rank, Scale: t.scale, Norm: t.norm(), Measure: t.measure,
		Levels:   []als.Level{als.NewLevel(p.engine, nil, func() als.Target[T] { return t })},
		Settings: t.settings(o), FinalRidge: chosen.ridge.Explained, KeepLast: true,
		Limits: als.Limits{Iterations: cmp.Or(o.Iterations, defaultIterations),
			Tolerance: cmp.Or(o.Tolerance, defaultTolerance), TargetError: o.TargetError},
		Init: cmp.Or(o.Init, chosen.model), Seed: o.Seed, Starts: max(o.Starts, 1), Progress: innerProgress(o),
	})
	if fit == nil {
		return nil, stopped
	}
	distance, err := t.measure(context.WithoutCancel(ctx), fit.Model)
	if err != nil {
		return nil, err
	}
	return &Result[T]{Tensor: t.nearest, Result: mals.Result{
		Model: fit.Model, RelativeError: distance, Iterations: fit.Iterations, Stop: mals.Stop(fit.Stop),
		LambdaRaises: fit.Raises, Flops: p.engine.Flops(), Backend: p.engine.Backend(), Threads: p.engine.Threads(),
	}}, stopped
}
