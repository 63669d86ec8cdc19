// Package crossval is k-fold cross-validation of a fill whose parameters stay fixed. Those have seen every fold, so
// the errors are too small to be taken at face value. But their ratios show how typical the held-out fold is.
package crossval

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Filler returns the standardised fill of a block when some observed positions are gaps too, in an array that it
// borrows from the worker.
type Filler func(w *workers.Worker, hidden []int32) []float32

// Observer is shown the fill z without a fold, and that fold's positions. It is called from several goroutines.
type Observer func(fold int, z []float32, hidden []int32)

// Errors are the outcome of a cross-validation.
type Errors struct {
	folds []score
	// pair is folds 1 and 2, hidden together.
	pair score
}

// score is a sum of squared errors.
type score struct{ sum, count float64 }

// Run hides each fold in turn. The errors are incomplete if the pool stops.
func Run(pool *workers.Pool, v *dataset.View, fill Filler, observe Observer) Errors {
	folds := v.Pattern.Folds()
	scores := make([]score, folds+1)
	pool.Run(len(scores), func(w *workers.Worker, task int) {
		first, last := task, task
		if task == folds {
			first, last = 1, 2
		}
		hidden := entriesOf(v.Block, first, last)
		z := fill(w, hidden)
		defer w.Release(z)
		scores[task] = scoreOf(v, z, hidden)
		if task < folds {
			observe(task, z, hidden)
		}
	})
	return Errors{scores[:folds], scores[folds]}
}

// entriesOf returns the positions in the folds from first to last.
func entriesOf(b *dataset.Block, first, last int) (entries []int32) {
	for _, at := range b.Known {
		if fold := b.Pattern.Fold(int(at)); first <= fold && fold <= last {
			entries = append(entries, at)
		}
	}
	return entries
}

func scoreOf(v *dataset.View, z []float32, entries []int32) score {
	s := score{count: float64(len(entries))}
	for _, at := range entries {
		s.sum += v.SquaredError(int(at), v.Restore(int(at), float64(z[at])))
	}
	return s
}

// Adjustment returns the factor from a mean squared error on the held-out fold to the one to expect in the gaps:
//
//	MSE(all folds)/MSE(fold 0) · MSE(folds 1 and 2, hidden in turn)/MSE(folds 1 and 2, hidden together).
//
// The first ratio takes out the bias of that fold. The second allows for the final fill having one fold more to go on.
func (e Errors) Adjustment() float64 {
	const (
		maxFoldBias  = 1e6 // beyond it fold 0 has next to no error, and the ratio is noise
		minRefitGain = 0.7 // a ninth more data is not believed to give more
	)
	var all score
	for _, fold := range e.folds {
		all.sum += fold.sum
		all.count += fold.count
	}
	foldBias := all.sum / all.count / (e.folds[0].sum / e.folds[0].count)
	refitGain := (e.folds[1].sum + e.folds[2].sum) / e.pair.sum
	if !(foldBias > 0 && foldBias < maxFoldBias && refitGain > 0) {
		return 1
	}
	return foldBias * numeric.Clamp(refitGain, minRefitGain, 1)
}
