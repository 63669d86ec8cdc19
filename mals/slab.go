package mals

import (
	"context"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/tensor"
)

// join validates a tensor and its options on every process that has a slab of it, and returns the context that is to take
// the place of ctx.
func (o Options) join(ctx context.Context, own tensor.Shape) (context.Context, collective.Cut, error) {
	ctx, cut, err := collective.Join(ctx, o.Slab, own)
	if err != nil {
		return ctx, cut, err
	}
	if err = cut.Shape.Validate(); err == nil {
		err = o.Validate(own)
	}
	return ctx, cut, cut.Agree(err)
}

// fixed returns the target of a complete tensor that the processes hold under a cut. Norm is this process's part of its
// squared norm, and loss what a projection has taken from the whole.
func fixed[T tensor.Float](cut collective.Cut, x *tensor.Dense[T], scale, norm, loss float64) als.Target[T] {
	share := loss / float64(cut.Size())
	return als.OnSlab[T](cut, als.Fixed[T]{X: x, Scale: scale, Norm: norm + share, Loss: share})
}
