// Package compress projects a tensor on a small orthonormal basis in each mode, X ≈ core ×₁ U₁ ×₂ U₂ ×₃ U₃.
//
// An unfolding of a model has no higher rank than a factor has columns. So a model can be fitted to the core and
// lifted, and its squared error is that on the core plus what the projection lost (Bro and Andersson, "Improving the
// speed of multiway algorithms, part II: compression", 1998).
//
// The modes are cut one after another, each from the result of the last (Vannieuwenhoven, Vandebril and Meerbergen,
// "A new truncation strategy for the higher-order singular value decomposition", 2012). A basis comes from a sketch
// to which every entry adds, or from a sample that is checked.
// As a rule the tensor is read twice from front to back, and a paged one at most three times.
package compress

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// Options says how far to compress, and with what.
type Options struct {
	// Core is the shape of the result. A mode that keeps its size is left as it is.
	Core tensor.Shape
	// Room is the most bytes that the work may take.
	Room float64
	// Paged says that the tensor does not stay in memory from one pass to the next.
	Paged  bool
	Seed   uint64
	Engine kernels.Options
	// Cut is set if the tensor is one process's slab. Core is then the shape of the whole result, and all is collective.
	Cut collective.Cut
}

// Result is a compressed tensor.
type Result[T tensor.Float] struct {
	// RMS is that of the tensor, as [kernels.Engine.RMS] gives it, and OwnRMS that of this process's slab.
	RMS, OwnRMS float64
	// Core is the projection of the tensor times [kernels.UnitScale] of its RMS. It is nil if that RMS is zero, not
	// finite, or so near either that sums of entries are not safe. With a cut, it is this process's slab under
	// [collective.Cut.Resized], and the bases are those of the whole.
	Core *tensor.Dense[T]
	// Bases holds for each mode a matrix with orthonormal columns, or an empty one if the mode was left as it is.
	Bases [3]tensor.Matrix[T]
	// Flops counts the operations of the products.
	Flops float64
}

// Tensor compresses x. The options must have passed [Fits]. The result has the same bits on any number of threads.
func Tensor[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options) (*Result[T], error) {
	w, err := newWorkers[T](options)
	if err := options.Cut.Agree(err); err != nil {
		return nil, err
	}
	result, scale := &Result[T]{}, 0.0
	left := stages(x, options)
	sampled := sampleSize(x, left, options)
	for ; len(left) > 0; left = left[1:] {
		stage := left[0]
		var norm, missed float64
		for _, mode := range stage {
			u := unfoldToSketch(x, mode, w.cut)
			sketch, squares, err := w.sketch(ctx, u, options.Core[mode])
			if err := w.cut.Agree(err); err != nil {
				return nil, err
			}
			if norm = w.cut.Add(squares); scale == 0 {
				if usable, err := w.survey(ctx, result, x, squares); !usable {
					return result, err
				}
				scale, norm = kernels.UnitScale[T](result.RMS), float64(w.cut.Count(len(x.Data())))
			}
			if result.Bases[mode], missed, err = w.basis(ctx, u, sketch, T(scale), options.Core[mode]); err != nil {
				return nil, err
			}
		}
		var y *tensor.Dense[T]
		if sampled > 0 {
			y, err = w.projectBySample(ctx, x, sampled, options.Core[left[1][0]], &result.Bases, T(scale), missed)
		}
		switch {
		case err != nil:
		case y != nil:
			left = left[1:]
		case w.cut.Splits(int(stage[0])):
			y, err = w.projectAcross(ctx, x, result.Bases, T(scale), w.cut.Resized(options.Core))
		case len(stage) == 1:
			y, err = w.projectChecked(ctx, x, stage[0], result.Bases, T(scale), norm, missed)
		default:
			y, err = w.projectTwice(ctx, x, stage, result.Bases, T(scale))
		}
		if err != nil {
			return nil, err
		}
		x, scale, sampled, w.paged = y, 1, 0, false
	}
	result.Core, result.Flops = x, w.flops()
	return result, nil
}

// seedStream keeps the sketches apart from the other random numbers of a seed.
const seedStream = 0x736b65746368

// safe reports whether sums of entries with this RMS can neither overflow nor sink into denormals.
func safe[T tensor.Float](rms float64) bool {
	const headroom = 1e8 // an entry may be √n times the RMS, and a sum adds some thousands
	limit := math.MaxFloat64 / headroom
	if precision.Bytes[T]() == 4 {
		limit = math.MaxFloat32 / headroom
	}
	return rms > 1/limit && rms < limit
}

// Fits reports whether x has a mode to compress, and the options leave room for the work.
func Fits[T tensor.Float](x *tensor.Dense[T], options Options) bool { return stages(x, options) != nil }

// stages returns the modes in the order in which they are cut. Those of one stage are projected in one pass.
//
// The first stage reads the tensor, and its result must fit in the room. It takes the fastest mode that shrinks well,
// since that is the quickest to read. Where no one mode is enough, it takes the two fastest.
func stages[T tensor.Float](x *tensor.Dense[T], options Options) [][]tensor.Mode {
	if !options.Cut.Alone() {
		return slabStages(x, options)
	}
	shape, order := x.Shape(), storageOrder(x)
	slices.Reverse(order[:])
	modes := slices.DeleteFunc(slices.Clone(order[:]), func(m tensor.Mode) bool { return options.Core[m] >= shape[m] })
	kept := func(stage []tensor.Mode) (share float64) {
		share = 1
		for _, mode := range stage {
			share *= float64(options.Core[mode]) / float64(shape[mode])
		}
		return share
	}
	var singles [][]tensor.Mode
	for _, mode := range modes {
		singles = append(singles, []tensor.Mode{mode})
	}
	candidates := slices.Clone(singles)
	if len(modes) >= 2 && modes[1] == order[1] {
		candidates = append(candidates, modes[:2])
	}

	const wellShrunk = 1.0 / 3 // a larger result costs more to store and to read again than a slower first mode does
	for _, most := range []float64{wellShrunk, 1} {
		for _, first := range candidates {
			if kept(first) <= most && memoryNeed(x, first, kept(first), options) <= options.Room {
				rest := slices.DeleteFunc(singles, func(s []tensor.Mode) bool { return slices.Contains(first, s[0]) })
				return append([][]tensor.Mode{first}, rest...)
			}
		}
	}
	return nil
}

// memoryNeed bounds the bytes of a compression whose first stage keeps a share of the tensor.
func memoryNeed[T tensor.Float](x *tensor.Dense[T], first []tensor.Mode, kept float64, options Options) float64 {
	core := options.Core
	entries := results*kept*float64(x.Shape().Len()) + basesLen(x.Shape(), core)
	if len(first) > 1 { // each worker holds a slice between its two projections
		entries += float64(cmp.Or(options.Engine.Threads, runtime.GOMAXPROCS(0))) * float64(x.Shape()[first[1]]*core[first[0]])
	}
	for _, mode := range first {
		entries += 2 * float64(newFolding(unfold(x, mode), core[mode]).sketchLen())
	}
	return entries * float64(precision.Bytes[T]())
}

// results is the number of results that are held at once: a later stage has that of the last, and a smaller one or its sketch.
const results = 2

// basesLen returns the entries of the bases, with the copies in which they are found.
func basesLen(shape, core tensor.Shape) (entries float64) {
	const copies = 3
	for mode, n := range shape {
		if core[mode] < n {
			entries += copies * float64(n) * float64(core[mode])
		}
	}
	return entries
}

// storageOrder returns the modes of x from the slowest to the fastest.
func storageOrder[T tensor.Float](x *tensor.Dense[T]) [3]tensor.Mode {
	order, extent := tensor.Modes, func(m tensor.Mode) int { return x.Strides()[m] * (x.Shape()[m] + 1) }
	slices.SortStableFunc(order[:], func(a, b tensor.Mode) int { return extent(b) - extent(a) })
	return order
}

// unfolding is a tensor's storage seen around one mode: a batch of row-major matrices, each with a row for every index
// of the mode and a column for every entry of the modes that run faster.
type unfolding[T tensor.Float] struct {
	data             []T
	batch, n, faster int
	// long says that the rows are the side to sketch, as they are where they outnumber the columns.
	long bool
}

func unfold[T tensor.Float](x *tensor.Dense[T], mode tensor.Mode) unfolding[T] {
	n, faster := x.Shape()[mode], x.Strides()[mode]
	fibres := x.Shape().Len() / n
	return unfolding[T]{data: x.Data(), batch: fibres / faster, n: n, faster: faster, long: n > fibres}
}

// slabs returns the number of blocks of columns in which the unfolded matrix is stored.
func (u unfolding[T]) slabs() int {
	if u.faster == 1 {
		return 1
	}
	return u.batch
}

// slab returns one of those blocks.
func (u unfolding[T]) slab(index int) tensor.Matrix[T] {
	if u.faster == 1 {
		return tensor.NewMatrix(u.batch, u.n, u.data).T()
	}
	return tensor.NewMatrix(u.n, u.faster, u.data[index*u.n*u.faster:])
}

// workers run the passes over a tensor, which are cut into tasks that can be interrupted.
type workers[T tensor.Float] struct {
	pool *parallel.Pool
	each []*kernels.Engine[T] // of one thread, for the tasks
	all  *kernels.Engine[T]   // for the products between the passes

	cut      collective.Cut
	random   *rand.Rand
	paged    bool // the tensor at hand is
	arena    aligned.Arena[T]
	sketches []T // serves each in turn, since fresh memory costs more than the additions that fill it
}

func newWorkers[T tensor.Float](options Options) (w *workers[T], err error) {
	engine := options.Engine
	w = &workers[T]{pool: parallel.NewPool(engine.Threads), cut: options.Cut, paged: options.Paged}
	w.random = rand.New(rand.NewPCG(options.Seed, seedStream+uint64(w.cut.Rank())))
	if w.all, err = kernels.NewEngine[T](engine); err != nil {
		return nil, err
	}
	engine.Threads = 1
	for range w.pool.Workers() {
		e, err := kernels.NewEngine[T](engine)
		if err != nil {
			return nil, err
		}
		w.each = append(w.each, e)
	}
	return w, nil
}

func (w *workers[T]) flops() float64 {
	sum := w.all.Flops()
	for _, e := range w.each {
		sum += e.Flops()
	}
	return sum
}

// survey sets the result's RMS, given the sum of the squares of x, and reports whether sums of the entries are safe.
func (w *workers[T]) survey(ctx context.Context, result *Result[T], x *tensor.Dense[T], squares float64) (usable bool, err error) {
	result.OwnRMS, err = w.rms(ctx, x.Data(), squares)
	if err := w.cut.Agree(err); err != nil {
		return false, err
	}
	result.RMS = w.cut.RMS(result.OwnRMS)
	return safe[T](result.RMS), nil
}

// rms returns the RMS of the data from the sum of its squares, or by another pass if that sum is out of range.
func (w *workers[T]) rms(ctx context.Context, data []T, squares float64) (float64, error) {
	const leastSafeSquare = 1e-20 // above this mean, the squares that underflowed do not matter even in float32
	if mean := squares / float64(len(data)); mean > leastSafeSquare && !math.IsInf(mean, 0) || math.IsNaN(mean) {
		return math.Sqrt(mean), nil
	}
	return w.all.RMSContext(ctx, data)
}

func (w *workers[T]) newMatrix(rows, cols int) tensor.Matrix[T] {
	return tensor.NewMatrix(rows, cols, w.arena.Make(rows*cols))
}
