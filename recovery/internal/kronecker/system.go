package kronecker

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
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

// Merge sets dst to inGaps in the gaps, and to elsewhere at the other entries.
func (s *System) Merge(dst, inGaps, elsewhere []float32) {
	for i, gap := range s.Gaps {
		dst[i] = gap*inGaps[i] + (1-gap)*elsewhere[i]
	}
}

// Coefficients sets dst to Q·src.
func (s *System) Coefficients(dst, src []float32) { s.transform(dst, s.Spare, src, false) }

// transform sets dst to Q·src, or to Qᵀ·src. It overwrites room, which may be src.
func (s *System) transform(dst, room, src []float32, transposed bool) {
	for mode := range s.Axes {
		basis := s.Axes[mode].Basis
		if transposed {
			basis = basis.T()
		}
		slower, faster := grid.Around(s.Shape, mode)
		batch := tensor.Shape{slower * len(s.Axes[mode].starts), basis.Rows, faster}
		if basis.Rows == 1 {
			copy(dst, src)
		} else {
			s.Worker.ModeProduct(grid.Dense(dst, batch), grid.Dense(src, batch), 1, basis)
		}
		src, dst, room = dst, room, dst
	}
}

// Filter sets dst to Qᵀ·diag(gains)·Q·src. The two may be the same.
func (s *System) Filter(dst, src, gains []float32) {
	s.transform(s.Spare, dst, src, false)
	numeric.Multiply(s.Spare, gains)
	s.transform(dst, s.Spare, s.Spare, true)
}

// Solve moves the gaps of x towards the conditional mean, by at most some steps of conjugate gradients (Hestenes and
// Stiefel, 1952).
func (s *System) Solve(x []float32, steps int) {
	const tolerance = 1e-5 // the share of xᵀC⁻¹x that a step must take off; float32 can tell little less
	w := s.Worker
	gradient, direction, image := w.Borrow(len(x)), w.Borrow(len(x)), w.Borrow(len(x))
	defer w.Release(gradient, direction, image)
	s.Filter(gradient, x, s.Precisions)
	energy := w.Dot(x, gradient)
	numeric.Multiply(gradient, s.Gaps)
	copy(direction, gradient)
	size := w.Dot(gradient, gradient)
	for ; steps > 0 && !w.Stopped(); steps-- {
		s.Filter(image, direction, s.Precisions)
		length := size / w.Dot(direction, image)
		if !(length > 0 && length < math.MaxFloat32) {
			return
		}
		w.Axpby(float32(-length), direction, 1, x)
		if length*size < tolerance*energy {
			return
		}
		numeric.Multiply(image, s.Gaps)
		w.Axpby(float32(-length), image, 1, gradient)
		last := size
		size = w.Dot(gradient, gradient)
		w.Axpby(1, gradient, float32(size/last), direction)
	}
}
