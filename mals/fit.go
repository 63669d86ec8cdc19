package mals

import (
	"context"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/tensor"
)

// Fit returns the model of the given rank that is nearest to x in the least-squares sense, as far as it can find one.
//
// It refuses a tensor with a NaN ([tensor.ErrMissing]) or an infinity ([tensor.ErrInfinite]), and a run that would not
// fit in memory ([tensor.ErrMemory]). If ctx ends first, Fit returns the best result so far together with ctx.Err();
// there is none if that happens during the first pass over a very large tensor.
func Fit[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options) (*Result, error) {
	p, err := newProblem(ctx, x, options)
	if err != nil {
		return nil, err
	}
	return p.fit(ctx)
}

func (p *problem[T]) fit(ctx context.Context) (*Result, error) {
	var result *als.Result
	var err error
	switch {
	case p.rms == 0:
		result = &als.Result{Model: tensor.NewModel[float64](p.Kind, p.x.Shape(), p.Rank), Stop: als.Exact}
	case p.exact():
		result = &als.Result{Model: tensor.ConvertModel[float64](tensor.ExactTriple(p.x)), Stop: als.Exact}
	case p.Method == Paper:
		result, err = p.fitPaper(ctx)
	default:
		result, err = p.fitAuto(ctx)
	}
	return p.sign(result), err
}
