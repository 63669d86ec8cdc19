package mals

import (
	"context"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// fitAuto runs the accelerated method of package als, with the shortcuts that suit the tensor.
func (p *problem[T]) fitAuto(ctx context.Context) (*als.Result, error) {
	levels, whole, err := p.levels()
	if err != nil {
		return nil, err
	}
	fit := &als.Problem{
		Kind: p.Kind, Shape: p.cut.Shape, Rank: p.Rank, Scale: p.scale, Norm: p.norm(), Levels: levels,
		Measure: func(ctx context.Context, m *tensor.Model[float64]) (float64, error) {
			return whole.Measure(ctx, als.Rescale(m.Clone(), p.scale))
		},
		Settings: als.Settings{Lambda: als.RescaleLambda[T](p.Lambda, p.Kind, p.scale), Gamma: p.Gamma, Nonnegative: p.Nonnegative},
		Limits:   p.limits(), Init: p.Init, Seed: p.Seed, GiveUp: p.giveUp, Progress: p.progress(),
	}
	fit.Starts, fit.Entrants = p.starts()
	if p.Nonnegative && p.Init != nil {
		fit.Init = als.Clip(p.Init.Clone())
	}
	result, err := als.Fit(ctx, fit)
	if result != nil && p.Kind == tensor.CP {
		arrangeComponents(result.Model)
	}
	return result, err
}

// levels returns the ways to sweep, the cheapest first, and the level of the whole tensor in its own precision. That is
// the last of them, unless the tensor has a core and is too large to be read again and again.
func (p *problem[T]) levels() (levels []als.Level, whole als.Level, err error) {
	whole = als.NewLevel(p.engine, nil, func() als.Target[T] {
		if p.gaps != nil {
			return gappyTarget[T](p)
		}
		return p.complete()
	})
	// The first levels sweep on the core if there is one.
	var subspace als.Subspace
	cut, x, scale, norm, loss := p.cut, p.x, p.scale, p.ownNorm(), 0.0
	if c := p.core; c != nil {
		subspace, cut, x, scale, norm, loss = c, c.cut, c.Core, 1, c.ownNorm, c.loss
	}

	if p.singlePays(x) {
		if p.single, err = kernels.NewEngine[float32](p.Engine); err != nil {
			return nil, whole, err
		}
		levels = append(levels, als.NewLevel(p.single, subspace, func() als.Target[float32] {
			if p.gaps != nil {
				return gappyTarget[float32](p)
			}
			return fixed(cut, scaledSingle(x, scale), 1, norm, loss)
		}))
	}
	if p.core != nil {
		levels = append(levels, als.NewLevel(p.engine, subspace, func() als.Target[T] { return fixed(cut, x, scale, norm, loss) }))
	}
	if p.core == nil || !p.paged {
		levels = append(levels, whole)
	}
	return levels, whole, nil
}

// singleLimit is the size in bytes of the largest tensor that gets a float32 copy.
const singleLimit = 128 << 20

// singlePays reports whether there is a precision to drop, and room for the copy. Only a model that has been under a
// ridge is conditioned well enough for it, which rules out a Tucker model.
func (p *problem[T]) singlePays(x *tensor.Dense[T]) bool {
	bytes, denormal := 8*float64(x.Shape().Len()), p.rms*p.scale < 0.5 // too small for any scale to bring to 1
	return p.cut.All(precision.Bytes[T]() == 8 && p.Kind != tensor.Tucker && !denormal &&
		bytes <= singleLimit && memory.Check("a copy", 4*bytes) == nil)
}

// scaledSingle returns scale·x in float32.
func scaledSingle[T tensor.Float](x *tensor.Dense[T], scale float64) *tensor.Dense[float32] {
	y := tensor.NewLike[float32](x)
	to := y.Data()[:len(x.Data())]
	for i, v := range x.Data() {
		to[i] = float32(scale * float64(v))
	}
	return y
}
