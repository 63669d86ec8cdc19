package autofill

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/estimator/autoregression"
	"github.com/tripledecomp/triple/recovery/internal/estimator/folded"
	"github.com/tripledecomp/triple/recovery/internal/estimator/lines"
	"github.com/tripledecomp/triple/recovery/internal/estimator/seasonal"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

var (
	fast  = synthetic.Wander(tensor.Shape{1, 12, 1500}, 0.7, 2)
	byDay = synthetic.LowRank(tensor.CP, tensor.Shape{10, 30, 24}, 3, 1)
)

// ramp is a series of straight lines, which turn every so many steps.
func ramp(series, t, length int) float64 {
	knot, part := (t+37*series)/length, float64((t+37*series)%length)/float64(length)
	return (1-part)*synthetic.Normal(1, 0, series, knot) + part*synthetic.Normal(1, 0, series, knot+1)
}

// rampsByDay folds ramps into days of 48 steps.
func rampsByDay(length int) synthetic.Formula {
	return func(i, day, step int) float64 { return ramp(i, 48*day+step, length) }
}

func longOutage(i, day, step int) bool { return synthetic.Outages(0.15, 100)(i, 0, 48*day+step) }

// needsInTime is [needs] for the parts that serve time series.
var needsInTime = map[string]need{
	lines.Name: {tensor.Shape{10, 12, 48}, rampsByDay(60), synthetic.Outages(0.1, 6), nil, 0.7},
	seasonal.Name: { // each sensor has a week of its own, and all lose the same days
		tensor.Shape{4, 56, 24},
		func(i, day, hour int) float64 {
			return 3*math.Sin(float64(hour)*math.Pi/12) + synthetic.Normal(1, i, day%7, hour/2) + 0.1*synthetic.Normal(2, i, day, hour)
		},
		func(_, day, _ int) bool { return day%9 == 4 }, nil, 0.3,
	},
	autoregression.Name: { // sensors downwind, which see what the one before saw a step ago
		tensor.Shape{1, 6, 1400},
		func(_, j, t int) float64 { return fast(0, j/2, t+1-j%2) + 0.05*synthetic.Normal(3, 0, j, t) },
		synthetic.Outages(0.1, 12), nil, 0.75,
	},
	folded.Name: { // days of low rank, as a matrix, each lost by some sensors
		tensor.Shape{1, 10, 720},
		func(_, j, t int) float64 {
			return 3*math.Sin(float64(t)*math.Pi/12) + byDay(j, t/24, t%24) + 0.02*synthetic.Normal(3, 0, j, t)
		},
		synthetic.Scattered(0.7), nil, 0.2,
	},
	SeriesWeights: { // series with a daily profile, beside some that have none
		tensor.Shape{1, 6, 1500},
		func(_, j, t int) float64 {
			if j < 3 {
				return synthetic.Normal(1, 0, j, t%24) + 0.3*synthetic.Normal(3, 0, j, t)
			}
			return ramp(j, t, 40)
		},
		synthetic.Outages(0.1, 6), func(_, j, _ int) bool { return j >= 3 }, 0.9,
	},
	DepthWeights: { // short gaps beside long outages, scored on the short
		tensor.Shape{10, 12, 48}, rampsByDay(30),
		func(i, j, t int) bool { return longOutage(i, j, t) || synthetic.Scattered(0.1)(i, j, t) },
		func(i, j, t int) bool { return !longOutage(i, j, t) }, 0.5,
	},
}
