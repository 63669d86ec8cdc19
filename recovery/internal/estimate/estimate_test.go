package estimate_test

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/estimate"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// The error differs by series and grows with the depth. The last series is empty.
func TestAGapGetsTheErrorOfItsSeriesAndDepth(t *testing.T) {
	shape, outage, scattered := tensor.Shape{1, 4, 20_000}, synthetic.Outages(0.1, 16), synthetic.Scattered(0.05)
	gaps := func(i, j, t int) bool { return j == 3 || outage(i, j, t) || scattered(i, j, t) }
	b := synthetic.New(shape, synthetic.Wander(shape, 0.9, 1), gaps).Block()
	miss := func(at int) float64 { return float64(1+at/shape[2]) * float64(1+b.Depths[at].Class()) }
	predictions := make([]float64, len(b.Held))
	for k, at := range b.Held {
		predictions[k] = b.Values[at] + miss(int(at))
	}
	errors := estimate.New(b, predictions)
	for at := range b.Values {
		got, matched := errors.At(at)
		switch d := b.Depths[at]; {
		case !b.Wanted(at):
		case d.Orphan && matched:
			t.Fatalf("position %d of the empty series is matched", at)
		case !d.Dark && d.Distance <= 8 && (!matched || math.Abs(math.Sqrt(got)/miss(at)-1) > 0.1):
			t.Fatalf("position %d at %+v gets %v, want %v; matched: %v", at, d, math.Sqrt(got), miss(at), matched)
		}
	}
}
