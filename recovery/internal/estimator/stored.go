package estimator

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Method sets z to the standardised fill of a view's block from some entries: first its Train, and then its Known. The
// second time z holds the first fill. A method that is stopped must leave z finite.
type Method func(w *workers.Worker, z []float32, entries []int32)

// Stored is the [Fitted] of a method that needs nothing but its fill.
type Stored struct {
	method     Method
	z          []float32
	validation dataset.Validation
}

// Store runs a method on the training entries.
func Store(w *workers.Worker, v *dataset.View, method Method) *Stored {
	s := &Stored{method: method, z: make([]float32, len(v.Values))}
	method(w, s.z, v.Train)
	s.validation = v.Validate(func(at int) float64 { return float64(s.z[at]) })
	return s
}

func (s *Stored) Validation() dataset.Validation { return s.validation }

func (s *Stored) Fill(_ *workers.Worker, z []float32) { copy(z, s.z) }

func (s *Stored) Refit() []workers.Task {
	return []workers.Task{func(w *workers.Worker) { s.method(w, s.z, s.validation.View.Known) }}
}

// Candidate returns the exact fill as one for the stack.
func (e *Exact) Candidate(w *workers.Worker, v *dataset.View) *Stored {
	values := slices.Clone(e.Values)
	for k, at := range v.Held {
		values[at] = e.Predictions[k]
	}
	return Store(w, v, func(_ *workers.Worker, z []float32, entries []int32) {
		for at, value := range values {
			z[at] = float32(v.Standardise(at, value))
		}
		for mode, counts := range grid.SliceCounts(v.Shape, entries) {
			grid.FillEmptySlices(z, v.Shape, mode, counts, v.Layout.Ordered[mode])
		}
	})
}
