package gp

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// The range of a spline's values, within which the product of three fits in float32.
const minVariance, maxVariance = 1e-9, 1e9

// update raises the marginal likelihood. Data and probe hold S·(Q·C⁻¹x)² of the data and of the probe, summed onto the
// knots, which agree at its maximum. To take several steps on one solve, C⁻¹ is taken to vary as 1/(S + level), as it
// does for scattered gaps.
func (s *spectrum) update(data, probe []float64, observed float64) {
	const rounds = 4 // over the three modes; that approximation holds no further
	old, now := make([]float64, len(data)), make([]float64, len(data))
	s.atKnots(old)
	s.setLevel(old, observed)
	oldLevel := s.level
	have, want := make([]float64, len(data)), make([]float64, len(data))
	for range rounds {
		for mode := range s.shape {
			s.atKnots(now)
			s.setLevel(now, observed)
			var haveSum, wantSum float64
			for i, v := range old {
				ratio := (v + oldLevel) / (now[i] + s.level)
				have[i] = data[i] / v * ratio * ratio
				want[i] = probe[i] / v * ratio
				haveSum += have[i] * now[i]
				wantSum += want[i] * now[i]
			}
			for term := range terms {
				s.updateLine(term, mode, have, want, wantSum/haveSum) // the overall scale has no effect on the fill
			}
		}
	}
	s.setFloor(observed)
}

// updateLine takes a damped Newton step on the logarithms of one spline. The likelihood's gradient in S is
// gain·have − want.
func (s *spectrum) updateLine(term, mode int, have, want []float64, gain float64) {
	const (
		ridge            = 1      // on the curvature, for knots of which the data says nothing
		maxStep, damping = 1, 0.7 // the terms all move at once, towards the same shortfall
	)
	lines, n := s.lines[term], s.shape[mode]
	gradient, curvature := make([]float64, n), make([]float64, n*n)
	at := 0
	for i, a := range lines[0] {
		for j, b := range lines[1] {
			for t, c := range lines[2] {
				k, v := [3]int{i, j, t}[mode], a*b*c
				gradient[k] += v * (gain*have[at] - want[at])
				curvature[k*n+k] += v * (gain*have[at] + want[at]) / 2
				at++
			}
		}
	}
	line := lines[mode]
	for k := range n {
		curvature[k*n+k] += ridge
		if k+2 < n {
			penaliseBend(gradient, curvature, line, s.knots[mode], k)
		}
	}
	solvePentadiagonal(curvature, gradient)
	for k, step := range gradient {
		if !math.IsNaN(step) {
			factor := math.Exp(damping * numeric.Clamp(step, -maxStep, maxStep))
			line[k] = numeric.Clamp(line[k]*factor, minVariance, maxVariance)
		}
	}
}

// penaliseBend adds a penalty on the change of slope over knots k to k+2, on logarithmic axes. A power law goes free.
func penaliseBend(gradient, curvature, line []float64, knots []int, k int) {
	const stiffness = 3 // weighs as much as a few coefficients, so it rules only the first knots, which have few
	n := len(line)
	left := 1 / math.Log(float64(knots[k+1]+1)/float64(knots[k]+1))
	right := 1 / math.Log(float64(knots[k+2]+1)/float64(knots[k+1]+1))
	bend := left*math.Log(line[k]/line[k+1]) + right*math.Log(line[k+2]/line[k+1])
	stencil := [3]float64{left, -left - right, right}
	for p, u := range stencil {
		gradient[k+p] -= stiffness * u * bend
		for q, v := range stencil {
			curvature[(k+p)*n+k+q] += stiffness * u * v
		}
	}
}

// solvePentadiagonal replaces x with a⁻¹x, for a positive definite row-major a with two bands beside the diagonal.
func solvePentadiagonal(a, x []float64) {
	n := len(x)
	for k := range n {
		for i := k + 1; i < min(k+3, n); i++ {
			factor := a[i*n+k] / a[k*n+k]
			for j := k; j < min(k+3, n); j++ {
				a[i*n+j] -= factor * a[k*n+j]
			}
			x[i] -= factor * x[k]
		}
	}
	for k := n - 1; k >= 0; k-- {
		for j := k + 1; j < min(k+3, n); j++ {
			x[k] -= a[k*n+j] * x[j]
		}
		x[k] /= a[k*n+k]
	}
}
