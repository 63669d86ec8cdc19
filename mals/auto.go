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
	levels, err := p.levels()
	if err != nil {
		return nil, err
	}
	return als.Fit(ctx, &als.Problem{
		Kind: p.Kind, Shape: p.x.Shape(), Rank: p.Rank, Scale: p.scale, Norm: p.norm(), Levels: levels, Measure: p.measure,
		Settings: als.Settings{Lambda: als.RescaleLambda[T](p.Lambda, p.Kind, p.scale), Gamma: p.Gamma},
		Limits:   p.limits(), Init: p.Init, Seed: p.Seed, Starts: p.Starts, GiveUp: p.giveUp, Progress: p.progress(),
	})
}

// levels returns the ways to sweep, the cheapest first.
func (p *problem[T]) levels() (levels []als.Level, err error) {
	if p.singlePays() {
		if p.single, err = kernels.NewEngine[float32](p.Engine); err != nil {
			return nil, err
		}
		levels = append(levels, als.NewLevel(p.single, nil, func() als.Target[float32] {
			return als.Fixed[float32]{X: scaledSingle(p.x, p.scale), Scale: 1, Norm: p.norm()}
		}))
	}
	return append(levels, als.NewLevel(p.engine, nil, func() als.Target[T] {
		return als.Fixed[T]{X: p.x, Scale: p.scale, Norm: p.norm()}
	})), nil
}

// singleLimit is the size in bytes of the largest tensor that gets a float32 copy.
const singleLimit = 128 << 20

// singlePays reports whether there is a precision to drop, and room for the copy. Only a model that has been under a
// ridge is conditioned well enough for it, which rules out a Tucker model.
func (p *problem[T]) singlePays() bool {
	bytes, denormal := 8*float64(p.x.Shape().Len()), p.rms*p.scale < 0.5 // too small for any scale to bring to 1
	return precision.Bytes[T]() == 8 && p.Kind != tensor.Tucker && !denormal &&
		bytes <= singleLimit && memory.Check("a copy", 4*bytes) == nil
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
