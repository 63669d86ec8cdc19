package gp

import (
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// learnedModes returns those whose basis is learned. The others keep their cosines.
func (p *Process) learnedModes() (modes []int) {
	for mode, n := range p.View.Shape {
		if n > 1 && !p.Smooth[mode] && kronecker.Learnable(p.View.Shape, mode) {
			modes = append(modes, mode)
		}
	}
	return modes
}

// The z at which the data is clipped for the first bases. Among bare entries each spike would claim a basis vector.
// In another estimator's fill the clip only keeps the squares finite.
const clipOfEntries, clipOfFill = 2, 1000

// startBases sets each learned basis to the left singular vectors of that unfolding of X, as a higher-order SVD does.
//
// Where X is zero outside a share of its entries, the products of two slices shrink by that density squared, and the
// squares by the density. To scale the diagonal by the density would undo this but leave a noisy matrix, so it is
// scaled by the root.
func (p *Process) startBases(w *workers.Worker, clip, density float32) {
	clipped := w.Borrow(len(p.X))
	defer w.Release(clipped)
	for i, z := range p.X {
		clipped[i] = numeric.Clamp(z, -clip, clip)
	}
	for _, mode := range p.learnedModes() {
		if w.Stopped() {
			return
		}
		gram := tensor.NewMatrix[float32](p.Shape[mode], p.Shape[mode], nil)
		w.UnfoldedGram(gram, grid.Dense(clipped, p.Shape), tensor.Mode(mode))
		for i := range gram.Rows {
			gram.Set(i, i, numeric.Sqrt32(density)*gram.At(i, i))
		}
		numeric.Eigenvectors(p.Axes[mode].Basis, gram)
	}
}
