// Package lines fills the gaps of each time series by straight lines between their ends. Little beats that for a
// series that wanders and is unlike the others, such as rain.
package lines

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/series"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "straight lines"

// Estimator is the [estimator.Estimator] of linear interpolation in time.
type Estimator struct{}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(data *dataset.Dataset) bool { return data.Layout.HasTime() }

func (Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, _ []estimator.Result) estimator.Result {
	v := data.BySeries
	return estimator.Of(estimator.Store(pool.Caller(), v, func(_ *workers.Worker, z []float32, entries []int32) {
		Fill(z, v, entries)
	}))
}

// Fill sets z to the lines through the view's Train or Known.
func Fill(z []float32, v *dataset.View, entries []int32) {
	m := series.Read(v, entries)
	for s := range m.Rows {
		series.Interpolate(m.Row(s))
	}
	m.Write(z, v)
}
