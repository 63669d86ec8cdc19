package compress

import (
	"context"
	"math/rand/v2"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// A sketch shortens the longer side of an unfolded matrix Z. Each vector along the shorter side is added, with a random
// sign, to one of a few buckets, so that the sketch S has E[S·Sᵀ] = Z·Zᵀ. This is CountSketch (Clarkson and Woodruff,
// "Low rank approximation and regression in input sparsity time", 2013). It costs one addition for each entry and,
// unlike a sample, cannot miss the few fibres that may carry the energy.
//
// For speed, the vectors are cut into strata, each a task with buckets of its own, and move in runs of neighbours.

const (
	// bucketsPerVector sizes a sketch by the vectors that are sought. The basis loses about its reciprocal more than the
	// best one would.
	bucketsPerVector = 32
	// stratumPerVector sizes a stratum likewise, so that it can hold all the directions if it alone has any energy.
	stratumPerVector = 2
	// leastFolding is the number of vectors in a bucket below which a large sketch would be too near a copy.
	leastFolding = 8
	// A run of vectors shares a sign, which makes the sketch of smooth data noisier. So it is no longer than the vector
	// kernels need, runEntries, and has few vectors beside a stratum's buckets.
	runEntries, mostInRun = 128, 32
	// shortRun is the number of entries below which a call of a vector kernel costs more than a plain loop.
	shortRun = 12
)

// folding sees the data as outer × before × along × after, and its sketch as before × buckets × after.
type folding[T tensor.Float] struct {
	data                        []T
	outer, before, along, after int
	strata, perStratum          int
}

// newFolding plans the sketch from which k vectors are to be found.
func newFolding[T tensor.Float](u unfolding[T], k int) folding[T] {
	f := folding[T]{data: u.data, outer: u.batch, before: u.n, along: u.faster, after: 1}
	if u.long {
		f = folding[T]{data: u.data, outer: 1, before: u.batch, along: u.n, after: u.faster}
	} else if u.faster == 1 {
		f = folding[T]{data: u.data, outer: 1, before: 1, along: u.batch, after: u.n}
	}
	const smallSketch = 1 << 20 // entries
	vectors := f.outer * f.along
	buckets := min(bucketsPerVector*k, vectors, max(vectors/leastFolding, smallSketch/(f.before*f.after), stratumPerVector*k))
	f.strata = max(buckets/(stratumPerVector*k), 1)
	f.perStratum = ceilDiv(buckets, f.strata)
	return f
}

func (f folding[T]) buckets() int { return f.strata * f.perStratum }

func (f folding[T]) sketchLen() int { return f.before * f.buckets() * f.after }

// sketch returns the sketch of an unfolding with a column for each bucket, and the sum of the squares of its entries.
func (w *workers[T]) sketch(ctx context.Context, u unfolding[T], k int) (s tensor.Matrix[T], squares float64, err error) {
	f, seed := newFolding(u, k), w.random.Uint64()
	sums := w.clearedSketch(f.sketchLen())
	squares, err = w.pool.Sum(ctx, f.strata, func(worker, stratum int) float64 {
		return f.foldStratum(ctx, w.each[worker], sums, stratum, rand.New(rand.NewPCG(seed, uint64(stratum))))
	})
	if err == nil {
		err = ctx.Err()
	}
	if byBucket := (unfolding[T]{data: sums, batch: f.before, n: f.buckets(), faster: f.after}); byBucket.slabs() == 1 {
		return byBucket.slab(0).T(), squares, err
	}
	folded, _ := tensor.FromSlice(sums, f.before, f.buckets(), f.after)
	return tensor.NewMatrix(f.before*f.after, f.buckets(), folded.Permute(0, 2, 1).RowMajor().Data()), squares, err
}

// clearedSketch returns n zeros in the place of the last sketch.
func (w *workers[T]) clearedSketch(n int) []T {
	if len(w.sketches) < n {
		w.sketches = w.arena.Make(n + n/4) // the next is often a little larger
	} else {
		clear(w.sketches[:n])
	}
	return w.sketches[:n]
}

// foldStratum adds a stratum to its buckets, and returns the sum of its squares. It deals the vectors out in rounds that
// begin at a random bucket, so that the buckets fill evenly and neighbours never share one.
func (f folding[T]) foldStratum(ctx context.Context, e *kernels.Engine[T], sums []T, stratum int, random *rand.Rand) (squares float64) {
	at, end := parallel.Span(f.outer*f.along, f.strata, stratum)
	longest := min(ceilDiv(runEntries, f.after), mostInRun)
	for at < end && ctx.Err() == nil {
		bucket := random.IntN(f.perStratum)
		for roundEnd := min(at+f.perStratum, end); at < roundEnd; {
			outer, index := at/f.along, at%f.along
			run := min(longest, roundEnd-at, f.along-index, f.perStratum-bucket)
			sign := T(1 - 2*random.IntN(2))
			from := f.data[(outer*f.before*f.along+index)*f.after:]
			to := sums[(stratum*f.perStratum+bucket)*f.after:]
			for row := range f.before {
				squares += addRun(e, sign, from[row*f.along*f.after:][:run*f.after], to[row*f.buckets()*f.after:][:run*f.after])
			}
			at, bucket = at+run, (bucket+run)%f.perStratum
		}
	}
	return squares
}

// addRun sets to ← to + sign·from, and returns ‖from‖².
func addRun[T tensor.Float](e *kernels.Engine[T], sign T, from, to []T) (squares float64) {
	if len(from) >= shortRun {
		e.Axpby(sign, from, 1, to)
		return e.Dot(from, from)
	}
	var sum T
	for i, v := range from {
		to[i] += sign * v
		sum += v * v
	}
	return float64(sum)
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }
