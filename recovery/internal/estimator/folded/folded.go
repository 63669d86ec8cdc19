// Package folded gives time series that come as a matrix the fill that they would get as a tensor. It folds time by its
// period, into series × day × hour, and fits other estimators to that.
package folded

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Name is that of the [Estimator].
const Name = "folding"

// minInHoles is the share of the gaps in outages from which series are folded that have two modes of their own. To fold
// them merges those modes, which loses more than it gains for scattered gaps.
const minInHoles = 0.2

// Estimator is the [estimator.Estimator] that folds.
type Estimator struct {
	// Inner fits the folded block. It returns its fits with their estimators' names.
	Inner func(b *dataset.Block) (fits []estimator.Fitted, names []string)
}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(data *dataset.Dataset) bool {
	l := data.Layout
	return len(l.Time.Modes) == 1 && l.Periods != nil && (len(l.Series.Modes) < 2 || data.InHoles > minInHoles)
}

func (e Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, _ []estimator.Result) (result estimator.Result) {
	shape, l, origins := fold(data.Layout)
	fits, names := e.Inner(data.Arranged(shape, l, origins))
	for k, inner := range fits {
		f := &Fit{Estimator: names[k], inner: inner, origins: origins}
		f.validation.View = data.BySeries
		w := pool.Caller()
		z := w.Borrow(len(data.Values))
		f.Fill(w, z)
		f.validation = data.BySeries.Validate(func(at int) float64 { return float64(z[at]) })
		w.Release(z)
		result.Fits = append(result.Fits, f)
	}
	return result
}

// fold returns the folded shape, whose modes go from the shortest to the longest, with its layout. Its position p holds
// the entry at origins[p], which is −1 for the rest of the last day.
func fold(flat *layout.Layout) (shape tensor.Shape, l *layout.Layout, origins []int32) {
	const series, day, hour = 0, 1, 2
	steps, period := flat.Time.Len(), flat.Periods[0]
	lengths, roles := [3]int{flat.Series.Len(), (steps + period - 1) / period, period}, []int{series, day, hour}
	slices.SortStableFunc(roles, func(a, b int) int { return cmp.Compare(lengths[a], lengths[b]) })
	for mode, role := range roles {
		shape[mode] = lengths[role]
	}
	l = &layout.Layout{Periods: flat.Periods}
	l.Time = layout.NewAxis(shape, slices.Index(roles, day), slices.Index(roles, hour))
	l.Series = l.Time.Across()
	for _, mode := range l.Time.Modes {
		l.Ordered[mode] = true
	}
	origins = make([]int32, shape.Len())
	for s, start := range l.Series.Offsets {
		for t, offset := range l.Time.Offsets {
			origins[start+offset] = -1
			if t < steps {
				origins[start+offset] = int32(flat.Series.Offsets[s] + flat.Time.Offsets[t])
			}
		}
	}
	return shape, l, origins
}

// Fit is a fill of the folded block, as one of the flat block.
type Fit struct {
	// Estimator is the name of the one that made it.
	Estimator string

	inner      estimator.Fitted
	origins    []int32
	validation dataset.Validation
}

func (f *Fit) Validation() dataset.Validation { return f.validation }

func (f *Fit) Refit() []workers.Task { return f.inner.Refit() }

func (f *Fit) Fill(w *workers.Worker, z []float32) {
	folded := w.Borrow(len(f.origins))
	defer w.Release(folded)
	f.inner.Fill(w, folded)
	from := f.inner.Validation().View
	for p, at := range f.origins {
		if at >= 0 {
			z[at] = float32(f.validation.View.Standardise(int(at), from.Restore(p, float64(folded[p]))))
		}
	}
}
