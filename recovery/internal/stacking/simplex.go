package stacking

import "github.com/tripledecomp/triple/recovery/internal/numeric"

// simplexMinimum returns the non-negative w of sum 1 with the least wᵀGw, given the lower triangle of an n×n G.
// From the best corner it moves weight between pairs, as sequential minimal optimisation does (Platt, 1998).
func simplexMinimum(lower gram, n int) []float64 {
	const (
		passes  = 40   // over all pairs; what is left then lies between fits that are nearly the same
		settled = 1e-5 // a pass that moves no more weight is the last
	)
	g := func(i, j int) float64 { return lower.entry(i, j, n) }
	best := 0
	for i := range n {
		if g(i, i) < g(best, best) {
			best = i
		}
	}
	w := make([]float64, n)
	w[best] = 1
	for pass, moved := 0, 1.0; pass < passes && moved > settled; pass++ {
		moved = 0
		for i := range n {
			for j := range i {
				if w[i] == 0 && w[j] == 0 {
					continue
				}
				slope := 0.0
				for k, weight := range w {
					slope += weight * (g(i, k) - g(j, k))
				}
				if curvature := g(i, i) + g(j, j) - 2*g(i, j); curvature > 0 {
					step := numeric.Clamp(-slope/curvature, -w[i], w[j])
					w[i] += step
					w[j] -= step
					moved += max(step, -step)
				}
			}
		}
	}
	return w
}
