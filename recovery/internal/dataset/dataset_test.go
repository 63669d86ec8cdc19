package dataset_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestOrderIsReadFromTheData(t *testing.T) {
	shuffled := rand.New(rand.NewPCG(7, 8)).Perm(40)
	f := func(i, j, t int) float64 { return synthetic.Waves(i, shuffled[j], t) }
	order := synthetic.New(tensor.Shape{30, 40, 50}, f, synthetic.Scattered(0.9)).Dataset().Order
	if order[0] < 0.3 || order[1] > 0.1 || order[2] < 0.3 {
		t.Errorf("got %v for a tensor whose mode 1 is shuffled", order)
	}
}

// mustBeEven fails unless z has about the same mean square in every slice of mode 0.
func mustBeEven(t *testing.T, v *dataset.View) {
	t.Helper()
	if v == nil {
		t.Fatal("there is no such view")
	}
	squares := make([]float64, v.Shape[0])
	for k, at := range v.Known {
		squares[grid.Index(v.Shape, int(at))[0]] += float64(v.Z[k]*v.Z[k]) * float64(v.Shape[0]) / float64(len(v.Known))
	}
	if slices.Min(squares) < 0.75 || slices.Max(squares) > 1.25 {
		t.Errorf("the slices have the mean squares %v", squares)
	}
}

func TestSliceScalingEvensOutSlices(t *testing.T) {
	shape, gaps := tensor.Shape{6, 20, 30}, synthetic.Scattered(0.1)
	noise := func(i, j, t int) float64 { return synthetic.Normal(1, i, j, t) }
	if d := synthetic.New(shape, noise, gaps).Dataset(); d.BySlice != nil || d.Counts != nil {
		t.Error("like slices of either sign got a scaling")
	}
	units := func(i, j, t int) float64 { return math.Pow(30, float64(i)) * (float64(i) + noise(i, j, t)) }
	mustBeEven(t, synthetic.New(shape, units, gaps).Dataset().BySlice)
}

func TestCountScalingEvensOutTheNoiseOfCounts(t *testing.T) {
	counts := func(i, j, t int) float64 {
		rate := 40 * math.Pow(2, float64(i)) * float64(1+j%3) * float64(1+t%4)
		return rate + math.Pow(rate, 0.6)*synthetic.Normal(1, i, j, t)
	}
	mustBeEven(t, synthetic.New(tensor.Shape{4, 30, 40}, counts, synthetic.Scattered(0.1)).Dataset().Counts)
}

func TestLossIsTheSquaredNormOfOrderFiveQuarters(t *testing.T) {
	b := synthetic.New(tensor.Shape{5, 6, 7}, synthetic.Waves, synthetic.Scattered(0.2)).Block()
	predictions, sum := make([]float64, len(b.Held)), 0.0
	for _, at := range b.Held {
		sum += math.Pow(math.Abs(b.Values[at]), 1.25)
	}
	if got, want := b.Loss(predictions), math.Pow(sum/float64(len(b.Held)), 1.6); !(math.Abs(got-want) < 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
	predictions[0] = math.NaN()
	if got := b.Loss(predictions); !math.IsInf(got, 1) {
		t.Errorf("a NaN has the loss %v", got)
	}
}

func TestWithoutKeepsTheFoldsAndTheOriginal(t *testing.T) {
	b := synthetic.New(tensor.Shape{5, 6, 7}, synthetic.Waves, synthetic.Scattered(0.2)).Block()
	rest := b.Without([]int32{b.Train[0], b.Held[0]})
	if !slices.Equal(rest.Train, b.Train[1:]) || !slices.Equal(rest.Held, b.Held[1:]) ||
		!math.IsNaN(rest.Values[b.Train[0]]) || math.IsNaN(b.Values[b.Train[0]]) {
		t.Errorf("%v and %v are left of %v and %v", rest.Train, rest.Held, b.Train, b.Held)
	}
}
