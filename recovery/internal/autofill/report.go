package autofill

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// Report says what [Fill] chose. For a tensor cut into tiles, shares and weights are means over the gaps.
type Report struct {
	// Rank is that of the factor models, the largest in any tile.
	Rank int
	// Model is the factor model of the unscaled data, or nil if there is none for the whole tensor.
	Model *tensor.Model[float64]
	// Sweeps counts the sweeps of all factor models.
	Sweeps int
	// Exact says that in every tile a constant, or a factor model in float64, reproduced the held-out entries.
	Exact bool
	// Shares holds the weight in the stack of each estimator, by its name.
	Shares map[string]float64
	// Correction is the weight of the networks' correction.
	Correction float64
	// Ordered marks the modes along which neighbouring slices are alike.
	Ordered [3]bool
	// Spikes counts the observed entries that were left out of the fits.
	Spikes int
	// ValidationError estimates the relative error on the gaps, and is NaN if nothing was held out.
	ValidationError float64
}

// tally sums the outcomes of tiles, each weighted by its gaps.
type tally struct {
	Report
	gaps, squaredError, meanSquare float64
	ordered                        [3]float64
}

func newTally() *tally { return &tally{Report: Report{Exact: true, Shares: map[string]float64{}}} }

// add takes in the outcome of a block, whose modes are the given ones of the tensor.
func (t *tally) add(o outcome, modes [3]tensor.Mode, gaps int) {
	w := float64(gaps)
	t.gaps += w
	t.Rank = max(t.Rank, o.factors.Rank)
	t.Sweeps += o.factors.Sweeps
	t.Exact = t.Exact && o.exact
	t.Spikes += o.spikes
	t.Correction += w * o.correction
	for name, share := range o.shares {
		t.Shares[name] += w * share
	}
	for own, mode := range modes {
		if o.ordered[own] {
			t.ordered[mode] += w
		}
	}
	if !math.IsNaN(o.squaredError) {
		t.squaredError += w * o.squaredError
		t.meanSquare += w * max(o.meanSquare, math.SmallestNonzeroFloat32)
	}
}

func (t *tally) report() *Report {
	r := t.Report
	r.ValidationError = math.Sqrt(t.squaredError / t.meanSquare)
	r.Correction /= max(t.gaps, 1)
	r.Shares = map[string]float64{}
	for name, sum := range t.Shares {
		r.Shares[name] = sum / t.gaps
	}
	for mode, w := range t.ordered {
		r.Ordered[mode] = w > t.gaps/2
	}
	return &r
}
