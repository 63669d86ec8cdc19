package autofill

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimate"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/lines"
)

// answer is the fill of a block, in the block's units and order of modes.
type answer struct {
	block      *dataset.Block
	values     []float64
	exact      bool
	shares     map[string]float64 // by estimator
	correction float64

	// heldOut is the mean squared error on the held-out entries.
	heldOut float64
	// The squared error to expect in a gap is that of errors times the factor, plus its series' value in spikes, if any.
	// Errors is nil if nothing was fitted, and heldOut is then 0 for a constant and otherwise NaN.
	errors *estimate.Errors
	factor float64
	spikes []float64
}

// expectation is the squared error to expect in a gap, and whether entries like it were held out.
type expectation struct {
	squaredError float64
	matched      bool
}

func (a answer) expected(at int) expectation {
	if a.errors == nil {
		return expectation{a.heldOut, a.heldOut == 0}
	}
	squaredError, matched := a.errors.At(at)
	squaredError *= a.factor
	if a.spikes != nil {
		squaredError += a.spikes[a.block.Layout.Series.Of(at)]
	}
	return expectation{squaredError, matched}
}

// meanFill is the answer where there is nothing to choose, or nothing to choose by.
func meanFill(b *dataset.Block) answer {
	mean, deviation := b.Moments(b.Known)
	a := answer{block: b, values: make([]float64, len(b.Values)), exact: deviation == 0}
	for at := range a.values {
		a.values[at] = mean
	}
	if len(b.Known) < 2 || !a.exact {
		a.heldOut = math.NaN()
	}
	return a
}

// linesFill is the answer for time series that are too short to choose by.
func linesFill(b *dataset.Block) answer {
	v, z := dataset.BySeries(b), make([]float32, len(b.Values))
	lines.Fill(z, v, b.Known)
	a := answer{block: b, values: make([]float64, len(z)), shares: map[string]float64{lines.Name: 1}, heldOut: math.NaN()}
	for at := range z {
		a.values[at] = v.Restore(at, float64(z[at]))
	}
	return a
}

func exactFill(b *dataset.Block, by estimator.Estimator, exact *estimator.Exact) answer {
	return answer{
		block: b, values: exact.Values, exact: true, shares: map[string]float64{by.Name(): 1},
		heldOut: b.MeanSquaredError(exact.Predictions), errors: estimate.New(b, exact.Predictions), factor: 1,
	}
}
