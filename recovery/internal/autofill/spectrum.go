package autofill

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// terms is the number of separable terms in a spectrum. They start as a smooth signal, a rough one and white noise.
const terms = 3

// spectrum gives the variance of each coefficient of a process in the bases of its axes: a sum of separable terms
// above a floor. Along each mode a term is a broken line in the logarithm, through knots that are spaced geometrically.
type spectrum struct {
	knots  [3][]int
	hats   [3]tensor.Matrix[float32] // for each knot, its weight at each place of the axis
	grid   tensor.Shape              // the numbers of knots
	counts []float64                 // for each point of the grid, the coefficients that it stands for
	lines  [terms][3][]float64
	floor  float64
	// level is the variance at which a coefficient is half determined by the observed entries.
	level float64
}

func newSpectrum(axes *[3]axis) *spectrum {
	s := &spectrum{}
	var widths [3][]float64
	for mode := range axes {
		a := &axes[mode]
		n, knots := a.basis.Rows, []int{0}
		for k := 0; k < n-1; knots = append(knots, k) {
			if k = max(k+1, int(float64(k)*1.35+0.5)); k > n-1-n/10 {
				k = n - 1
			}
		}
		hats := tensor.NewMatrix[float32](len(knots), a.size(), nil)
		widths[mode] = make([]float64, len(knots))
		for place := range a.size() {
			k, beyond := between(knots, place%n)
			hats.Set(k, place, float32(1-beyond))
			widths[mode][k] += 1 - beyond
			if beyond > 0 {
				hats.Set(k+1, place, float32(beyond))
				widths[mode][k+1] += beyond
			}
		}
		s.knots[mode], s.hats[mode], s.grid[mode] = knots, hats, len(knots)
		for term := range terms {
			line, sum := make([]float64, len(knots)), 0.0
			for k, knot := range knots {
				line[k] = math.Pow(float64(1+knot), -2*float64(terms-1-term)/(terms-1))
				sum += line[k] * widths[mode][k] / float64(a.size())
			}
			for k := range line {
				line[k] /= sum * math.Cbrt(terms)
			}
			s.lines[term][mode] = line
		}
	}
	s.counts = make([]float64, s.grid.Len())
	addOuter(s.counts, widths)
	return s
}

// between returns the last knot at or before i, and how far i lies towards the next.
func between(knots []int, i int) (k int, beyond float64) {
	for k+1 < len(knots) && knots[k+1] <= i {
		k++
	}
	if i == knots[k] {
		return k, 0
	}
	return k, float64(i-knots[k]) / float64(knots[k+1]-knots[k])
}

// addOuter adds the outer product of three vectors to a row-major tensor.
func addOuter[T tensor.Float](dst []T, lines [3][]float64) {
	for _, a := range lines[0] {
		for _, b := range lines[1] {
			for k, c := range lines[2] {
				dst[k] += T(a * b * c)
			}
			dst = dst[len(lines[2]):]
		}
	}
}

func (s *spectrum) clone() *spectrum {
	c := *s
	for term := range terms {
		for mode, line := range s.lines[term] {
			c.lines[term][mode] = append([]float64(nil), line...)
		}
	}
	return &c
}

// onGrid returns the variances at the knots, and updates the level for a number of observed entries: the shares
// S/(S + level) of all coefficients add up to that number.
func (s *spectrum) onGrid(dst []float64, observed float64) {
	for i := range dst {
		dst[i] = s.floor
	}
	for _, lines := range s.lines {
		addOuter(dst, lines)
	}
	if s.level == 0 {
		s.level = 1
	}
	for range 30 {
		var sum, slope float64
		for i, v := range dst {
			share := v / (v + s.level)
			sum, slope = sum+s.counts[i]*share, slope+s.counts[i]*share*(1-share)
		}
		step := min(max((sum-observed)/slope, -2), 2)
		if s.level *= math.Exp(step); math.Abs(step) < 0.05 {
			break
		}
	}
}

// precisions sets dst to the reciprocal of each coefficient's variance.
func (s *spectrum) precisions(dst []float32) {
	var full [terms][3][]float32
	for term := range terms {
		for mode, knots := range s.knots {
			line, n := s.lines[term][mode], knots[len(knots)-1]+1
			values := make([]float32, s.hats[mode].Cols)
			for i := range n {
				k, beyond := between(knots, i)
				values[i] = float32(line[k] * math.Pow(line[min(k+1, len(line)-1)]/line[k], beyond))
			}
			for i := n; i < len(values); i++ {
				values[i] = values[i-n]
			}
			full[term][mode] = values
		}
	}
	floor, a, b, c := float32(s.floor), full[0], full[1], full[2]
	for i := range a[0] {
		for j := range a[1] {
			u, v, w := a[0][i]*a[1][j], b[0][i]*b[1][j], c[0][i]*c[1][j]
			for t := range a[2] {
				dst[t] = 1 / (floor + u*a[2][t] + v*b[2][t] + w*c[2][t])
			}
			dst = dst[len(a[2]):]
		}
	}
}

// pool sums a value for each coefficient onto the grid. It overwrites x.
func (s *spectrum) pool(w *worker, x []float32) []float64 {
	shape := tensor.Shape{s.hats[0].Cols, s.hats[1].Cols, s.hats[2].Cols}
	spare := w.borrow(len(x))
	defer w.release(spare)
	from, to := x, spare
	for mode := 2; mode >= 0; mode-- {
		source := dense(from, shape)
		shape[mode] = s.grid[mode]
		w.ModeProduct(dense(to, shape), source, tensor.Mode(mode), s.hats[mode])
		from, to = to, from
	}
	sums := make([]float64, shape.Len())
	for i := range sums {
		sums[i] = float64(from[i])
	}
	return sums
}

// update raises the marginal likelihood. Data and probe hold the pooled S·(C⁻¹x)² of the data and of a draw from the
// process, which agree at its maximum. Between solves they are taken to vary as they would for scattered gaps.
func (s *spectrum) update(data, probe []float64, observed float64) {
	old, now := make([]float64, len(data)), make([]float64, len(data))
	s.onGrid(old, observed)
	level := s.level
	have, want := make([]float64, len(data)), make([]float64, len(data))
	for step := range 3 * 4 {
		s.onGrid(now, observed)
		var haveSum, wantSum float64
		for i, v := range old {
			ratio := (v + level) / (now[i] + s.level)
			have[i], want[i] = data[i]/v*ratio*ratio, probe[i]/v*ratio
			haveSum, wantSum = haveSum+have[i]*now[i], wantSum+want[i]*now[i]
		}
		for term := range terms {
			s.updateLine(term, step%3, have, want, wantSum/haveSum) // the overall scale has no effect on the fill
		}
	}
	s.setFloor(observed)
}

// setFloor keeps the variances within reach of the level, which bounds the condition of the solves at little cost.
func (s *spectrum) setFloor(observed float64) {
	s.onGrid(make([]float64, len(s.counts)), observed)
	s.floor = max(0.03*s.level, 1e-9)
}

// updateLine takes a Newton step on the logarithms of one line, with a penalty on its bends.
func (s *spectrum) updateLine(term, mode int, have, want []float64, gain float64) {
	lines, n := s.lines[term], s.grid[mode]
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
	line, knots := lines[mode], s.knots[mode]
	for k := range n {
		if curvature[k*n+k]++; k+2 >= n {
			continue
		}
		left := 1 / math.Log(float64(knots[k+1]+1)/float64(knots[k]+1))
		right := 1 / math.Log(float64(knots[k+2]+1)/float64(knots[k+1]+1))
		stencil, stiffness := [3]float64{left, -left - right, right}, 3.0
		bend := left*math.Log(line[k]/line[k+1]) + right*math.Log(line[k+2]/line[k+1])
		for p, u := range stencil {
			gradient[k+p] -= stiffness * u * bend
			for q, v := range stencil {
				curvature[(k+p)*n+k+q] += stiffness * u * v
			}
		}
	}
	solvePentadiagonal(curvature, gradient)
	for k, step := range gradient {
		if !math.IsNaN(step) {
			line[k] = min(max(line[k]*math.Exp(0.7*min(max(step, -1), 1)), 1e-9), 1e9)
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
