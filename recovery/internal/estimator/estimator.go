// Package estimator is the interface between the pipeline of the self-tuning recovery and the ways to fill gaps. Each
// of those is a package in this folder, and a line in the list of package autofill.
package estimator

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Estimator is one way to fill gaps.
type Estimator interface {
	// Name identifies the estimator in reports, and to leave it out.
	Name() string
	// Applies reports whether the estimator suits the data.
	Applies(data *dataset.Dataset) bool
	// Fit learns from the training entries, and makes its choices by the held-out ones. Earlier holds what was fitted
	// before it. Once the pool has stopped, Fit returns at once with what it has, which may be nothing.
	Fit(pool *workers.Pool, data *dataset.Dataset, earlier []Result) Result
}

// Fitted is one fill of a dataset.
type Fitted interface {
	// Validation returns how the fill did on the held-out entries before any refit.
	Validation() dataset.Validation
	// Fill sets z to the fill at every position, standardised by the view of its validation. It must do so even after
	// the worker has stopped.
	Fill(w *workers.Worker, z []float32)
	// Refit returns the independent tasks that make the fill use the held-out entries too. Any may be skipped.
	Refit() []workers.Task
}

// Result is what an estimator made. Most set only Fits.
type Result struct {
	// Fits are the candidates for the stack.
	Fits []Fitted
	// Start, unless it is nil, is a fill that is good enough for a later estimator to start from.
	Start Fitted
	// Exact, unless it is nil, is the answer, and no other estimator is needed.
	Exact *Exact
	// Factors describes the factor models that were fitted.
	Factors Factors
}

// Exact is a fill that reproduces the held-out entries nearly to rounding.
type Exact struct {
	// Values holds the fill at every position, in the block's units.
	Values []float64
	// Predictions are those for the held-out entries, before the fill was given them.
	Predictions []float64
}

// Factors describes a search among factor models.
type Factors struct {
	// Rank is the chosen one, and Sweeps counts the sweeps of all models.
	Rank, Sweeps int
	// Model is the best one of the block's values as they are, or nil.
	Model *tensor.Model[float64]
}

// LeastLoss returns the least loss of any fit, or infinity if there is none.
func LeastLoss(results []Result) float64 {
	least := math.Inf(1)
	for _, r := range results {
		for _, f := range r.Fits {
			least = min(least, f.Validation().Loss)
		}
	}
	return least
}

// Of returns the result that has only some fits.
func Of[F Fitted](fits ...F) (r Result) {
	for _, f := range fits {
		r.Fits = append(r.Fits, f)
	}
	return r
}
