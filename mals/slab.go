package mals

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/kernels"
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
	if err = cut.Agree(err); err == nil && !cut.Alone() {
		if own := o.fingerprint(); !cut.All(own == cut.Text(collective.Leader, own)) {
			err = errors.New("the processes have different options or starts; do all see the same files?")
		}
	}
	return ctx, cut, err
}

// fingerprint describes the options that all processes must have in common.
func (o Options) fingerprint() string {
	start := crc32.NewIEEE()
	if o.Init != nil {
		for _, block := range o.Init.Blocks() {
			binary.Write(start, binary.LittleEndian, block) // to memory
		}
	}
	gaps := o.Observed != nil
	o = o.withDefaults()
	o.Init, o.Observed, o.Slab, o.Engine, o.Progress = nil, nil, nil, kernels.Options{}, nil
	return fmt.Sprint(o, gaps, start.Sum32())
}

// fixed returns the target of a complete tensor that the processes hold under a cut. Norm is this process's part of its
// squared norm, and loss what a projection has taken from the whole.
func fixed[T tensor.Float](cut collective.Cut, x *tensor.Dense[T], scale, norm, loss float64) als.Target[T] {
	share := loss / float64(cut.Size())
	return als.OnSlab[T](cut, als.Fixed[T]{X: x, Scale: scale, Norm: norm + share, Loss: share})
}
