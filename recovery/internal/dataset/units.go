package dataset

import (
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
	fence := max(math.Log(mixedSpreads), fenceDeviations*numeric.Median(deviations))
	if slices.Max(deviations) > math.Log(mixedSpreads) && hasVariables(axis, logs) {
		fence = 0
	}
	units := make([]float64, len(spreads))
	for k, spread := range spreads {
		if units[k] = 1; deviations[k] > fence {
			units[k] = spread / usual
		}
	}
	return units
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
