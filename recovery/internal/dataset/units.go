package dataset

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// mixedSpreads is the least factor from the median spread at which a series may be in another unit.
	mixedSpreads = 5
	// A mode of variables is short, and explains nearly all of the variance of the log spreads. The routers of a network
	// differ as much, but origin and destination explain half each.
	maxVariables, minExplained = 32, 0.8
	// fenceDeviations is how many median deviations of the log spreads mark a stranger: four of a normal's own.
	fenceDeviations = 6
)

// unitsOf returns the [Series].Unit for each spread. Quiet and busy sensors in one unit keep it, as their user counts a
// large error in a busy one for more. So units are read from the spreads only along a mode of variables, or for a series
// that stands apart from a crowd.
func unitsOf(axis *layout.Axis, spreads []float64) []float64 {
	usual := numeric.Median(spreads)
	logs, deviations := make([]float64, len(spreads)), make([]float64, len(spreads))
	for k, spread := range spreads {
		logs[k] = math.Log(spread / usual)
		deviations[k] = math.Abs(logs[k])
	}
	var low, high float64
	if slices.Max(deviations) <= math.Log(mixedSpreads) || !hasVariables(axis, logs) {
		low, high = crowd(logs, max(math.Log(mixedSpreads), fenceDeviations*numeric.Median(deviations)))
	}
	units := make([]float64, len(spreads))
	for k, spread := range spreads {
		if units[k] = 1; logs[k] < low || logs[k] > high {
			units[k] = spread / usual
		}
	}
	return units
}

// crowd returns the range of the log spreads that lie within a fence around 0, or follow on from those by steps of less
// than mixedSpreads. The busiest link of a network is far from the median one, but not from the next.
func crowd(logs []float64, fence float64) (low, high float64) {
	outwards := slices.SortedFunc(slices.Values(logs), func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	for _, v := range outwards {
		if math.Abs(v) <= fence || low-v < math.Log(mixedSpreads) && v-high < math.Log(mixedSpreads) {
			low, high = min(low, v), max(high, v)
		}
	}
	return low, high
}

// hasVariables reports whether some mode of the series is one of variables, by an analysis of variance.
func hasVariables(axis *layout.Axis, logs []float64) bool {
	return slices.ContainsFunc(axis.Modes, func(mode int) bool {
		along := axis.Only(mode)
		if along.Len() > maxVariables {
			return false
		}
		means := make([]float64, along.Len())
		for k, start := range axis.Offsets {
			means[along.Of(start)] += logs[k] * float64(along.Len()) / float64(axis.Len())
		}
		return stat.PopVariance(means, nil) > minExplained*stat.PopVariance(logs, nil)
	})
}
