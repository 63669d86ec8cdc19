// Package texture carries stripes, weaves and edges into the gaps of pictures. In a small window these are a few plane
// waves, which a poor fill smears over the whole spectrum. So it shrinks the spectra of overlapping windows, puts the
// observed entries back, and repeats that at a falling threshold (Guleryuz, "Nonlinear approximation based image
// recovery using adaptive sparse reconstructions and iterated denoising", 2006).
package texture

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/plane"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "texture"

const (
	// Small windows suit edges, and large ones patterns and holes. Each is a whole number of the widest vectors.
	smallSide, largeSide = 16, 32
	// maxScene is the most planes that are filled together. The turn to their principal axes costs as much for each.
	maxScene = 12
	// minGain is the share of the squared error that a trial must take off, for the descent to be worth its work.
	minGain = 0.02
)

// schedule is a geometric series of thresholds, as multiples of the RMS error of the fill that it starts from.
type schedule struct {
	steps       int
	first, last float64
}

var (
	// trial shows most of what scattered gaps will gain, and the direction that holes will take.
	trial = schedule{4, 1, 0.5}
	// descent would gain under 1% from twice the steps.
	descent = schedule{24, 1.5, 0.15}
	// redescent takes in the held-out entries. The strong waves are in place by then.
	redescent = schedule{12, 0.7, 0.15}
)

func (s schedule) thresholds(rms float64) []float32 {
	thresholds := make([]float32, s.steps)
	for k := range thresholds {
		thresholds[k] = float32(rms * s.first * math.Pow(s.last/s.first, float64(k)/float64(s.steps-1)))
	}
	return thresholds
}

// Estimator is the [estimator.Estimator] of texture.
type Estimator struct{}

func (Estimator) Name() string { return Name }

// Applies reports whether two ordered modes have room for a large window.
func (Estimator) Applies(data *dataset.Dataset) bool {
	planes, ok := plane.Of(data, data.Order.Modes())
	return ok && min(planes.Rows, planes.Cols) >= largeSide
}

// Fit starts from the best of the earlier fits. It returns a fit for each size of window whose trial improves on that.
func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, earlier []estimator.Result) estimator.Result {
	start := bestOf(earlier)
	if start == nil || pool.Stopped() {
		return estimator.Result{}
	}
	view, z := standardised(pool.Caller(), data, start)
	before := heldOutErrors(view, z)
	rms := math.Sqrt(pool.Caller().Dot(before, before) / float64(len(before)))
	planes, _ := plane.Of(data, data.Order.Modes())

	var fits []*fit
	for _, side := range []int{smallSide, largeSide} {
		fits = append(fits, &fit{view: view, planes: planes, frame: newFrame(side), rms: rms, z: slices.Clone(z)})
	}
	train(pool, fits, trial)
	fits = slices.DeleteFunc(fits, func(f *fit) bool {
		return !(gain(pool.Caller(), before, heldOutErrors(view, f.z)) > minGain)
	})
	train(pool, fits, descent)
	for _, f := range fits {
		f.validation = view.Validate(func(at int) float64 { return float64(f.z[at]) })
	}
	return estimator.Of(fits...)
}

// bestOf returns the fit with the least loss, or nil if none has a finite one.
func bestOf(results []estimator.Result) (best estimator.Fitted) {
	least := math.Inf(1)
	for _, r := range results {
		for _, f := range r.Fits {
			if loss := f.Validation().Loss; loss < least {
				best, least = f, loss
			}
		}
	}
	return best
}

// standardised returns a fit's fill under its own view, or under the centred one in place of that for counts. The scales
// of counts differ from row to row and from column to column, which would be a texture of its own.
func standardised(w *workers.Worker, data *dataset.Dataset, f estimator.Fitted) (*dataset.View, []float32) {
	z, from := make([]float32, data.Shape.Len()), f.Validation().View
	f.Fill(w, z)
	if from != data.Counts {
		return from, z
	}
	for at := range z {
		z[at] = float32(data.Centred.Standardise(at, from.Restore(at, float64(z[at]))))
	}
	return data.Centred, z
}

// heldOutErrors returns those of a standardised fill.
func heldOutErrors(v *dataset.View, z []float32) []float32 {
	errors := make([]float32, len(v.Held))
	for k, at := range v.Held {
		errors[k] = z[at] - v.Z[len(v.Train)+k]
	}
	return errors
}

// gain returns the share of the squared errors that the best move towards other errors takes off, or beyond them.
func gain(w *workers.Worker, before, after []float32) float64 {
	squares := w.Dot(before, before)
	along := max(squares-w.Dot(before, after), 0)
	return along * along / w.SquaredDistance(before, after) / squares
}

// fit is an [estimator.Fitted].
type fit struct {
	view   *dataset.View
	planes plane.Stack
	frame  frame
	rms    float64 // the unit of the thresholds

	z          []float32
	validation dataset.Validation
}

// train takes some fits down a schedule on the training entries.
func train(pool *workers.Pool, fits []*fit, s schedule) {
	var tasks []workers.Task
	for _, f := range fits {
		tasks = append(tasks, f.tasks(f.view.Train, s)...)
	}
	pool.Run(len(tasks), func(w *workers.Worker, k int) { tasks[k](w) })
}

// tasks returns one for each scene, which takes it down a schedule on the view's Train or Known.
func (f *fit) tasks(entries []int32, s schedule) []workers.Task {
	tasks := make([]workers.Task, (f.planes.Planes+maxScene-1)/maxScene)
	for k := range tasks {
		first, end := parallel.Span(f.planes.Planes, len(tasks), k)
		tasks[k] = func(w *workers.Worker) {
			own := newScene(w, f.planes, first, end, f.z)
			own.descend(w, f.frame, f.view, entries, s.thresholds(f.rms))
			own.write(f.z)
		}
	}
	return tasks
}

func (f *fit) Validation() dataset.Validation { return f.validation }

func (f *fit) Fill(_ *workers.Worker, z []float32) { copy(z, f.z) }

func (f *fit) Refit() []workers.Task { return f.tasks(f.view.Known, redescent) }
