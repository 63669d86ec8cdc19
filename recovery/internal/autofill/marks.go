package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/sentinel"
	"github.com/tripledecomp/triple/recovery/internal/layout"
)

// maxMarkShare is that of a series' observed entries up to which a value can be an exception.
const maxMarkShare = 0.25

// marksIn returns the positions of values that look like undeclared marks for gaps, such as −999, once they are multiplied
// by a unit. A lone one has too few held-out neighbours to be found as a spike, and yet ruins the fills around it.
func marksIn(values []float64, series layout.Axis, unit float64) (positions []int) {
	within := series.Across().Offsets
	own := make([]float64, 0, len(within))
	for _, start := range series.Offsets {
		own = own[:0]
		for _, offset := range within {
			if v := values[start+offset]; !math.IsNaN(v) {
				own = append(own, v*unit)
			}
		}
		marks := slices.DeleteFunc(sentinel.Find(own), func(m sentinel.Mark) bool {
			return m.MayBeState() || float64(m.Count) > maxMarkShare*float64(len(own))
		})
		for _, m := range marks {
			for _, offset := range within {
				if values[start+offset]*unit == m.Value {
					positions = append(positions, start+offset)
				}
			}
		}
	}
	return positions
}
