package autofill

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestHeldOutEntriesLookLikeTheGaps(t *testing.T) {
	shape := tensor.Shape{30, 40, 50}
	hide := func(cell func(i, j, t int) int) func(i, j, t int) float64 {
		return func(i, j, t int) float64 {
			if uniform(mix(9, cell(i, j, t))) < 0.3 {
				return math.NaN()
			}
			return 1
		}
	}
	// The share of held-out entries whose next along each mode is held out or a gap. It is 0.37 by chance.
	for _, c := range []struct {
		name      string
		f         func(i, j, t int) float64
		low, high [3]float64
	}{
		{"scattered", scattered(0.3, waves), [3]float64{}, [3]float64{0.45, 0.45, 0.45}},
		{"fibres", hide(func(i, _, t int) int { return i*50 + t }), [3]float64{0, 1, 0}, [3]float64{0.5, 1, 0.5}},
		{"squares", hide(func(i, j, t int) int { return (i*40+j/8)*50 + t/8 }),
			[3]float64{0, 0.8, 0.8}, [3]float64{0.5, 1, 1}},
		{"slices", hide(func(i, _, _ int) int { return i }), [3]float64{}, [3]float64{1, 0.2, 0.2}},
	} {
		b := blockOf(shape, c.f)
		if share := float64(len(b.held)) / float64(len(b.known)); share < 0.06 || share > 0.14 {
			t.Errorf("%s: %.2f of the entries are held out", c.name, share)
		}
		for mode, stride := range stridesOf(shape) {
			var pairs, runs float64
			for _, at := range b.held {
				if next := int(at) + stride; indexOf(shape, int(at))[mode]+1 < shape[mode] {
					if pairs++; math.IsNaN(b.values[next]) || b.pattern.fold(next) == 0 {
						runs++
					}
				}
			}
			if got := runs / pairs; got < c.low[mode] || got > c.high[mode] {
				t.Errorf("%s: %.2f run on along mode %d", c.name, got, mode)
			}
		}
	}
}

func TestOrderIsReadFromTheData(t *testing.T) {
	shuffled := rand.New(rand.NewPCG(7, 8)).Perm(40)
	b := blockOf(tensor.Shape{30, 40, 50}, scattered(0.9, func(i, j, t int) float64 { return waves(i, shuffled[j], t) }))
	if order := findOrder(newView(b, shifted(0))); order[0] < 0.3 || order[1] > 0.1 || order[2] < 0.3 {
		t.Errorf("got %v for a tensor whose mode 1 is shuffled", order)
	}
}

func TestSliceScalingEvensOutSlices(t *testing.T) {
	random, shape := rand.New(rand.NewPCG(9, 10)), tensor.Shape{6, 20, 30}
	if sliceScaling(blockOf(shape, func(int, int, int) float64 { return random.NormFloat64() })) != nil {
		t.Error("like slices got a scaling")
	}
	b := blockOf(shape, func(i, _, _ int) float64 {
		return math.Pow(30, float64(i)) * (float64(i) + random.NormFloat64())
	})
	v, squares := newView(b, sliceScaling(b)), make([]float64, 6)
	for k, at := range b.known {
		squares[indexOf(shape, int(at))[0]] += square(float64(v.z[k])) / 600
	}
	if slices.Min(squares) < 0.8 || slices.Max(squares) > 1.2 {
		t.Errorf("the slices have the mean squares %v", squares)
	}
}

func TestBridge(t *testing.T) {
	counts := []float64{0, 1, 0, 0, 1, 0}
	for ordered, want := range map[bool][]float64{
		true:  {1, 10, 1, 10, 2, 20, 3, 30, 4, 40, 4, 40},
		false: {2.5, 25, 1, 10, 2.5, 25, 2.5, 25, 4, 40, 2.5, 25},
	} {
		x := []float64{9, 9, 1, 10, 9, 9, 9, 9, 4, 40, 9, 9}
		bridge(x, tensor.Shape{1, 6, 2}, 1, counts, ordered)
		if !slices.EqualFunc(x, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Errorf("ordered %v: got %v, want %v", ordered, x, want)
		}
	}
}
