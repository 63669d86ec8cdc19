package compress

import (
	"context"
	"slices"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// Across processes, each sketches its own slab, and the sketches side by side are one of the whole. They never travel:
// only the few vectors of the subspace iteration do. The fibres of the two other modes lie within a slab, so each process
// projects its own. The cut mode comes last, when the slabs have shrunk, since its projection is a sum over them.

// slabStages is stages for a slab, with one mode in each. There are none unless the slabs store their fibres in one order,
// and every process has the room.
func slabStages[T tensor.Float](x *tensor.Dense[T], options Options) (all [][]tensor.Mode) {
	cut, order := options.Cut, storageOrder(x)
	others := slices.DeleteFunc(order[:], func(m tensor.Mode) bool { return m == cut.Mode })
	if rising := others[0] < others[1]; cut.All(rising) == cut.All(!rising) {
		return nil
	}
	for _, mode := range []tensor.Mode{others[1], others[0], cut.Mode} {
		if options.Core[mode] < cut.Shape[mode] {
			all = append(all, []tensor.Mode{mode})
		}
	}
	if all == nil || !cut.All(slabMemoryNeed(x, all[0][0], options) <= options.Room) {
		return nil
	}
	return all
}

// slabMemoryNeed is memoryNeed for a slab.
func slabMemoryNeed[T tensor.Float](x *tensor.Dense[T], first tensor.Mode, options Options) float64 {
	cut, k := options.Cut, options.Core[first]
	entries := 2 * float64(newFolding(unfoldToSketch(x, first, cut), k).sketchLen())
	if first != cut.Mode {
		entries += results * float64(x.Shape().Len()) * float64(k) / float64(cut.Shape[first])
	}
	const coreCopies = 4 // this process's part, and what it adds to another's, which travels in float64
	entries += coreCopies*float64(cut.Resized(options.Core).Own().Len()) + basesLen(cut.Shape, options.Core)
	return entries * float64(precision.Bytes[T]())
}

// unfoldToSketch is unfold, but of a slab the side to sketch must be the one that the processes share out.
func unfoldToSketch[T tensor.Float](x *tensor.Dense[T], mode tensor.Mode, cut collective.Cut) unfolding[T] {
	u := unfold(x, mode)
	if !cut.Alone() {
		u.long = mode == cut.Mode
	}
	return u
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
