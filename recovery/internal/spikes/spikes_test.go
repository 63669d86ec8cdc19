package spikes

import (
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func find(t *testing.T, f synthetic.Formula) (*dataset.Dataset, []Spike) {
	pool, data := synthetic.Pool(t), synthetic.New(tensor.Shape{10, 24, 28}, f.Noisy(0.05), synthetic.Scattered(0.4)).Dataset()
	return data, Find(pool.Caller(), gp.Pilots(pool, data, 0)[0])
}

func TestSpikesAreFoundWithTheirSizes(t *testing.T) {
	isSpike := func(i, j, t int) bool { return synthetic.Uniform(1, i, j, t) < 0.01 }
	data, found := find(t, func(i, j, t int) float64 {
		if isSpike(i, j, t) {
			return synthetic.Ripples(i, j, t) + 30
		}
		return synthetic.Ripples(i, j, t)
	})
	planted := 0
	for _, at := range data.Known {
		if i := grid.Index(data.Shape, int(at)); isSpike(i[0], i[1], i[2]) {
			planted++
			if !slices.ContainsFunc(found, func(s Spike) bool { return s.At == at && math.Abs(s.Residual-30) < 2 }) {
				t.Errorf("the spike at %v is missed", i)
			}
		}
	}
	if planted == 0 || len(found) > 2*planted {
		t.Errorf("%d are found for %d", len(found), planted)
	}
}

// A few entries are suspect, but the others gain little without them.
func TestHeavyTailsAreNoSpikes(t *testing.T) {
	_, found := find(t, func(i, j, t int) float64 {
		laplace := math.Log(synthetic.Uniform(1, i, j, t) / synthetic.Uniform(2, i, j, t))
		return synthetic.Ripples(i, j, t) + 0.3*laplace
	})
	if len(found) > 0 {
		t.Errorf("%d entries are taken for spikes", len(found))
	}
}
