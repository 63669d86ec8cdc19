// Package nuclear completes a tensor by the truncated nuclear norms of its unfoldings, which is LRTC-TNN (Chen, Yang and
// Sun, "A nonconvex low-rank tensor completion model for spatiotemporal traffic data imputation", 2020):
//
//	min Σₘ Σ σᵢ(Z₍ₘ₎) over i > θ·nₘ,   with Z equal to the data where that is observed.
//
// Unlike a factor model it needs no rank, so it can follow a sensor that is like only one other through a lost day. It is
// solved by ADMM under a falling threshold.
package nuclear

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Name is that of the [Estimator].
const Name = "nuclear norm"

const (
	// maxLength is the longest mode that is shrunk, since each step takes an eigendecomposition of that order.
	maxLength = 160
	// With scattered gaps the other estimators are ahead, and this one is tried only where it costs next to nothing.
	minInHoles, fewEntries = 0.2, 20_000
	// A second share is tried only if the first leaves less than this multiple of the least loss so far.
	promising = 1.5
)

// The values of θ. Published best ones lie between these.
const firstShare, secondShare = 0.25, 0.1

// Estimator is the [estimator.Estimator] of the truncated nuclear norm.
type Estimator struct{}

func (Estimator) Name() string { return Name }

// Applies passes over pictures and maps, whose holes have no low rank.
func (Estimator) Applies(data *dataset.Dataset) bool {
	ordered := 0
	for _, o := range data.Layout.Ordered {
		if o {
			ordered++
		}
	}
	picture := ordered > 1 && !data.Layout.HasTime()
	return !picture && shrunkModes(data.Shape) != nil && (data.InHoles > minInHoles || len(data.Values) <= fewEntries)
}

// shrunkModes returns those whose unfolding is wide, and not too long. The two unfoldings of a matrix are one.
func shrunkModes(shape tensor.Shape) (modes []int) {
	for mode, n := range shape {
		if n > 1 && n <= maxLength && n*n <= shape.Len() {
			modes = append(modes, mode)
		}
	}
	return modes
}

// Fit tries the first share under each view, and the second under the best.
func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, earlier []estimator.Result) estimator.Result {
	try := func(share float64, views ...*dataset.View) []*estimator.Stored {
		return workers.Map(pool, len(views), func(w *workers.Worker, k int) *estimator.Stored {
			return estimator.Store(w, views[k], func(w *workers.Worker, z []float32, entries []int32) {
				complete(w, z, views[k], entries, share)
			})
		})
	}
	fits := try(firstShare, viewsOf(data)...)
	if len(fits) == 0 {
		return estimator.Result{}
	}
	best := slices.MinFunc(fits, func(a, b *estimator.Stored) int { return cmp.Compare(a.Validation().Loss, b.Validation().Loss) })
	if best.Validation().Loss < promising*estimator.LeastLoss(earlier) {
		fits = append(fits, try(secondShare, best.Validation().View)...)
	}
	return estimator.Of(fits...)
}

// viewsOf returns the data as it is, and counts with their variance evened out too. Neither is centred, as that would
// only add to the rank.
func viewsOf(data *dataset.Dataset) []*dataset.View {
	if data.MixedUnits && data.BySlice != nil {
		return []*dataset.View{data.BySlice}
	}
	views := []*dataset.View{dataset.NewView(data.Block, dataset.Shifted(0))}
	if data.Counts != nil {
		views = append(views, dataset.NewView(data.Block, func(index [3]int) (float64, float64) {
			_, scale := data.Counts.Scaling(index)
			return 0, scale
		}))
	}
	return views
}
