package nuclear

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// The threshold falls geometrically in so many steps, from the first share of the tensor's norm to the last. By then
	// the fill has stopped moving.
	steps, firstThreshold, lastThreshold = 48, 0.3, 0.002
	// The singular vectors turn slowly, and are found anew every so many steps.
	basisLife = 2
)

// complete sets z to the completion from some entries of a view.
func complete(w *workers.Worker, z []float32, v *dataset.View, entries []int32, share float64) {
	var mean float64
	for _, value := range v.Z[:len(entries)] {
		mean += float64(value) / float64(len(entries))
	}
	for at := range z {
		z[at] = float32(mean)
	}
	observe := func() {
		for k, at := range entries {
			z[at] = v.Z[k]
		}
	}
	observe()

	var parts []*part
	for _, mode := range shrunkModes(v.Shape) {
		p := newPart(w, v.Shape, mode, share)
		defer w.Release(p.sum)
		parts = append(parts, p)
	}
	argument := w.Borrow(len(z))
	defer w.Release(argument)
	fall := math.Pow(lastThreshold/firstThreshold, 1.0/steps)
	threshold := firstThreshold * math.Sqrt(float64(len(z)))
	for step := 0; step < steps && !w.Stopped(); step++ {
		for _, p := range parts {
			p.update(w, z, argument, threshold, step%basisLife == 0)
		}
		clear(z)
		for _, p := range parts {
			w.Axpby(1/float32(len(parts)), p.sum, 1, z)
		}
		observe()
		for _, p := range parts { // the scaled dual shrinks with the threshold
			w.Axpby(-float32(fall), z, float32(fall), p.sum)
		}
		threshold *= fall
	}
	for mode, counts := range grid.SliceCounts(v.Shape, entries) {
		grid.FillEmptySlices(z, v.Shape, mode, counts, v.Layout.Ordered[mode])
	}
}

// part is the copy of the tensor that one unfolding's norm acts on.
type part struct {
	shape tensor.Shape
	mode  tensor.Mode
	// leading counts the singular values that are not shrunk.
	leading int
	// sum is the scaled dual variable before an update, and that plus the copy after it.
	sum []float32
	// basis has a left singular vector in each row, the largest first. The others are scratch space.
	basis, gram, product tensor.Matrix[float32]
}

func newPart(w *workers.Worker, shape tensor.Shape, mode int, share float64) *part {
	n := shape[mode]
	p := &part{shape: shape, mode: tensor.Mode(mode), leading: int(math.Ceil(share * float64(n))), sum: w.Borrow(shape.Len())}
	clear(p.sum)
	p.basis, p.gram = tensor.NewMatrix[float32](n, n, nil), tensor.NewMatrix[float32](n, n, nil)
	p.product = tensor.NewMatrix[float32](n, n, nil)
	return p
}

// update thresholds the singular values of z − dual, and adds the dual. With S the matrix that thresholds, that is
// z + (S − I)·(z − dual).
func (p *part) update(w *workers.Worker, z, argument []float32, threshold float64, newBasis bool) {
	copy(argument, z)
	w.Axpby(-1, p.sum, 1, argument)
	w.UnfoldedGram(p.gram, grid.Dense(argument, p.shape), p.mode)
	if newBasis {
		numeric.Eigenvectors(p.basis, p.gram)
	}
	n := p.gram.Rows
	w.Gemm(1, p.basis, p.gram, 0, p.product)
	for k := range n {
		vector, scaled := p.basis.Data[k*n:][:n], p.product.Data[k*n:][:n]
		singular, loss := math.Sqrt(max(w.Dot(vector, scaled), 0)), 1.0
		switch {
		case singular > threshold && k < p.leading:
			loss = 0
		case singular > threshold:
			loss = threshold / singular
		}
		for i, u := range vector {
			scaled[i] = -float32(loss) * u
		}
	}
	w.Gemm(1, p.basis.T(), p.product, 0, p.gram)
	w.ModeProduct(grid.Dense(p.sum, p.shape), grid.Dense(argument, p.shape), p.mode, p.gram)
	w.Axpby(1, z, 1, p.sum)
}
