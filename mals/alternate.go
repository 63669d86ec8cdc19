package mals

import (
	"cmp"
	"context"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Alternation is the state of [Alternate] between two sweeps.
type Alternation[T tensor.Float] struct {
	// Plan holds the tensor and the current model, both Scale times the data's units.
	Plan  *kernels.Plan[T]
	Scale float64
	// Lambda and Gamma are the options' λ, as it stands, and γ, or else their defaults.
	Lambda, Gamma float64
}

// Alternate is the frame of Algorithm 2: it runs Algorithm 1 from one start, and before each sweep it calls update,
// which changes x in place, tells the plan, and returns the error to report as progress and to hold against a target.
// Package recovery is built on it.
//
// During the run x is scaled in place. On return it is the last iterate, in its own units again to rounding, and the result's error
// is the model's against it. The options' Method and Starts have no effect. With a Slab, the plan holds this process's
// slab and its own rows of the cut mode's factor, and update must return the same on every process.
func Alternate[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options, update func(context.Context, Alternation[T]) (float64, error)) (*Result, error) {
	options.Method = Paper
	ctx, cut, err := options.join(ctx, x.Shape())
	if err != nil {
		return nil, err
	}
	p, err := newProblem(cut, x, options)
	if err != nil {
		return nil, err
	}
	if err := p.survey(ctx); err != nil {
		return nil, err
	}
	p.engine.Axpby(0, x.Data(), T(p.scale), x.Data())
	defer p.engine.Axpby(0, x.Data(), T(1/p.scale), x.Data())

	d, err := p.newPaperDescent(ctx, 0, true)
	if err != nil {
		return nil, err
	}
	state := Alternation[T]{Plan: d.Plan, Scale: p.scale, Lambda: cmp.Or(p.Lambda, defaultLambda), Gamma: p.Gamma}
	d.update = func(ctx context.Context) (float64, error) { return update(ctx, state) }
	result, err := (&als.Run{Descent: d, Limits: p.limits(), Progress: p.progress()}).Finish(ctx)
	return p.sign(result), err
}
