// Package nuclear completes a tensor by the truncated nuclear norms of its unfoldings, which is LRTC-TNN (Chen, Yang and
// Sun, "A nonconvex low-rank tensor completion model for spatiotemporal traffic data imputation", 2020):
//
//	min Σₘ Σ σᵢ(Z₍ₘ₎) over i > θ·nₘ,   with Z equal to the data where that is observed.
//
// Unlike a factor model it needs no rank, so it can follow a sensor that is like only one other through a lost day. It is
// solved by ADMM under a falling threshold.
package nuclear

import (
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

// shares are the values of θ. Published best ones lie between these.
var shares = [...]float64{0.25, 0.1}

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

func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, earlier []estimator.Result) (result estimator.Result) {
	v := data.BySlice
	if v == nil || !data.MixedUnits {
		v = dataset.NewView(data.Block, dataset.Shifted(0))
	}
	for _, share := range shares {
		fit := estimator.Store(pool.Caller(), v, func(w *workers.Worker, z []float32, entries []int32) {
			complete(w, z, v, entries, share)
		})
		result.Fits = append(result.Fits, fit)
		if pool.Stopped() || !(fit.Validation().Loss < promising*estimator.LeastLoss(earlier)) {
			break
		}
	}
	return result
}
