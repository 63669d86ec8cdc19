package dataset

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/tensor"
)

func TestUnitsAreReadOnlyWhereSeriesStandApart(t *testing.T) {
	// links returns the spreads of a network's: most are near 1, and a tail rises by steps of 3 to 243.
	links := func(last float64) []float64 {
		var spreads []float64
		for k := range 60 {
			spreads = append(spreads, math.Exp(float64(k%7-3)/10))
		}
		return append(spreads, 3, 9, 27, 81, last)
	}
	for name, c := range map[string]struct {
		spreads []float64
		mixed   int
	}{
		"like sensors":           {[]float64{1, 2, 0.5, 3, 1.5}, 0},
		"variables":              {[]float64{1, 2, 900, 0.1, 10}, 4},
		"a tail of busy links":   {links(243), 0},
		"one link in other bits": {links(8000), 1},
	} {
		axis, mixed := layout.NewAxis(tensor.Shape{1, len(c.spreads), 9}, 1), 0
		for _, unit := range unitsOf(&axis, c.spreads) {
			if unit != 1 {
				mixed++
			}
		}
		if mixed != c.mixed {
			t.Errorf("%s: %d series have a unit of their own, want %d", name, mixed, c.mixed)
		}
	}
}
