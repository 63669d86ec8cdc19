// Package series lays a block out as a matrix with a row for each time series, and does what the estimators for series
// have in common.
package series

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/tensor"
)

// Matrix has a row for each series and a column for each step, and is row-major. Gaps are NaN.
type Matrix struct{ tensor.Matrix[float32] }

// Read returns the standardised values of the view's Train or Known. The block must have a time.
func Read(v *dataset.View, entries []int32) Matrix {
	l := v.Layout
	m := Matrix{tensor.NewMatrix[float32](l.Series.Len(), l.Time.Len(), nil)}
	for i := range m.Data {
		m.Data[i] = float32(math.NaN())
	}
	for k, at := range entries {
		m.Set(l.Series.Of(int(at)), l.Time.Of(int(at)), v.Z[k])
	}
	return m
}

// Row returns one series.
func (m Matrix) Row(s int) []float32 { return m.Data[s*m.Cols:][:m.Cols] }

// Write copies the matrix into z, which has the shape of the view's block.
func (m Matrix) Write(z []float32, v *dataset.View) {
	for s, start := range v.Layout.Series.Offsets {
		row := m.Row(s)
		for t, offset := range v.Layout.Time.Offsets {
			z[start+offset] = row[t]
		}
	}
}

// IsGap reports whether a value is NaN.
func IsGap(v float32) bool { return math.IsNaN(float64(v)) }

// Interpolate fills the gaps of a series by straight lines, and those at its ends with the nearest value. An empty
// series becomes 0.
func Interpolate(x []float32) {
	last := -1
	for t, v := range x {
		if IsGap(v) {
			continue
		}
		for gap := last + 1; gap < t; gap++ {
			x[gap] = v
			if last >= 0 {
				x[gap] = x[last] + (v-x[last])*float32(gap-last)/float32(t-last)
			}
		}
		last = t
	}
	if last < 0 {
		clear(x)
		return
	}
	for gap := last + 1; gap < len(x); gap++ {
		x[gap] = x[last]
	}
}

// Profile returns the mean of a series at each phase of the last of some periods, each a multiple of the one before.
// A phase that is never observed takes the shorter period's mean, or else is interpolated. With no period it is 0.
func Profile(x []float32, periods []int) []float32 {
	profile := []float32{0}
	for k, period := range periods {
		sums, counts := make([]float64, period), make([]float64, period)
		for first := 0; first < len(x); first += period {
			for phase, v := range x[first:min(first+period, len(x))] {
				if !IsGap(v) {
					sums[phase] += float64(v)
					counts[phase]++
				}
			}
		}
		shorter := profile
		profile = make([]float32, period)
		for phase := range profile {
			profile[phase] = float32(sums[phase] / counts[phase])
			if counts[phase] == 0 && k > 0 {
				profile[phase] = shorter[phase%len(shorter)]
			}
		}
		Interpolate(profile)
	}
	return profile
}

// Repeat adds a multiple of a profile, over and over, to a series.
func Repeat(x []float32, factor float32, profile []float32) {
	for first := 0; first < len(x); first += len(profile) {
		for phase := range min(len(profile), len(x)-first) {
			x[first+phase] += factor * profile[phase]
		}
	}
}
