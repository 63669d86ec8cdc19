package kronecker

import (
	"iter"
	"math"

	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// System is the equations G·C⁻¹·x = 0 for the gaps of a field, with G = diag(Gaps). It lives in a worker's scratch space.
type System struct {
	*Field
	Worker *workers.Worker
	// Gaps is 1 in a gap and 0 elsewhere.
	Gaps []float32
	// Precisions is 1/S, which the caller sets.
	Precisions []float32
	// Spare is room that any method may overwrite.
	Spare []float32

	transforms [3]*transform // those of the smooth modes are kept, as their bases never change
}

// Open returns the system of the field's gaps. The caller must close it.
func (f *Field) Open(w *workers.Worker) *System {
	n := len(f.X)
	s := &System{Field: f, Worker: w, Gaps: w.Borrow(n), Precisions: w.Borrow(n), Spare: w.Borrow(n)}
	s.Hide(nil)
	return s
}

// Close gives the scratch space back.
func (s *System) Close() { s.Worker.Release(s.Gaps, s.Precisions, s.Spare) }

// Hide makes the system's gaps those of the field, and some further positions of the block.
func (s *System) Hide(hidden []int32) {
	flags := s.Spare[:s.View.Shape.Len()]
	for at := range flags {
		flags[at] = 1
	}
	for _, at := range s.entries {
		flags[at] = 0
	}
	for _, at := range hidden {
		flags[at] = 1
	}
	s.Spread(s.Gaps, flags)
}

// Merge sets dst to inGaps in the gaps, and to elsewhere at the other entries. It may be either of the two.
func (s *System) Merge(dst, inGaps, elsewhere []float32) {
	w := s.Worker
	room := w.Room(2 * runLength)
	taken, dropped := room[:runLength], room[runLength:]
	for first, end := range runs(len(dst)) {
		w.Gate(taken[:end-first], inGaps[first:], s.Gaps[first:])
		w.Gate(dropped[:end-first], elsewhere[first:], s.Gaps[first:])
		w.Subtract(dst[first:end], elsewhere[first:], dropped)
		w.Add(dst[first:end], dst[first:], taken)
	}
}

// runLength entries of a few arrays stay in the L1 cache from one vector operation to the next.
const runLength = 1024

// runs yields the bounds of the runs that make up n entries.
func runs(n int) iter.Seq2[int, int] {
	return func(yield func(first, end int) bool) {
		for first := 0; first < n && yield(first, min(first+runLength, n)); first += runLength {
		}
	}
}

// Solve moves the gaps of x towards the conditional mean, by at most some steps of conjugate gradients (Hestenes and
// Stiefel, 1952).
func (s *System) Solve(x []float32, steps int) {
	const tolerance = 1e-5 // the share of xᵀC⁻¹x that a step must take off; float32 can tell little less
	w := s.Worker
	gradient, direction, image := w.Borrow(len(x)), w.Borrow(len(x)), w.Borrow(len(x))
	defer w.Release(gradient, direction, image)
	inverse := s.filterOf(s.Precisions)
	inverse.apply(gradient, x)
	var energy, size float64
	for first, end := range runs(len(x)) {
		g := gradient[first:end]
		energy += w.Dot(x[first:end], g)
		w.Multiply(g, g, s.Gaps[first:])
		copy(direction[first:], g)
		size += w.Dot(g, g)
	}
	for ; steps > 0 && !w.Stopped(); steps-- {
		var length float64
		if steps == 1 { // no further gradient is needed
			length = size / inverse.energy(direction, image)
		} else {
			inverse.apply(image, direction)
			length = size / w.Dot(direction, image)
		}
		if !(length > 0 && length < math.MaxFloat32) {
			return
		}
		if steps == 1 || length*size < tolerance*energy {
			w.Axpby(float32(-length), direction, 1, x)
			return
		}
		last := size
		size = 0
		for first, end := range runs(len(x)) {
			g, change := gradient[first:end], image[first:end]
			w.Multiply(change, change, s.Gaps[first:])
			w.Axpby(float32(-length), change, 1, g)
			size += w.Dot(g, g)
		}
		for first, end := range runs(len(x)) {
			w.Axpby(float32(-length), direction[first:end], 1, x[first:end])
			w.Axpby(1, gradient[first:end], float32(size/last), direction[first:end])
		}
	}
}
