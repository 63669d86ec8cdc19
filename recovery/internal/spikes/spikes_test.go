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

// One series peaks every twelfth step, by a size that varies. A fault in another is ten times as large.
func TestPeaksThatComeBackAreNoSpikes(t *testing.T) {
	shape := tensor.Shape{1, 4, 1200}
	p := synthetic.New(shape, func(_, j, t int) float64 {
		return math.Sin(float64(t)*math.Pi/6) + 0.1*synthetic.Normal(1, 0, j, t)
	}, synthetic.Scattered(0.2))
	b, fault := p.Block(), Spike{At: int32(3*shape[2] + 500), Residual: 300}
	var peaks, scattered []Spike
	for _, at := range b.Known {
		suspect := Spike{at, 20 + 10*synthetic.Uniform(2, 0, 0, int(at))}
		if int(at) < shape[2] && at%12 == 0 {
			peaks = append(peaks, suspect)
		}
		if synthetic.Uniform(3, 0, 0, int(at)) < 0.02 {
			scattered = append(scattered, suspect)
		}
	}
	if got := withoutEvents(b, append(peaks, fault)); !slices.Equal(got, []Spike{fault}) {
		t.Errorf("%d of the peaks and the fault are spikes", len(got))
	}
	if got := withoutEvents(b, scattered); len(got) != len(scattered) {
		t.Errorf("%d of %d scattered suspects are spikes", len(got), len(scattered))
	}
}
