package factormodel

import (
	"context"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// furtherStarts takes two thirds of the variance between starts out of the mean.
	furtherStarts = 2
	// Their paths begin at this multiple of the best ridge, three levels above it.
	ridgeHeadroom = 8
	// A member whose loss is above this multiple of the least is in a poor minimum, and is left out.
	maxMemberLoss = 1.3
	// refitSweeps is enough for a model that has settled to take in a ninth more entries.
	refitSweeps = 15
)

// moreLike fits models of the same rank and view from other starts.
func (e Estimator) moreLike(pool *workers.Pool, m *member) []*member {
	return workers.Map(pool, furtherStarts, func(w *workers.Worker, k int) *member {
		return e.fitMember(w, m.View, m.model.Rank(), ridgeHeadroom*m.ridge.Explained, numeric.Hash(e.Seed, k))
	})
}

// ensemble is the mean of models from different starts, which errs less than any one. It is an [estimator.Fitted].
type ensemble struct {
	members    []*member
	ordered    [3]bool
	validation dataset.Validation
}

// newEnsemble averages the good ones among some members of one view.
func newEnsemble(members []*member, ordered [3]bool) *ensemble {
	best := slices.MinFunc(members, byLoss)
	members = slices.DeleteFunc(slices.Clone(members), func(m *member) bool { return m.Loss > maxMemberLoss*best.Loss })
	predictions := make([]float64, len(best.Predictions))
	for _, m := range members {
		for k, v := range m.Predictions {
			predictions[k] += v / float64(len(members))
		}
	}
	validation := dataset.Validation{View: best.View, Predictions: predictions, Loss: best.View.Loss(predictions)}
	return &ensemble{members, ordered, validation}
}

func (e *ensemble) Validation() dataset.Validation { return e.validation }

func (e *ensemble) Refit() (tasks []workers.Task) {
	v := e.validation.View
	for _, m := range e.members {
		tasks = append(tasks, func(w *workers.Worker) {
			x := w.Borrow(v.Shape.Len())
			defer w.Release(x)
			if loop, err := newLoop(w.Engine, v, x, v.Known, v.Z, m.model); err == nil {
				_ = loop.Steps(w.Context(), refitSweeps, m.ridge) // a failed step is taken back
			}
		})
	}
	return tasks
}

func (e *ensemble) Fill(w *workers.Worker, z []float32) {
	v, x := e.validation.View, w.Borrow(len(z))
	defer w.Release(x)
	clear(z)
	for _, m := range e.members {
		if w.Expand(context.WithoutCancel(w.Context()), grid.Dense(x, v.Shape), m.model) == nil {
			w.Axpby(1/float32(len(e.members)), x, 1, z)
		}
	}
	for mode, counts := range grid.SliceCounts(v.Shape, v.Known) {
		grid.FillEmptySlices(z, v.Shape, mode, counts, e.ordered[mode])
	}
}
