package compress

import (
	"context"

	"github.com/tripledecomp/triple/tensor"
)

// The projection along the fastest mode alone may take tens of megabytes, and where page faults are dear, touching that
// much fresh memory takes as long as all the arithmetic. So the middle mode first tries a basis from a sample of the
// slices, with which both modes are projected in one pass. A sample can miss the slices that carry the energy. The
// projection then loses more than the sample foretold, and the modes are cut one after another after all.

const (
	// leastSpared is the number of entries from which a result is worth sparing.
	leastSpared = 1 << 20
	// The sample is projected twice, so it is at most one slice in so many.
	slicesPerSampled = 4
	// misleadingSample is stricter than misleading, since it is held against the losses of two modes together.
	misleadingSample = 1.25
)

// sampleSize returns the number of slices to sample, if the stages begin with the two fastest modes and a sample pays
// for those. Otherwise it is 0, as it is for a slab.
func sampleSize[T tensor.Float](x *tensor.Dense[T], stages [][]tensor.Mode, options Options) int {
	order := storageOrder(x)
	slow, middle, fast := order[0], order[1], order[2]
	if options.Paged || !options.Cut.Alone() || len(stages) < 2 || len(stages[0]) > 1 || stages[0][0] != fast || stages[1][0] != middle {
		return 0
	}
	shape, core := x.Shape(), options.Core
	count := ceilDiv(bucketsPerVector*core[middle], core[fast])
	if count*slicesPerSampled > shape[slow] || shape[slow]*shape[middle]*core[fast] < leastSpared || unfold(x, fast).long {
		return 0
	}
	return count
}

// projectBySample returns scale·x projected along its two fastest modes, and sets the basis of the middle one. Missed
// is the share of the squared norm that the fastest one's should miss. The result is nil if the sample was misleading.
func (w *workers[T]) projectBySample(ctx context.Context, x *tensor.Dense[T], count, k int, bases *[3]tensor.Matrix[T],
	scale T, missed float64) (*tensor.Dense[T], error) {
	order := storageOrder(x)
	slices, rows, first := x.Shape()[order[0]], x.Shape()[order[1]], bases[order[2]]
	sample := tensor.NewMatrix(rows, count*first.Cols, w.clearedSketch(rows*count*first.Cols))
	err := w.pool.Run(ctx, count, func(worker, task int) {
		index := (2*task + 1) * slices / (2 * count) // evenly spread, which suits data that changes slowly
		slice := tensor.NewMatrix(rows, first.Rows, x.Data()[index*rows*first.Rows:])
		w.each[worker].Gemm(scale, slice, first, 0, sample.Block(0, task*first.Cols, rows, first.Cols))
	})
	if err != nil {
		return nil, err
	}
	vectors, alsoMissed := w.dominantRows(ctx, sample, k)
	bases[order[1]] = w.orthonormalColumns(ctx, vectors)
	y, err := w.projectTwice(ctx, x, []tensor.Mode{order[2], order[1]}, *bases, scale)
	if err != nil || !w.lostAtMost(y, float64(len(x.Data())), misleadingSample*(missed+alsoMissed)) {
		return nil, err
	}
	return y, nil
}
