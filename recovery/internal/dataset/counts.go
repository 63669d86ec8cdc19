package dataset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// countPower is that of the mean to which a count's deviation is taken to be proportional. It is ½ for Poisson counts.
// Real ones spread more where they are large (Taylor, "Aggregation, variance and the mean", 1961).
const countPower = 0.6

// countScaling gives the Pearson residuals z = (x − μ)/μ^countPower of a model with the mean μ = a[i]·b[j]·c[t], whose
// variance is alike in busy and in quiet slices. It is nil unless the training entries are non-negative and not all zero.
func countScaling(b *Block) Scaling {
	if slices.ContainsFunc(b.Train, func(at int32) bool { return b.Values[at] < 0 }) {
		return nil
	}
	f, ok := fitMargins(b)
	if !ok {
		return nil
	}
	powers := grid.Vectors(b.Shape, 0)
	for mode, factors := range f {
		for i, v := range factors {
			powers[mode][i] = math.Pow(v, countPower)
		}
	}
	return func(i [3]int) (float64, float64) {
		return f[0][i[0]] * f[1][i[1]] * f[2][i[2]], powers[0][i[0]] * powers[1][i[1]] * powers[2][i[2]]
	}
}

// fitMargins matches a positive a[i]·b[j]·c[t] to the sums of the training entries over slices, by iterative
// proportional fitting (Deming and Stephan, 1940). It fails if all are zero.
func fitMargins(b *Block) (f [3][]float64, ok bool) {
	const (
		pseudoCount = 0.1 // entries of average size in every slice, which keep μ positive
		rounds      = 3   // one is exact without gaps
	)
	sums := grid.Vectors(b.Shape, 0)
	total := 0.0
	for _, at := range b.Train {
		v := b.Values[at]
		total += v
		for mode, i := range grid.Index(b.Shape, int(at)) {
			sums[mode][i] += v
		}
	}
	if total == 0 {
		return f, false
	}
	counts := grid.SliceCounts(b.Shape, b.Train)
	f = grid.Vectors(b.Shape, 1)
	average := total / float64(len(b.Train))
	floats.Scale(average, f[0])
	for range rounds {
		for mode, n := range b.Shape {
			fitted := make([]float64, n)
			for _, at := range b.Train {
				i := grid.Index(b.Shape, int(at))
				fitted[i[mode]] += f[0][i[0]] * f[1][i[1]] * f[2][i[2]]
			}
			for i := range n {
				f[mode][i] *= (sums[mode][i] + pseudoCount*average) / (fitted[i] + pseudoCount*average)
			}
			interpolateEmpty(f[mode], counts[mode])
		}
	}
	return f, true
}

// interpolateEmpty replaces the value of each slice whose count is zero, from its neighbours.
func interpolateEmpty(values, counts []float64) {
	grid.FillEmptySlices(values, tensor.Shape{1, 1, len(values)}, 2, counts, true)
}
