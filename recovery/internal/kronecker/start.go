package kronecker

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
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
	fill, gains, residuals, weights := w.Borrow(n), w.Borrow(n), w.Borrow(n), w.Borrow(n)
	defer w.Release(fill, gains, residuals, weights)
	clear(fill)
	for _, deviation := range []float64{16, 6, 2.5, 1} {
		s.gaussian(gains, deviation)
		for i, gap := range s.Gaps {
			residuals[i] = (1 - gap) * (x[i] - fill[i])
			weights[i] = 1 - gap
		}
		s.Filter(residuals, residuals, gains)
		s.Filter(weights, weights, gains)
		for i, weight := range weights {
			fill[i] += residuals[i] / (max(weight, 0) + epsilon)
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
	clear(gains)
	grid.AddOuter(gains, lines)
}
