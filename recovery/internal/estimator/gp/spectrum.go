package gp

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// terms is the number of separable terms in a spectrum. They start as a smooth signal, a rough one and white noise.
const terms = 3

// spectrum gives the variance of each coefficient of a process in the bases of its axes:
//
//	S[i,j,t] = floor + Σₖ aₖ[i]·bₖ[j]·cₖ[t].
//
// The logarithm of each of those vectors is a linear spline, through knots that are spaced geometrically.
type spectrum struct {
	knots  [3][]int
	hats   [3]tensor.Matrix[float32] // for each knot, its weight at each place of the axis
	shape  tensor.Shape              // the numbers of knots
	counts []float64                 // for each triple of knots, the coefficients that it stands for
	lines  [terms][3][]float64       // the values at the knots
	floor  float64
	// level is the variance at which a coefficient is half determined by the observed entries.
	level float64
}

// newSpectrum returns terms that fall along each mode as k⁻², k⁻¹ and 1, and share a variance of 1 equally.
func newSpectrum(axes *[3]kronecker.Axis) *spectrum {
	s := &spectrum{level: 1}
	var widths [3][]float64
	for mode := range axes {
		a := &axes[mode]
		knots := placeKnots(a.Basis.Rows)
		s.knots[mode] = knots
		s.shape[mode] = len(knots)
		s.hats[mode], widths[mode] = hatFunctions(knots, a)
		for term := range terms {
			line := make([]float64, len(knots))
			mean := 0.0
			for k, knot := range knots {
				line[k] = math.Pow(float64(1+knot), -2*float64(terms-1-term)/(terms-1))
				mean += line[k] * widths[mode][k] / float64(a.Size())
			}
			for k := range line {
				line[k] /= mean * math.Cbrt(terms)
			}
			s.lines[term][mode] = line
		}
	}
	s.counts = make([]float64, s.shape.Len())
	grid.AddOuter(s.counts, widths)
	return s
}

// placeKnots returns rising knots from 0 to n−1.
func placeKnots(n int) []int {
	const (
		ratio       = 1.35 // of one knot to the last, which gives some twenty on the longest basis
		lastDivisor = 10   // the last span is at least the length over this
	)
	knots := []int{0}
	for k := 0; k < n-1; {
		k = max(k+1, int(float64(k)*ratio+0.5))
		if k > n-1-n/lastDivisor {
			k = n - 1
		}
		knots = append(knots, k)
	}
	return knots
}

// hatFunctions returns the weight of each knot at each place of an axis, and the sum of each knot's weights.
func hatFunctions(knots []int, a *kronecker.Axis) (hats tensor.Matrix[float32], widths []float64) {
	hats = tensor.NewMatrix[float32](len(knots), a.Size(), nil)
	widths = make([]float64, len(knots))
	for place := range a.Size() {
		k, beyond := between(knots, place%a.Basis.Rows)
		hats.Set(k, place, float32(1-beyond))
		widths[k] += 1 - beyond
		if beyond > 0 {
			hats.Set(k+1, place, float32(beyond))
			widths[k+1] += beyond
		}
	}
	return hats, widths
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

func (s *spectrum) clone() *spectrum {
	c := *s
	for term := range terms {
		for mode, line := range s.lines[term] {
			c.lines[term][mode] = slices.Clone(line)
		}
	}
	return &c
}

// atKnots sets dst to the variances at the knots.
func (s *spectrum) atKnots(dst []float64) {
	for i := range dst {
		dst[i] = s.floor
	}
	for _, lines := range s.lines {
		grid.AddOuter(dst, lines)
	}
}

// setLevel solves Σ S/(S + level) = observed over all coefficients, by Newton's method on log level. Variances holds S
// at the knots.
func (s *spectrum) setLevel(variances []float64, observed float64) {
	const maxIterations, maxStep, tolerance = 30, 2, 0.05 // the sum is flat far from the root; the level need only be rough
	for range maxIterations {
		var sum, slope float64
		for i, v := range variances {
			share := v / (v + s.level)
			sum += s.counts[i] * share
			slope += s.counts[i] * share * (1 - share)
		}
		step := numeric.Clamp((sum-observed)/slope, -maxStep, maxStep)
		s.level *= math.Exp(step)
		if math.Abs(step) < tolerance {
			break
		}
	}
}

// setFloor keeps the variances within reach of the level, which bounds the condition of the solves at little cost.
func (s *spectrum) setFloor(observed float64) {
	const floorPerLevel = 0.03
	variances := make([]float64, len(s.counts))
	s.atKnots(variances)
	s.setLevel(variances, observed)
	s.floor = max(floorPerLevel*s.level, minVariance)
}

// precisions sets dst to 1/S.
func (s *spectrum) precisions(w *workers.Worker, dst []float32) {
	n := tensor.Shape{s.hats[0].Cols, s.hats[1].Cols, s.hats[2].Cols}
	// A slice of S is the product of these two, in which the floor is one more term.
	left, right := tensor.NewMatrix[float32](n[1], terms+1, nil), tensor.NewMatrix[float32](terms+1, n[2], nil)
	ones := right.Data[terms*n[2]:]
	for t := range ones {
		ones[t] = 1
	}
	var vectors [terms][3][]float32
	for term := range terms {
		vectors[term] = s.expand(term)
		copy(right.Data[term*n[2]:], vectors[term][2])
	}
	for i := range n[0] {
		for j := range n[1] {
			row := left.Data[j*(terms+1):]
			for term := range terms {
				row[term] = vectors[term][0][i] * vectors[term][1][j]
			}
			row[terms] = float32(s.floor)
		}
		w.Gemm(1, left, right, 0, tensor.NewMatrix(n[1], n[2], dst))
		for range n[1] {
			w.Divide(dst[:n[2]], ones, dst)
			dst = dst[n[2]:]
		}
	}
}

// expand returns the three vectors of a term, at every place of the windows.
func (s *spectrum) expand(term int) (vectors [3][]float32) {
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
		vectors[mode] = values
	}
	return vectors
}

// sumOntoKnots sums a value for each coefficient, weighted by the hat functions. It overwrites x.
func (s *spectrum) sumOntoKnots(w *workers.Worker, x []float32) []float64 {
	shape := tensor.Shape{s.hats[0].Cols, s.hats[1].Cols, s.hats[2].Cols}
	spare := w.Borrow(len(x))
	defer w.Release(spare)
	from, to := x, spare
	for mode := 2; mode >= 0; mode-- {
		source := grid.Dense(from, shape)
		shape[mode] = s.shape[mode]
		w.ModeProduct(grid.Dense(to, shape), source, tensor.Mode(mode), s.hats[mode])
		from, to = to, from
	}
	sums := make([]float64, shape.Len())
	for i := range sums {
		sums[i] = float64(from[i])
	}
	return sums
}
