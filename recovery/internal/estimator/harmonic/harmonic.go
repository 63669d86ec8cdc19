// Package harmonic fills gaps by harmonic interpolation: Δx = 0 in every gap, with Δ the discrete Laplacian along the
// smooth modes. So each fill is the mean of its neighbours. A learned process follows slopes into a wide hole and may
// overshoot; by the maximum principle this does not.
//
// With reflecting ends, cosines diagonalise −Δ, and its eigenvalues are Σₘ 2 − 2cos(πkₘ/nₘ) (Strang, "The discrete
// cosine transform", 1999). The fill is that of the Gaussian field with these precisions.
package harmonic

import (
	"cmp"
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "harmonic interpolation"

const (
	// Steps of conjugate gradients. The start has the broad shape right, so they need only carry the detail some way in.
	fitSteps, refitSteps = 25, 20
	// nugget is added to each eigenvalue, so that a fibre with nothing observed has a solution.
	nugget = 1e-5
)

// Estimator is the [estimator.Estimator] of harmonic interpolation.
type Estimator struct{}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(data *dataset.Dataset) bool {
	return kronecker.ModesOf(data).Smooth != [3]bool{}
}

func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, _ []estimator.Result) estimator.Result {
	return estimator.Of(workers.Map(pool, 1, func(w *workers.Worker, _ int) *interpolation {
		return interpolate(w, cmp.Or(data.BySlice, data.Centred), kronecker.ModesOf(data))
	})...)
}

type interpolation struct {
	*kronecker.Field
	validation dataset.Validation
}

func interpolate(w *workers.Worker, v *dataset.View, modes kronecker.Modes) *interpolation {
	field := kronecker.NewField(v, modes)
	field.Observe(w, v.Train)
	s := laplace(w, field)
	defer s.Close()
	s.Start(field.X)
	s.Solve(field.X, fitSteps)
	return &interpolation{field, v.Validate(field.At)}
}

func (h *interpolation) Validation() dataset.Validation { return h.validation }

func (h *interpolation) Refit() []workers.Task {
	return []workers.Task{func(w *workers.Worker) {
		h.Observe(w, h.View.Known)
		s := laplace(w, h.Field)
		defer s.Close()
		s.Solve(h.X, refitSteps)
	}}
}

// laplace opens Laplace's equation on the gaps of a field.
func laplace(w *workers.Worker, field *kronecker.Field) *kronecker.System {
	s := field.Open(w)
	clear(s.Precisions)
	for mode, smooth := range field.Smooth {
		if !smooth {
			continue
		}
		lines := grid.Vectors(field.Shape, 1)
		length := field.Axes[mode].Basis.Rows
		for i := range lines[mode] {
			lines[mode][i] = 2 - 2*math.Cos(math.Pi*float64(i%length)/float64(length)) + nugget
		}
		grid.AddOuter(s.Precisions, lines)
	}
	return s
}
