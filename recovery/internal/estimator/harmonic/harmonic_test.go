package harmonic

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestTheFillSolvesLaplacesEquation(t *testing.T) {
	const rows, cols = 24, 30
	scattered := synthetic.Scattered(0.3)
	gaps := func(i, j, t int) bool { return scattered(i, j, t) || j/8 == 1 && t/8 == 1 }
	p := synthetic.New(tensor.Shape{1, rows, cols}, synthetic.Ripples, gaps)
	pool, data := synthetic.Pool(t), p.Dataset()
	if !(Estimator{}).Applies(data) {
		t.Fatal("it does not apply to smooth data")
	}
	fit := Estimator{}.Fit(pool, data, nil).Fits[0]
	synthetic.Refit(pool.Caller(), fit)

	// Gauss–Seidel, with reflecting edges.
	want := slices.Clone(p.Truth.Data())
	at := func(j, t int) float64 { return want[min(max(j, 0), rows-1)*cols+min(max(t, 0), cols-1)] }
	for range 1000 {
		for j := range rows {
			for t := range cols {
				if gaps(0, j, t) {
					want[j*cols+t] = (at(j-1, t) + at(j+1, t) + at(j, t-1) + at(j, t+1)) / 4
				}
			}
		}
	}
	if off := floats.Distance(synthetic.Values(pool.Caller(), fit), want, math.Inf(1)); !(off < 0.01) {
		t.Errorf("the fill is off by %v", off)
	}
}

func TestItDoesNotApplyWithoutAnOrder(t *testing.T) {
	noise := func(i, j, t int) float64 { return synthetic.Normal(1, i, j, t) }
	if (Estimator{}).Applies(synthetic.New(tensor.Shape{10, 12, 14}, noise, synthetic.Scattered(0.3)).Dataset()) {
		t.Error("it applies to noise")
	}
}
