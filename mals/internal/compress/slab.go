package compress

import (
	"context"
	"slices"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Across processes, each sketches its own slab, and the sketches side by side are one of the whole. They never travel:
// only the few vectors of the subspace iteration do. The fibres of the two other modes lie within a slab, so each process
// projects its own. The cut mode comes last, when the slabs have shrunk, since its projection is a sum over them.

// slabStages returns the modes to compress in their order, or none unless the slabs store their fibres in one order.
func slabStages[T tensor.Float](x *tensor.Dense[T], options Options) (modes []tensor.Mode) {
	cut, order := options.Cut, storageOrder(x)
	others := slices.DeleteFunc(order[:], func(m tensor.Mode) bool { return m == cut.Mode })
	if rising := others[0] < others[1]; cut.All(rising) == cut.All(!rising) {
		return nil
	}
	for _, mode := range []tensor.Mode{others[1], others[0], cut.Mode} {
		if options.Core[mode] < cut.Shape[mode] {
			modes = append(modes, mode)
		}
	}
	return modes
}

// unfoldSlab is unfold for a slab. The side that is sketched must be the one that the processes share out.
func unfoldSlab[T tensor.Float](x *tensor.Dense[T], mode tensor.Mode, cut collective.Cut) unfolding[T] {
	u := unfold(x, mode)
	u.long = mode == cut.Mode
	return u
}

// slabFits is Fits for a slab.
func slabFits[T tensor.Float](x *tensor.Dense[T], options Options) bool {
	modes, cut := slabStages(x, options), options.Cut
	if len(modes) == 0 {
		return false
	}
	first, k := modes[0], options.Core[modes[0]]
	entries := 2 * float64(newFolding(unfoldSlab(x, first, cut), k).sketchLen())
	if first != cut.Mode {
		entries += results * float64(x.Shape().Len()) * float64(k) / float64(cut.Shape[first])
	}
	const coreCopies = 4 // this process's part, and what it adds to another's, which travels in float64
	entries += coreCopies*float64(cut.Resized(options.Core).Own().Len()) + basesLen(cut.Shape, options.Core)
	return cut.All(entries*float64(precision.Bytes[T]()) <= options.Room)
}

// compressSlab is Tensor for a slab.
func (w *workers[T]) compressSlab(ctx context.Context, x *tensor.Dense[T], options Options) (*Result[T], error) {
	result, scale, cut := &Result[T]{}, 0.0, options.Cut
	for _, mode := range slabStages(x, options) {
		u := unfoldSlab(x, mode, cut)
		sketch, squares, err := w.sketch(ctx, u, options.Core[mode])
		if err := cut.Agree(err); err != nil {
			return nil, err
		}
		norm := cut.Add(squares)
		if scale == 0 {
			if usable, err := w.survey(ctx, result, x, squares); !usable {
				return result, err
			}
			scale, norm = kernels.UnitScale[T](result.RMS), float64(cut.Shape.Len())
		}
		var missed float64
		if result.Bases[mode], missed, err = w.basis(ctx, u, sketch, T(scale), options.Core[mode]); err != nil {
			return nil, err
		}
		if mode == cut.Mode {
			x, err = w.projectAcross(ctx, x, result.Bases, T(scale), cut.Resized(options.Core))
		} else {
			x, err = w.projectChecked(ctx, x, mode, u, result.Bases, T(scale), norm, missed)
		}
		if err != nil {
			return nil, err
		}
		scale, w.paged = 1, false
	}
	result.Core, result.Flops = x, w.flops()
	return result, nil
}

// projectAcross returns this process's slab of scale·x projected along the cut mode. The slabs are summed one at a time,
// so that no process holds the whole core.
func (w *workers[T]) projectAcross(ctx context.Context, x *tensor.Dense[T], bases [3]tensor.Matrix[T], scale T,
	core collective.Cut) (*tensor.Dense[T], error) {
	mode := w.cut.Mode
	top, bottom := w.cut.Span(w.cut.Rank())
	basis, own := bases[mode], tensor.New[T](core.Own())
	for rank := range core.Size() {
		first, end := core.Span(rank)
		if first == end {
			continue
		}
		bases[mode] = basis.Block(top, first, bottom-top, end-first)
		y := projectedLike(x, []tensor.Mode{mode}, bases)
		if err := w.cut.Agree(w.project(ctx, y.Data(), unfold(x, mode), bases[mode], scale)); err != nil {
			return nil, err
		}
		y = collective.CutBack(core, collective.CutFirst(core, y).RowMajor()) // long runs, however thin the slab
		if collective.SumTo(core.Team, rank, y.Data()); rank == core.Rank() {
			own = y
		}
	}
	return own, nil
}
