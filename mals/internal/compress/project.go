package compress

import (
	"context"
	"iter"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// stretch is about the number of entries that the workers read together before they go on. It keeps the reading of a
	// file that is larger than memory in order.
	stretch = 1 << 22
	// A task takes so many rows of a product. The most repay the packing of its other operand, and the fewest fill a tile.
	mostRows, fewestRows = 512, 16
	// leastTasks is the number of tasks for which a product's rows are cut finer.
	leastTasks = 16
	// leastDepth is the number of steps that repay loading and storing a product's result.
	leastDepth = 128
)

// projectChecked returns scale·x projected along a mode, given the share of its squared norm that the basis should miss.
//
// A sketch can mislead: two of a few strong fibres may share a bucket. If the projection loses much more than that
// share, a step of subspace iteration on the tensor itself, U ← Z·Zᵀ·U, repairs the basis in place. For a paged tensor
// that product is formed beside the first projection, in case it is needed, since a pass costs more than it does.
func (w *workers[T]) projectChecked(ctx context.Context, x *tensor.Dense[T], mode tensor.Mode, bases [3]tensor.Matrix[T],
	scale T, norm, missed float64) (*tensor.Dense[T], error) {
	u, basis, y := unfoldToSketch(x, mode, w.cut), bases[mode], projectedLike(x, []tensor.Mode{mode}, bases)
	if u.long { // its basis came from the tensor itself
		return y, w.project(ctx, y.Data(), u, basis, scale)
	}
	product, eager := w.newMatrix(basis.Rows, basis.Cols), w.paged
	for first, part := range u.stretches() {
		projected := y.Data()[first*basis.Cols:]
		if err := w.project(ctx, projected, part, basis, scale); err != nil {
			return nil, err
		}
		if eager {
			if err := w.combineFibres(ctx, product, part, projected, scale); err != nil {
				return nil, err
			}
		}
	}
	if w.lostAtMost(y, norm, misleading*missed) {
		return y, nil
	}
	if !eager {
		if err := w.combineFibres(ctx, product, u, y.Data(), scale); err != nil {
			return nil, err
		}
	}
	collective.SumTo(w.cut.Team, collective.Leader, product.Data)
	w.all.Copy(basis, 1, w.orthonormalColumns(ctx, w.transposed(product)))
	return y, w.project(ctx, y.Data(), u, basis, scale)
}

// lostAtMost reports whether the projection y lacks no more than a share of the squared norm, as far as that can be told.
func (w *workers[T]) lostAtMost(y *tensor.Dense[T], norm, share float64) bool {
	const resolution = 64 // in units of rounding, of a difference of norms
	return 1-w.cut.Add(w.all.Dot(y.Data(), y.Data()))/norm < share+resolution*precision.Epsilon[T]()
}

// misleading is the ratio of the loss to the sketch's account of it at which a basis is repaired. On pictures
// and fields it is near 1.
const misleading = 1.5

// projectTwice returns scale·x projected along its two fastest modes.
func (w *workers[T]) projectTwice(ctx context.Context, x *tensor.Dense[T], modes []tensor.Mode, bases [3]tensor.Matrix[T], scale T) (*tensor.Dense[T], error) {
	u, basis, y := unfold(x, modes[0]), bases[modes[0]], projectedLike(x, modes, bases)
	// A few slices of the slowest mode go through both projections at a time, so that the first result is never whole.
	second := bases[modes[1]]
	slices, sliceIn, sliceOut := u.batch/second.Rows, second.Rows*u.n, basis.Cols*second.Cols
	const betweenEach = 1 << 16 // entries for each worker, which stay in its cache
	step := min(ceilDiv(betweenEach, second.Rows*basis.Cols), slices)
	between := make([][]T, w.pool.Workers())
	return y, w.pool.Run(ctx, ceilDiv(slices, step), func(worker, task int) {
		if between[worker] == nil {
			between[worker] = aligned.Make[T](step * second.Rows * basis.Cols)
		}
		e, first := w.each[worker], task*step
		count := min(step, slices-first)
		half := tensor.NewMatrix(count*second.Rows, basis.Cols, between[worker])
		e.Gemm(scale, tensor.NewMatrix(half.Rows, u.n, u.data[first*sliceIn:]), basis, 0, half)
		for i := range count {
			e.Gemm(1, half.Block(i*second.Rows, 0, second.Rows, half.Cols).T(), second, 0,
				tensor.NewMatrix(basis.Cols, second.Cols, y.Data()[(first+i)*sliceOut:]))
		}
	})
}

// projectedLike returns room for the projection of x along some modes, each of which in turn becomes the fastest.
func projectedLike[T tensor.Float](x *tensor.Dense[T], modes []tensor.Mode, bases [3]tensor.Matrix[T]) *tensor.Dense[T] {
	shape, order := x.Shape(), storageOrder(x)
	for _, mode := range modes {
		shape[mode] = bases[mode].Cols
		for i := range 2 {
			if order[i] == mode {
				order[i], order[i+1] = order[i+1], mode
			}
		}
	}
	y, _ := tensor.FromSlice(aligned.Make[T](shape.Len()), shape[order[0]], shape[order[1]], shape[order[2]])
	var inverse [3]tensor.Mode
	for place, mode := range order {
		inverse[mode] = tensor.Mode(place)
	}
	return y.Permute(inverse[0], inverse[1], inverse[2])
}

// project sets dst ← scale·Zᵀ·basis, for the unfolded matrix Z. The tensor is the operand whose entries the kernels
// broadcast, so it is read in place however short its fibres are.
func (w *workers[T]) project(ctx context.Context, dst []T, u unfolding[T], basis tensor.Matrix[T], scale T) error {
	slabs, depth := u.slabs(), u.n
	if u.faster > 1 && slabs < leastTasks { // the tasks of one slab would each run through the whole of it
		depth = max(stretch/u.faster, leastDepth)
	}
	parts := rowTasks(u.slab(0).Cols, slabs)
	for first, beta := 0, T(0); first < u.n; first, beta = first+depth, 1 {
		steps := min(depth, u.n-first)
		err := w.pool.Run(ctx, slabs*parts, func(worker, task int) {
			index := task / parts
			a := u.slab(index)
			i, end := parallel.Span(a.Cols, parts, task%parts)
			c := tensor.NewMatrix(end-i, basis.Cols, dst[(index*a.Cols+i)*basis.Cols:])
			w.each[worker].Gemm(scale, a.Block(first, i, steps, end-i).T(), basis.Block(first, 0, steps, basis.Cols), beta, c)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// combineFibres adds scale·Z·W to sums, for the unfolded matrix Z and the row-major weights W.
func (w *workers[T]) combineFibres(ctx context.Context, sums tensor.Matrix[T], u unfolding[T], weights []T, scale T) error {
	parts := rowTasks(u.n, 1)
	for first, part := range u.stretches() {
		err := w.pool.Run(ctx, parts, func(worker, task int) {
			i, end := parallel.Span(u.n, parts, task)
			for index := range part.slabs() {
				a := part.slab(index)
				b := tensor.NewMatrix(a.Cols, sums.Cols, weights[(first+index*a.Cols)*sums.Cols:])
				w.each[worker].Gemm(scale, a.Block(i, 0, end-i, a.Cols), b, 1, sums.Block(i, 0, end-i, sums.Cols))
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// stretches yields parts of an unfolding that lie one after another, each with the number of its first fibre.
func (u unfolding[T]) stretches() iter.Seq2[int, unfolding[T]] {
	return func(yield func(int, unfolding[T]) bool) {
		step := max(stretch/(u.n*u.faster), ceilDiv(leastDepth, u.faster))
		for first := 0; first < u.batch; first += step {
			part := u
			part.data, part.batch = u.data[first*u.n*u.faster:], min(step, u.batch-first)
			if !yield(first*u.faster, part) {
				return
			}
		}
	}
}

// rowTasks returns the number of tasks for the rows of each of a batch of products.
func rowTasks(rows, batch int) int {
	return max(ceilDiv(rows, mostRows), min(ceilDiv(leastTasks, batch), rows/fewestRows))
}
