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
	// SliceErrors estimates the RMSE on the gaps of each slice. It is NaN where most of them are unmatched, or there are none.
	SliceErrors [3][]float64
	// Unmatched is the share of the gaps like which nothing was held out.
	Unmatched float64
	// Periods are those of the time series in the first tile that has any.
	Periods []int
}

// tally sums the outcomes of tiles, each weighted by its gaps.
type tally struct {
	Report
	gaps    float64
	ordered [3]float64
	// squares is the sum of those that the gaps are expected to hold.
	squares float64
	whole   errorSum
	slices  [3][]errorSum
}

// errorSum sums the squared errors to expect in some gaps.
type errorSum struct{ sum, gaps, matched float64 }

func (s *errorSum) add(e expectation) {
	s.sum += e.squaredError
	s.gaps++
	if e.matched {
		s.matched++
	}
}

func newTally(shape tensor.Shape) *tally {
	t := &tally{Report: Report{Exact: true, Shares: map[string]float64{}}}
	for mode, n := range shape {
		t.slices[mode] = make([]errorSum, n)
	}
	return t
}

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
	if t.Periods == nil {
		t.Periods = o.periods
	}
}

// addGap takes in the fill of one gap. A fill is a conditional mean, so the truth's square is its own plus the error's.
func (t *tally) addGap(index [3]int, fill float64, e expectation) {
	if math.IsNaN(e.squaredError + fill) {
		return
	}
	t.squares += max(fill*fill+e.squaredError, math.SmallestNonzeroFloat32)
	t.whole.add(e)
	for mode, i := range index {
		t.slices[mode][i].add(e)
	}
}

// report takes the unit of the blocks' values.
func (t *tally) report(unit float64) *Report {
	r := t.Report
	r.ValidationError = math.Sqrt(t.whole.sum / t.squares)
	r.Unmatched = (t.gaps - t.whole.matched) / max(t.gaps, 1)
	for mode, sums := range t.slices {
		r.SliceErrors[mode] = make([]float64, len(sums))
		for i, s := range sums {
			r.SliceErrors[mode][i] = math.NaN()
			if s.matched > s.gaps/2 {
				r.SliceErrors[mode][i] = unit * math.Sqrt(s.sum/s.gaps)
			}
		}
	}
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
