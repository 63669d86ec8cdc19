// Package harmonic fills gaps with the smoothest surface through the observed entries, along the smooth modes. It
// solves, exactly and on the whole block,
//
//	(A + τ·A·diag(A)⁻¹·A)·z = 0 in the gaps,   A = −∇·D∇.
//
// With τ = 0 and D = I that is harmonic interpolation: each fill is the mean of its neighbours, and never overshoots.
// With τ > 0 it is a spline in tension (Smith and Wessel, "Gridding with continuous curvature splines in tension",
// 1990), which is biharmonic near the observed entries, and so follows their slopes, and harmonic far from them. In
// pictures and maps D follows the grain of the data.
package harmonic

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/plane"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "harmonic interpolation"

const (
	// stiffness is the spline's τ. A slope then reaches two or three entries into a hole.
	stiffness = 8
	// grainRounds is how often the grain is read from the fill, which sharpens it each time.
	grainRounds = 2
	// maxLoss is the factor over the least loss so far, within which the harmonic fill must come for a spline to be
	// worth several times its work.
	maxLoss = 1.3
)

// Estimator is the [estimator.Estimator] of harmonic interpolation and splines in tension.
type Estimator struct{}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(data *dataset.Dataset) bool {
	return kronecker.ModesOf(data).Smooth != [3]bool{}
}

// Fit returns the harmonic fills, and then the spline if they do well.
func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, earlier []estimator.Result) estimator.Result {
	modes := kronecker.ModesOf(data)
	stack, hasPlanes := plane.Of(data, modes.Smooth)
	views := []*dataset.View{cmp.Or(data.BySlice, data.Centred)}
	if hasPlanes && data.BySlice != nil { // the scales of a picture's rows may do no more than put stripes in a hole
		views = append(views, data.Centred)
	}
	fits := workers.Map(pool, len(views), func(w *workers.Worker, k int) *surface {
		s := &surface{view: views[k], modes: modes, z: make([]float32, data.Shape.Len())}
		return s.fit(w, 1)
	})
	if len(fits) == 0 {
		return estimator.Result{}
	}

	best := slices.MinFunc(fits, func(a, b *surface) int { return cmp.Compare(a.validation.Loss, b.validation.Loss) })
	if best.validation.Loss > maxLoss*estimator.LeastLoss(earlier) {
		return estimator.Of(fits...)
	}
	splines := workers.Map(pool, 1, func(w *workers.Worker, _ int) *surface {
		s := &surface{view: best.view, modes: modes, stiffness: stiffness, z: slices.Clone(best.z)}
		if !hasPlanes {
			return s.fit(w, 1)
		}
		s.planes = &stack
		return s.fit(w, grainRounds)
	})
	return estimator.Of(slices.Concat(fits, splines)...)
}

// surface is an [estimator.Fitted].
type surface struct {
	view      *dataset.View
	modes     kronecker.Modes
	stiffness float32
	planes    *plane.Stack // those whose grain it follows, or nil

	z          []float32
	entries    []int32 // those that z agrees with
	validation dataset.Validation
}

// fit passes the surface through the training entries some times over, and validates it.
func (s *surface) fit(w *workers.Worker, rounds int) *surface {
	for range rounds {
		s.passThrough(w, s.view.Train)
	}
	s.validation = s.view.Validate(func(at int) float64 { return float64(s.z[at]) })
	return s
}

// passThrough moves the surface to the one through the view's Train or Known, under the grain that it has now.
func (s *surface) passThrough(w *workers.Worker, entries []int32) {
	s.entries = entries
	for k, at := range entries {
		s.z[at] = s.view.Z[k]
	}
	if w.Stopped() {
		return
	}
	m := uniform(s.view.Shape, s.modes.Smooth)
	if s.planes != nil {
		m = m.following(*s.planes, s.z)
	}
	newSystem(m, grid.Others(len(s.z), entries), s.stiffness).solve(w, s.z)
}

func (s *surface) Validation() dataset.Validation { return s.validation }

func (s *surface) Fill(_ *workers.Worker, z []float32) {
	copy(z, s.z)
	for mode, counts := range grid.SliceCounts(s.view.Shape, s.entries) {
		if !s.modes.Smooth[mode] { // the surface reaches an empty slice only along a smooth mode
			grid.FillEmptySlices(z, s.view.Shape, mode, counts, s.modes.Ordered[mode])
		}
	}
}

func (s *surface) Refit() []workers.Task {
	return []workers.Task{func(w *workers.Worker) { s.passThrough(w, s.view.Known) }}
}
