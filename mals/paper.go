package mals

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// fitPaper runs Algorithm 1 from each start.
func (p *problem[T]) fitPaper(ctx context.Context) (*als.Result, error) {
	best, err := als.BestOf(max(p.Starts, 1), p.progress(), func(start int, progress func(als.Progress)) (*als.Candidate[*als.Result], error) {
		d, err := p.newPaperDescent(ctx, start, false)
		if err != nil {
			return nil, err
		}
		result, err := (&als.Run{Descent: d, Limits: p.limits(), Progress: progress}).Finish(ctx)
		if result == nil {
			return nil, err
		}
		return &als.Candidate[*als.Result]{Value: result, Error: result.RelativeError, Model: result.Model.Clone,
			Final: result.Stop == als.Reached}, err
	})
	if best == nil {
		return nil, err
	}
	if err != nil {
		best.Value.Stop = als.Interrupted
	}
	return best.Value, err
}

// paperDescent is Algorithm 1, or with a step that changes the tensor, Algorithm 2.
type paperDescent[T tensor.Float] struct {
	*als.Sweeper[T]
	p     *problem[T]
	short *lossless[T] // or nil
	step  als.Step

	// update, if set, is Algorithm 2's step on X, and reported is the error that it last returned.
	update   func(context.Context) (float64, error)
	reported float64
}

// newPaperDescent begins from the given start if this is the first, and otherwise from a random one. A changing tensor
// must be in the working units.
func (p *problem[T]) newPaperDescent(ctx context.Context, start int, changing bool) (d *paperDescent[T], err error) {
	d = &paperDescent[T]{p: p}
	d.step = als.Step{Lambda: cmp.Or(als.RescaleLambda[T](p.Lambda, p.Kind, p.scale), defaultLambda), Gamma: p.Gamma}
	var model *tensor.Model[float64]
	if p.Init != nil && start == 0 {
		model = als.Rescale(p.Init.Clone(), p.scale)
	} else {
		model = als.Random[float64](p.Kind, p.cut.Shape, p.Rank, 1, rand.New(rand.NewPCG(p.Seed, uint64(start))))
	}

	x, options := p.x, kernels.PlanOptions{Scale: p.scale, SquaredNorm: p.ownNorm(), Changing: changing}
	if changing {
		options.Scale = 1
	} else if mode, worthwhile := p.longMode(); worthwhile {
		// A compression that fails or is interrupted is only a shortcut lost.
		if d.short, _ = p.compressLosslessly(ctx, mode, model); d.short != nil {
			x, model, options.Scale = tensor.Convert[T](d.short.x), d.short.shorten(model), 1
		}
	}
	d.Sweeper, err = als.NewSweeper(p.engine, x, tensor.ConvertModel[T](p.cut.Local(model)), options)
	if err := p.cut.Agree(err); err != nil {
		return nil, err
	}
	d.Cut, d.Guard = p.cut, als.Always
	if p.Lambda != 0 {
		d.Guard = als.AfterFailure
	}
	return d, nil
}

func (d *paperDescent[T]) Step(ctx context.Context) (stop als.Stop, err error) {
	if d.update != nil {
		if d.reported, err = d.update(ctx); err != nil {
			return als.Going, err
		}
	}
	change, err := d.Sweep(ctx, d.step)
	if change <= d.p.Tolerance {
		return als.Settled, err
	}
	return als.Going, err
}

func (d *paperDescent[T]) Estimate(ctx context.Context) float64 {
	if d.update != nil {
		return d.reported
	}
	residual, _ := als.Fixed[T]{Norm: d.p.ownNorm()}.Refresh(ctx, d.Plan, als.Request{}) // interrupted, it is the formula's
	estimate := d.relative(d.Cut.Add(residual))
	if d.short != nil && estimate < losslessFloor {
		if measured, err := d.Measure(ctx); err == nil {
			return measured
		}
	}
	return estimate
}

// relative turns a squared residual into a relative error.
func (d *paperDescent[T]) relative(residual float64) float64 {
	return math.Sqrt(residual / cmp.Or(d.p.norm(), 1))
}

func (d *paperDescent[T]) Model() *tensor.Model[float64] {
	model := d.Cut.Whole(tensor.ConvertModel[float64](d.Sweeper.Model))
	if d.short != nil {
		d.short.lengthen(model)
	}
	return als.Rescale(model, 1/d.p.scale)
}

func (d *paperDescent[T]) Measure(ctx context.Context) (float64, error) {
	if d.short != nil {
		return d.p.measure(ctx, d.Model())
	}
	residual, err := d.Cut.AddOrFail(d.Plan.Residual(ctx))
	return d.relative(residual), err
}

func (d *paperDescent[T]) Raises() int { return d.Sweeper.Raises }
