package kronecker

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/tensor"
)

// Start fills the gaps of x with local means along the smooth modes, since conjugate gradients would take long to
// reach the middle of a hole. It is normalised convolution (Knutsson and Westin, 1993) of what is left to explain, by
// Gaussian kernels K from wide to narrow. With M the mask of the observed entries,
//
//	fill ← fill + K∗(M·(x − fill)) / (K∗M + ε).
func (s *System) Start(x []float32) {
	const epsilon = 0.02 // leaves the wider kernels' fill where a narrow one reaches no entry
	if s.Smooth == [3]bool{} {
		return
	}
	w, n := s.Worker, len(x)
	fill, mask, residuals, weights := w.Borrow(n), w.Borrow(n), w.Borrow(n), w.Borrow(n)
	defer w.Release(fill, mask, residuals, weights)
	clear(fill)
	for i, gap := range s.Gaps {
		mask[i] = 1 - gap
	}
	epsilons := slices.Repeat([]float32{epsilon}, runLength)
	for _, deviation := range []float64{16, 6, 2.5, 1} {
		s.gaussian(weights, deviation)
		w.Subtract(residuals, x, fill)
		w.Multiply(residuals, residuals, mask)
		blur := s.filterOf(weights)
		blur.apply(residuals, residuals)
		blur.apply(weights, mask)
		for first, end := range runs(n) {
			weight, change := weights[first:end], residuals[first:end]
			w.Gate(weight, weight, weight)
			w.Add(weight, weight, epsilons)
			w.Divide(change, change, weight)
			w.Add(fill[first:end], fill[first:], change)
		}
	}
	s.Merge(x, fill, x)
}

// gaussian sets the gains of a Gaussian kernel along the smooth modes.
func (s *System) gaussian(gains []float32, deviation float64) {
	const maxExponent = 15 // keeps the product of three gains clear of denormals
	lines := grid.Vectors(s.Shape, 1)
	for mode, line := range lines {
		if !s.Smooth[mode] {
			continue
		}
		length := s.Axes[mode].Basis.Rows
		for i := range line {
			exponent := numeric.Square(deviation*math.Pi*float64(i%length)/float64(length)) / 2
			line[i] = math.Exp(-min(exponent, maxExponent))
		}
	}
	var across, along []float32
	for _, a := range lines[0] {
		for _, b := range lines[1] {
			across = append(across, float32(a*b))
		}
	}
	for _, c := range lines[2] {
		along = append(along, float32(c))
	}
	outer := tensor.NewMatrix(len(across), len(along), gains)
	s.Worker.Gemm(1, tensor.NewMatrix(len(across), 1, across), tensor.NewMatrix(1, len(along), along), 0, outer)
}
