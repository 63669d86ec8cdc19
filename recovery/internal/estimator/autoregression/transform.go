package autoregression

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/series"
)

// overshoot is the share of its range by which a fill may leave the observed values. It stops an unstable model.
const overshoot = 0.1

// transform takes a standardised series z to its departures x, which have an RMS of 1:
//
//	x = (root(z) − profile)/scale.
//
// The root is that of the series' own value if it is never negative. It evens out a variance that grows with the level,
// as that of counts and concentrations does.
type transform struct {
	rooted bool
	// zero is the z of a value of 0.
	zero      float64
	profile   []float32
	scale     float32
	low, high float32 // bound z
}

// forward transforms one series of a view in place.
func forward(x []float32, v *dataset.View, s int) transform {
	about := v.Series[s]
	t := transform{rooted: about.NonNegative, zero: -about.Mean / about.Spread / v.Gain}
	for k, z := range x {
		if !series.IsGap(z) {
			t.low, t.high = min(t.low, z), max(t.high, z)
			x[k] = t.root(z)
		}
	}
	margin := overshoot * (t.high - t.low)
	t.low, t.high = t.low-margin, t.high+margin

	periods := []int{1}
	if v.Layout.Periods != nil {
		periods = v.Layout.Periods[:1] // a week has too many phases for a mean that is subtracted whole
	}
	t.profile = series.Profile(x, periods)
	series.Repeat(x, -1, t.profile)
	var squares, count float64
	for _, departure := range x {
		if !series.IsGap(departure) {
			squares += numeric.Square(float64(departure))
			count++
		}
	}
	const rounding = 1e-6 // of a standardised series in float32
	t.scale = float32(max(math.Sqrt(squares/max(count, 1)), rounding))
	for k := range x {
		x[k] /= t.scale
	}
	return t
}

// root returns 2·(√(value·mean) − mean) in the units of z, which is 0 at the mean and has a slope of 1 there.
func (t transform) root(z float32) float32 {
	if !t.rooted || t.zero == 0 {
		return z
	}
	return float32(2 * (math.Sqrt(max(float64(z)-t.zero, 0)*-t.zero) + t.zero))
}

// undo takes a whole series of departures back to z.
func (t transform) undo(x []float32) {
	for k := range x {
		x[k] *= t.scale
	}
	series.Repeat(x, 1, t.profile)
	for k, z := range x {
		if t.rooted && t.zero != 0 {
			z = float32(t.zero - numeric.Square(max(float64(z)/2-t.zero, 0))/t.zero)
		}
		x[k] = numeric.Clamp(z, t.low, t.high)
	}
}
