// Package spikes finds observed entries that nothing predicts. Suspects are those with a large leave-one-out residual
// under a Gaussian process. They count as spikes only if the held-out entries are much better predicted without them,
// and if they do not keep company in time, since real data has heavy tails too.
package spikes

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// outlierMedians is the multiple of the median absolute residual beyond which an entry is suspect: six standard
	// deviations of a normal.
	outlierMedians = 9
	// minHeld is the fewest held-out entries that can tell whether leaving suspects out helps.
	minHeld = 50
	// maxSuspectShare is that of the training entries beyond which they are no exceptions.
	maxSuspectShare = 0.25
	// Without the suspects, the squared error must fall to the first share on the ordinary held-out entries, and rise by
	// no more than the second on all. It does rise if the suspects were real peaks, which predict one another.
	maxOrdinaryError, maxWholeError = 0.75, 1.03
)

// Spike is an observed entry that is better left out.
type Spike struct {
	At int32
	// Residual is its value less what the other entries predict.
	Residual float64
}

// Find returns the spikes among the known entries of a pilot's block. Large ones hide smaller ones, so there may be
// more once these are gone.
func Find(w *workers.Worker, pilot *gp.Process) []Spike {
	b := pilot.View.Block
	if len(b.Held) < minHeld {
		return nil
	}
	ordinary := ordinaryEntries(b, pilot.DualWeights(w))
	suspects := len(b.Train) - len(ordinary)
	if suspects == 0 || float64(suspects) > math.Ceil(maxSuspectShare*float64(len(b.Train))) {
		return nil
	}
	trial := pilot.PilotOn(w, b.TrainingOn(ordinary))
	if w.Stopped() {
		return nil
	}

	miss := func(at int32) float64 { return math.Abs(trial.View.Standard(int(at)) - trial.At(int(at))) }
	misses := make([]float64, len(b.Held))
	for k, at := range b.Held {
		misses[k] = miss(at)
	}
	limit := outlierMedians * numeric.Median(misses)
	isOrdinary := func(k int) bool { return misses[k] <= limit }
	if !helps(b, pilot.Validation().Predictions, trial.Validation().Predictions, isOrdinary) {
		return nil
	}
	var spikes []Spike
	for _, at := range b.Known {
		if miss(at) > limit { // an entry that the trial was given is not missed
			spikes = append(spikes, Spike{at, b.Values[at] - trial.View.Restore(int(at), trial.At(int(at)))})
		}
	}
	return withoutEvents(b, spikes)
}

// ordinaryEntries returns the training entries whose residuals do not stand out. It overwrites the residuals.
func ordinaryEntries(b *dataset.Block, residuals []float64) []int32 {
	for k, r := range residuals {
		residuals[k] = math.Abs(r)
	}
	limit := outlierMedians * numeric.Median(residuals)
	entries := make([]int32, 0, len(b.Train))
	for k, at := range b.Train {
		if residuals[k] <= limit {
			entries = append(entries, at)
		}
	}
	return entries
}

// helps reports whether the held-out entries are predicted much better after the suspects are left out than before.
func helps(b *dataset.Block, before, after []float64, ordinary func(k int) bool) bool {
	var was, now float64
	for k, at := range b.Held {
		if ordinary(k) {
			was += b.SquaredError(int(at), before[k])
			now += b.SquaredError(int(at), after[k])
		}
	}
	return now < maxOrdinaryError*was && b.MeanSquaredError(after) <= maxWholeError*b.MeanSquaredError(before)
}
