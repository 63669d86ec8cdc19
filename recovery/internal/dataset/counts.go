package dataset

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// countScaling gives the Pearson residuals z = (x − μ)/√μ of a Poisson model with the mean μ = a[i]·b[j]·c[t], whose
// variance is alike in busy and in quiet slices. It is nil unless the training entries are non-negative and not all zero.
func countScaling(b *Block) Scaling {
	if slices.ContainsFunc(b.Train, func(at int32) bool { return b.Values[at] < 0 }) {
		return nil
	}
	mean := fitMargins(b)
	if mean == nil {
		return nil
	}
	return func(index [3]int) (float64, float64) {
		centre := mean(index)
		return centre, math.Sqrt(centre)
	}
}

// fitMargins matches a positive a[i]·b[j]·c[t] to the sums of the training entries over slices, by iterative
// proportional fitting (Deming and Stephan, 1940). It returns nil if all are zero.
func fitMargins(b *Block) func(index [3]int) float64 {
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
		return nil
	}
	counts := grid.SliceCounts(b.Shape, b.Train)
	f := grid.Vectors(b.Shape, 1)
	average := total / float64(len(b.Train))
	mean := func(i [3]int) float64 { return average * f[0][i[0]] * f[1][i[1]] * f[2][i[2]] }
	for range rounds {
		for mode, n := range b.Shape {
			fitted := make([]float64, n)
			for _, at := range b.Train {
				index := grid.Index(b.Shape, int(at))
				fitted[index[mode]] += mean(index)
			}
			for i := range n {
				f[mode][i] *= (sums[mode][i] + pseudoCount*average) / (fitted[i] + pseudoCount*average)
			}
			interpolateEmpty(f[mode], counts[mode])
		}
	}
	return mean
}

// interpolateEmpty replaces the value of each slice whose count is zero, from its neighbours.
func interpolateEmpty(values, counts []float64) {
	grid.FillEmptySlices(values, tensor.Shape{1, 1, len(values)}, 2, counts, true)
}
