package gp

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// likelihoodStep takes one step up the marginal likelihood L, in the spectrum and the learned bases. With K the
// covariance of the observed entries y,
//
//	2·∂L/∂θ = αᵀ(∂K/∂θ)α − tr(K⁻¹·∂K/∂θ),   α = K⁻¹y.
//
// C⁻¹x of the conditional mean x is α, padded with zeros in the gaps. The trace is the expectation of the first term
// for data drawn from the process, so one such draw, the probe, stands in for it. That is Hutchinson's estimator
// ("A stochastic estimator of the trace of the influence matrix for Laplacian smoothing splines", 1989).
func (s *system) likelihoodStep() {
	p, w := s.p, s.Worker
	p.steps++
	s.solveProbe()
	data, probe := w.Borrow(len(s.X)), w.Borrow(len(s.X))
	defer w.Release(data, probe)
	if w.Stopped() || !s.dualCoefficients(data, s.X) || !s.dualCoefficients(probe, p.probe) {
		return
	}
	for _, mode := range p.learnedModes() {
		s.rotateBasis(mode, data, probe)
	}
	for _, x := range [][]float32{data, probe} {
		w.Multiply(x, x, x)
		w.Divide(x, x, s.Precisions)
	}
	p.spectrum.update(p.spectrum.sumOntoKnots(w, data), p.spectrum.sumOntoKnots(w, probe), s.observed)
	p.spectrum.precisions(w, s.Precisions)
}

// solveProbe draws the probe from the present covariance, and fills its gaps.
func (s *system) solveProbe() {
	p := s.p
	if p.probe != nil {
		s.drawProbe()
		s.Solve(p.probe, warmSolve)
		return
	}
	p.probe = make([]float32, len(s.X))
	s.drawProbe()
	s.Start(p.probe)
	s.Solve(p.probe, coldSolve)
}

// drawProbe puts C^½·r into the probe's observed entries. The random signs r are the same every time, so that the
// probe's last fill is a good start.
func (s *system) drawProbe() {
	w := s.Worker
	draw, deviations := w.Borrow(len(s.X)), w.Borrow(len(s.X))
	defer w.Release(draw, deviations)
	var signs uint64
	for i := range draw {
		if i%64 == 0 {
			signs = numeric.Hash(s.p.seed, i)
		}
		draw[i] = math.Float32frombits(math.Float32bits(-1) ^ uint32(signs)<<31)
		signs >>= 1
	}
	w.Multiply(deviations, draw, draw)
	w.DivideByRoot(deviations, deviations, s.Precisions)
	s.Filter(draw, draw, deviations)
	s.Merge(s.p.probe, s.p.probe, draw)
}

// dualCoefficients sets dst to Q·C⁻¹x, for x scaled so that xᵀC⁻¹x has its expected value, the number of observed
// entries. It fails if x is zero.
func (s *system) dualCoefficients(dst, x []float32) bool {
	const maxGain = 1e15 // its square must fit in float32
	s.Coefficients(dst, x)
	s.Worker.Multiply(s.Spare, dst, s.Precisions)
	gain := math.Sqrt(s.observed / s.Worker.Dot(s.Spare, dst))
	if !(gain > 0 && gain < maxGain) {
		return false
	}
	s.Worker.Axpby(float32(gain), s.Spare, 0, dst)
	return true
}
