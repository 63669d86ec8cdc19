package stacking

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/depth"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// outlierMisses is the multiple of the usual miss beyond which an entry counts less. Large misses come in a few
	// outages and spikes, which would otherwise make the choice.
	outlierMisses = 3
	// priorEntries is how many of the overall size are added to a class or a series, to find its usual miss.
	priorEntries = 2
)

// evidence is the held-out entries, as the choice of weights sees them.
type evidence struct {
	cells
	fits int
	// errors has a row for each entry, with a value for each fit.
	errors []float64
	cellOf []int
	// importance is the factor on each entry's squared error.
	importance []float64
}

func newEvidence(c cells, fits []dataset.Validation) *evidence {
	b, n := c.block, len(fits)
	e := &evidence{cells: c, fits: n, errors: make([]float64, n*len(b.Held))}
	e.cellOf, e.importance = make([]int, len(b.Held)), make([]float64, len(b.Held))
	for k, at := range b.Held {
		e.cellOf[k] = c.nearest(int(at))
		unit := b.Unit(int(at))
		for i, f := range fits {
			e.row(k)[i] = (f.Predictions[k] - b.Values[at]) / unit
		}
	}
	return e
}

func (e *evidence) row(k int) []float64 { return e.errors[k*e.fits:][:e.fits] }

// keep drops all fits but some.
func (e *evidence) keep(fits []int) {
	errors := e.errors[:0]
	for k := range e.cellOf {
		for _, i := range fits {
			errors = append(errors, e.row(k)[i])
		}
	}
	e.errors, e.fits = errors, len(fits)
}

// reweigh is a step of iteratively reweighted least squares for Huber's loss, from the misses under some weights. It takes
// each error in units of the usual miss, a[class]·b[series], so that small errors have a say beside large ones. An entry
// at depth d counts 1/d, as about so many share one error.
func (e *evidence) reweigh(weights func(cell int) []float64) {
	misses, overall := make([]float64, len(e.cellOf)), 0.0
	for k, cell := range e.cellOf {
		for i, weight := range weights(cell) {
			misses[k] += weight * e.row(k)[i]
		}
		misses[k] = math.Abs(misses[k])
		overall += misses[k] / float64(len(misses))
	}
	const none = 1e-100 // stands for no miss at all, and has a finite reciprocal square
	byClass := means(depth.Classes, max(overall, none), func(add func(int, float64)) {
		for k, cell := range e.cellOf {
			add(cell%depth.Classes, misses[k])
		}
	})
	bySeries := means(e.series, 1, func(add func(int, float64)) {
		for k, cell := range e.cellOf {
			add(cell/depth.Classes, misses[k]/byClass[cell%depth.Classes])
		}
	})
	for k, cell := range e.cellOf {
		usual := byClass[cell%depth.Classes] * bySeries[cell/depth.Classes]
		limit := outlierMisses * usual
		e.importance[k] = limit / max(misses[k], limit) / numeric.Square(usual) / depth.Steps(cell%depth.Classes)
	}
}

// means returns that of each of some sets, as if it also had priorEntries of a prior value.
func means(sets int, prior float64, each func(add func(set int, v float64))) []float64 {
	sums, counts := make([]float64, sets), make([]float64, sets)
	each(func(set int, v float64) {
		sums[set] += v
		counts[set]++
	})
	for set := range sums {
		sums[set] = (sums[set] + priorEntries*prior) / (counts[set] + priorEntries)
	}
	return sums
}

// gram is the lower triangle of a weighted Gram matrix of the fits' errors. It is nil for no entries.
type gram []float64

// plus adds a multiple of another, in place unless g is nil.
func (g gram) plus(factor float64, other gram) gram {
	if g == nil && other != nil {
		g = make(gram, len(other))
	}
	for i, v := range other {
		g[i] += factor * v
	}
	return g
}

// entry returns one from either triangle of an n×n matrix.
func (g gram) entry(i, j, n int) float64 { return g[max(i, j)*n+min(i, j)] }

// at returns wᵀGw.
func (g gram) at(w []float64) (sum float64) {
	for i, first := range w {
		for j, second := range w {
			sum += first * second * g.entry(i, j, len(w))
		}
	}
	return sum
}

// grams returns that of each class in each of some sets of the entries.
func (e *evidence) grams(sets int, setOf func(k int) int) [][depth.Classes]gram {
	grams := make([][depth.Classes]gram, sets)
	for k, cell := range e.cellOf {
		g, errors := &grams[setOf(k)][cell%depth.Classes], e.row(k)
		if *g == nil {
			*g = make(gram, e.fits*e.fits)
		}
		for i, first := range errors {
			row := (*g)[i*e.fits:][:i+1]
			first *= e.importance[k]
			for j := range row {
				row[j] += first * errors[j]
			}
		}
	}
	return grams
}
