package mals

import (
	"cmp"
	"context"
	"math"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/tensor"
)

// Fit returns the model of the given rank that is nearest to x in the least-squares sense, as far as it can find one.
//
// The method Auto compresses a large tensor, tries several starts on the core, and sweeps on the whole tensor only as
// far as the tolerance or the target needs. It reads a mapped file that is larger than memory at most four times.
// It returns the terms of a CP model in the order of falling norm, with signs that make most of each column positive.
//
// Fit refuses a tensor with a NaN ([tensor.ErrMissing]) unless [Options].Observed is set, one with an infinity
// ([tensor.ErrInfinite]), and a run that would not fit in memory ([tensor.ErrMemory]). If ctx ends first, it returns the
// best result so far together with ctx.Err(); there is none if that happens before the first sweep on a large tensor.
func Fit[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options) (*Result, error) {
	ctx, cut, err := options.join(ctx, x.Shape())
	if err != nil {
		return nil, err
	}
	p, err := newProblem(cut, x, options)
	if err != nil {
		return nil, err
	}
	return p.fit(ctx)
}

func (p *problem[T]) fit(ctx context.Context) (*Result, error) {
	if err := p.survey(ctx); err != nil {
		return nil, err
	}
	var result *als.Result
	var err error
	switch {
	case p.rms == 0:
		result = &als.Result{Model: tensor.NewModel[float64](p.Kind, p.cut.Shape, p.Rank), Stop: als.Exact}
	case p.exact():
		result = p.fitExactly()
	case p.Method == Paper:
		result, err = p.fitPaper(ctx)
	default:
		result, err = p.fitAuto(ctx)
	}
	return p.sign(result), err
}

// fitExactly returns the model that holds the entries themselves. No non-negative model is nearer than the one that
// holds the positive entries.
func (p *problem[T]) fitExactly() *als.Result {
	result := &als.Result{Model: tensor.ConvertModel[float64](tensor.ExactTriple(collective.Tensor(p.cut, p.x))), Stop: als.Exact}
	if !p.Nonnegative {
		return result
	}
	als.Clip(result.Model)
	result.RelativeError = negativeShare(p.cut, p.x, nil)
	if p.TargetError > 0 && result.RelativeError > p.TargetError {
		result.Stop = als.TargetMissed
	}
	return result
}

// negativeShare returns the norm of the negative entries over that of all, among those that a mask, if any, marks. No
// non-negative model has a lower relative error.
func negativeShare[T tensor.Float](cut collective.Cut, x *tensor.Dense[T], mask *tensor.Mask) float64 {
	var negative, all float64
	for at, entry := range x.Data() {
		if mask != nil {
			if i := x.Index(at); entry != entry || !mask.At(i[0], i[1], i[2]) {
				continue
			}
		}
		negative, all = math.Hypot(negative, min(float64(entry), 0)), math.Hypot(all, float64(entry))
	}
	return cut.Hypot(negative) / cmp.Or(cut.Hypot(all), 1)
}
