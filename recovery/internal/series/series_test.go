package series

import (
	"math"
	"slices"
	"testing"
)

var gap = float32(math.NaN())

func TestInterpolateDrawsLinesAndHoldsTheEnds(t *testing.T) {
	for _, c := range [][2][]float32{{{gap, 1, gap, gap, 7, 2, gap}, {1, 1, 3, 5, 7, 2, 2}}, {{gap, gap}, {0, 0}}} {
		if Interpolate(c[0]); !slices.Equal(c[0], c[1]) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
}

func TestAnUnseenPhaseTakesTheShorterPeriodsMean(t *testing.T) {
	x := []float32{1, 10, 5, gap, 3, 20, 7, gap, 2}
	if got, want := Profile(x, []int{2, 4}), []float32{2, 15, 6, 15}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got, want := Profile(x, []int{4}), []float32{2, 15, 6, 6}; !slices.Equal(got, want) {
		t.Errorf("with no shorter one: got %v, want %v", got, want)
	}
}
