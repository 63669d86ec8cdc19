package mean

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestTheFillsAreTheMeansOfTheWholeAndOfEachSlice(t *testing.T) {
	f := func(i, j, t int) float64 { return math.Pow(10, float64(i)) * (5 + synthetic.Normal(1, i, j, t)) }
	pool, data := synthetic.Pool(t), synthetic.New(tensor.Shape{3, 10, 10}, f, synthetic.Scattered(0.3)).Dataset()
	var sums, counts [3]float64
	for _, at := range data.Train {
		sums[at/100] += data.Values[at]
		counts[at/100]++
	}
	fits := Estimator{}.Fit(pool, data, nil).Fits
	if len(fits) != 2 {
		t.Fatalf("%d fits", len(fits))
	}
	whole, bySlice := synthetic.Values(pool.Caller(), fits[0]), synthetic.Values(pool.Caller(), fits[1])
	for at := range whole {
		want := []float64{floats.Sum(sums[:]) / floats.Sum(counts[:]), sums[at/100] / counts[at/100]}
		if got := []float64{whole[at], bySlice[at]}; !floats.EqualApprox(got, want, 1e-10) {
			t.Fatalf("entry %d: got %v, want %v", at, got, want)
		}
	}
}
