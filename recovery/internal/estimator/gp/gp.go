// Package gp fills gaps by Gaussian-process regression, with a covariance that is diagonal in a Kronecker product of
// bases: cosines along the smooth modes, and learned vectors along the others. Package kronecker gives the
// conditional mean. This one learns the bases and the spectrum, by raising the marginal likelihood (Rasmussen and
// Williams, "Gaussian Processes for Machine Learning", 2006, chapter 5).
//
// It works in two rounds. [Pilots] trains several designs briefly and keeps the best, which also show the spikes and
// set the loss that other estimators must come near. The [Estimator] trains those on.
package gp

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "Gaussian processes"

// Estimator is the [estimator.Estimator] of the Gaussian processes.
type Estimator struct{ Seed uint64 }

func (Estimator) Name() string { return Name }

func (Estimator) Applies(*dataset.Dataset) bool { return true }

// Fit trains the pilots among the earlier fits on, in place. If an earlier estimator offers a start, a further process
// like the best of them begins from that.
func (e Estimator) Fit(pool *workers.Pool, _ *dataset.Dataset, earlier []estimator.Result) estimator.Result {
	var pilots []*Process
	var start estimator.Fitted
	for _, r := range earlier {
		for _, f := range r.Fits {
			if p, ok := f.(*Process); ok {
				pilots = append(pilots, p)
			}
		}
		if r.Start != nil {
			start = r.Start
		}
	}
	if len(pilots) == 0 {
		return estimator.Result{}
	}

	pool.Run(len(pilots), func(w *workers.Worker, k int) { pilots[k].trainWhileItPays(w) })
	slices.SortStableFunc(pilots, byLoss)
	if start == nil {
		return estimator.Of(pilots...)
	}
	// Only now is the best design known: in outages a pilot's first steps say little of it.
	started := workers.Map(pool, 1, func(w *workers.Worker, _ int) *Process {
		p := startFrom(w, pilots[0].design(), start, ^e.Seed)
		p.trainWhileItPays(w)
		return p
	})
	return estimator.Of(slices.Concat(pilots, started)...)
}

// startFrom returns a process whose gaps begin as another fill.
func startFrom(w *workers.Worker, d design, start estimator.Fitted, seed uint64) *Process {
	z := w.Borrow(d.view.Shape.Len())
	defer w.Release(z)
	start.Fill(w, z)
	from := start.Validation().View
	for at := range z {
		z[at] = float32(d.view.Standardise(at, from.Restore(at, float64(z[at]))))
	}
	return newProcess(w, d, d.view.Train, z, seed)
}
