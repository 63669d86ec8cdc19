// Package kronecker conditions a Gaussian field on the observed entries of a grid. The covariance is
//
//	C = Qᵀ·diag(S)·Q,   Q = Q₁ ⊗ Q₂ ⊗ Q₃,
//
// with an orthonormal basis Qₘ for each mode, so that a product with C⁻¹ takes six mode products (Saatçi, "Scalable
// inference for structured Gaussian process models", 2011). The fill is the conditional mean: the x that agrees with
// the observed entries and has the least xᵀC⁻¹x. An estimator supplies the bases and the spectrum S.
package kronecker

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Field is a standardised fill, laid out in the windows of three axes.
type Field struct {
	View *dataset.View
	Modes
	Axes [3]Axis
	// Shape is that of the windows together, which is the block's unless a mode is long.
	Shape tensor.Shape
	X     []float32

	entries []int32 // those that X agrees with
}

// NewField returns a field of zeros with cosines along every mode, and nothing observed.
func NewField(v *dataset.View, modes Modes) *Field {
	f := &Field{View: v, Modes: modes}
	for mode, n := range v.Shape {
		f.Axes[mode] = newAxis(n)
		f.Shape[mode] = f.Axes[mode].Size()
	}
	f.X = make([]float32, f.Shape.Len())
	return f
}

// Observe makes X agree with the view's Train or Known from now on.
func (f *Field) Observe(w *workers.Worker, entries []int32) {
	z := w.Borrow(f.View.Shape.Len())
	defer w.Release(z)
	f.Gather(z, f.X)
	for k, at := range entries {
		z[at] = f.View.Z[k]
	}
	f.Spread(f.X, z)
	f.entries = entries
}

// Spread copies z, an array of the block's shape, into the windows x.
func (f *Field) Spread(x, z []float32) {
	n, length := f.View.Shape, f.Axes[2].Basis.Rows
	for i := range f.Shape[0] {
		for j := range f.Shape[1] {
			fibre := z[(f.Axes[0].origin(i)*n[1]+f.Axes[1].origin(j))*n[2]:]
			for _, start := range f.Axes[2].starts {
				copy(x, fibre[start:start+length])
				x = x[length:]
			}
		}
	}
}

// Gather is the inverse of [Field.Spread].
func (f *Field) Gather(z, x []float32) {
	for _, i := range f.Axes[0].places {
		for _, j := range f.Axes[1].places {
			fibre := x[(i*f.Shape[1]+j)*f.Shape[2]:]
			for t, place := range f.Axes[2].places {
				z[t] = fibre[place]
			}
			z = z[len(f.Axes[2].places):]
		}
	}
}

// Place returns where the windows hold a position of the block.
func (f *Field) Place(at int) int {
	i := grid.Index(f.View.Shape, at)
	return (f.Axes[0].places[i[0]]*f.Shape[1]+f.Axes[1].places[i[1]])*f.Shape[2] + f.Axes[2].places[i[2]]
}

// At returns the fill at a position of the block, in the window whose middle is nearest.
func (f *Field) At(at int) float64 { return float64(f.X[f.Place(at)]) }

// Fill sets z to the fill of the block, with the windows joined so that no seam shows.
func (f *Field) Fill(w *workers.Worker, z []float32) {
	f.fade(z)
	f.level(w, z)
	for mode, counts := range grid.SliceCounts(f.View.Shape, f.entries) {
		if !f.Smooth[mode] { // only cosines carry the fill into an empty slice
			grid.FillEmptySlices(z, f.View.Shape, mode, counts, f.Ordered[mode])
		}
	}
}
