// Package mean fills a gap with the mean of the observed entries, or with that of its slice where slices differ
// greatly. In the stack it shrinks the other fills as far as they follow noise.
package mean

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "mean"

// Estimator is the [estimator.Estimator] of the means.
type Estimator struct{}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(*dataset.Dataset) bool { return true }

func (Estimator) Fit(_ *workers.Pool, data *dataset.Dataset, _ []estimator.Result) estimator.Result {
	if data.BySlice == nil {
		return estimator.Of(centresOf(data.Centred))
	}
	return estimator.Of(centresOf(data.Centred), centresOf(data.BySlice))
}

// centres is the fill z = 0 under a view.
type centres dataset.Validation

func centresOf(v *dataset.View) centres { return centres(v.Validate(func(int) float64 { return 0 })) }

func (c centres) Validation() dataset.Validation { return dataset.Validation(c) }

func (centres) Fill(_ *workers.Worker, z []float32) { clear(z) }

func (centres) Refit() []workers.Task { return nil }
