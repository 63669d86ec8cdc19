// Package seasonal fills a gap with the mean of its series at the same phase of a period: the same hour of the day, or of
// the week. A further fill adds straight lines through the departures from that mean, so that it meets the ends of the gap.
package seasonal

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/series"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "seasonal means"

// Estimator is the [estimator.Estimator] of the seasonal means.
type Estimator struct{}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(data *dataset.Dataset) bool { return data.Layout.Periods != nil }

func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, _ []estimator.Result) estimator.Result {
	v, periods := data.BySeries, data.Layout.Periods
	methods := []estimator.Method{method(v, periods, series.Interpolate)}
	for k := range periods {
		methods = append(methods, method(v, periods[:k+1], func(departures []float32) { clear(departures) }))
	}
	return estimator.Of(workers.Map(pool, len(methods), func(w *workers.Worker, k int) *estimator.Stored {
		return estimator.Store(w, v, methods[k])
	})...)
}

// method returns the profile of each series, plus what a function makes of the departures from it.
func method(v *dataset.View, periods []int, complete func(departures []float32)) estimator.Method {
	return func(_ *workers.Worker, z []float32, entries []int32) {
		m := series.Read(v, entries)
		for s := range m.Rows {
			x := m.Row(s)
			profile := series.Profile(x, periods)
			series.Repeat(x, -1, profile)
			complete(x)
			series.Repeat(x, 1, profile)
		}
		m.Write(z, v)
	}
}
