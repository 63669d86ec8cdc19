package harmonic

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// fills returns those of all fits to a problem, after the refit.
func fills(t *testing.T, p synthetic.Problem) [][]float64 {
	t.Helper()
	return fillsOf(t, p.Dataset())
}

func fillsOf(t *testing.T, data *dataset.Dataset) (all [][]float64) {
	t.Helper()
	pool := synthetic.Pool(t)
	if !(Estimator{}).Applies(data) {
		t.Fatal("it does not apply to smooth data")
	}
	for _, fit := range (Estimator{}).Fit(pool, data, nil).Fits {
		synthetic.Refit(pool.Caller(), fit)
		all = append(all, synthetic.Values(pool.Caller(), fit))
	}
	return all
}

func TestTheFillSolvesLaplacesEquation(t *testing.T) {
	const rows, cols = 24, 30
	scattered := synthetic.Scattered(0.3)
	gaps := func(i, j, t int) bool { return scattered(i, j, t) || j/8 == 1 && t/8 == 1 }
	p := synthetic.New(tensor.Shape{1, rows, cols}, synthetic.Ripples, gaps)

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
	if off := floats.Distance(fills(t, p)[0], want, math.Inf(1)); !(off < 0.002) {
		t.Errorf("the fill is off by %v", off)
	}
}

func squares(_, j, t int) bool { return j%20 >= 7 && j%20 < 15 && t%20 >= 7 && t%20 < 15 }

func TestTheSplineFollowsSlopes(t *testing.T) {
	bumps := func(_, j, t int) float64 { return math.Sin(float64(j)/4) * math.Sin(float64(t)/5) }
	p := synthetic.New(tensor.Shape{1, 60, 64}, bumps, squares)
	all := fillsOf(t, dataset.New(p.Block(), dataset.Scalings{}))
	if harmonic, spline := p.RMSE(all[0], nil), p.RMSE(all[len(all)-1], nil); !(spline < 0.7*harmonic) {
		t.Errorf("RMSE %v, and %v for the harmonic fill", spline, harmonic)
	}
}

// The stripes slant one way on the left and the other way on the right, in each place that the planes can have.
func TestTheSplineFollowsTheGrain(t *testing.T) {
	stripes := func(channel, j, t int) float64 {
		return float64(2+channel) * math.Tanh(2*math.Sin((float64(j)+0.7*math.Abs(float64(t-40)))/2.5))
	}
	for shift := range 3 {
		shape, n := tensor.Shape{}, tensor.Shape{2, 60, 80}
		for mode := range shape {
			shape[(mode+shift)%3] = n[mode]
		}
		own := func(i ...int) (int, int, int) { return i[shift], i[(shift+1)%3], i[(shift+2)%3] }
		p := synthetic.New(shape,
			func(i, j, t int) float64 { return stripes(own(i, j, t)) }, func(i, j, t int) bool { return squares(own(i, j, t)) })
		all := fills(t, p)
		if harmonic, spline := p.RMSE(all[0], nil), p.RMSE(all[len(all)-1], nil); !(spline < 0.25*harmonic) {
			t.Errorf("%v: RMSE %v, and %v for the harmonic fill", shape, spline, harmonic)
		}
	}
}

// The rows differ greatly in spread, and that of a row with holes is misjudged.
func TestAPictureIsTriedWithoutTheScalesOfItsRows(t *testing.T) {
	saddle := func(_, j, t int) float64 { return (float64(j) - 29.5) * (float64(t) - 20) }
	p := synthetic.New(tensor.Shape{1, 60, 64}, saddle, squares)
	if all := fills(t, p); len(all) != 3 || !(p.RMSE(all[1], nil) < 0.1*p.RMSE(all[0], nil)) {
		t.Errorf("%d fits, with RMSE %v and %v", len(all), p.RMSE(all[0], nil), p.RMSE(all[1], nil))
	}
}

func TestAnEmptyPlaneGetsTheMeanOfTheOthers(t *testing.T) {
	p := synthetic.New(tensor.Shape{3, 40, 44}, func(_, j, t int) float64 { return synthetic.Ripples(0, j, t) },
		func(i, _, _ int) bool { return i == 1 })
	for _, values := range fills(t, p) {
		if rmse := p.RMSE(values, nil); !(rmse < 1e-5) {
			t.Errorf("RMSE %v", rmse)
		}
	}
}

func TestNoSplineIsTriedFarBehindAnotherFit(t *testing.T) {
	data := synthetic.New(tensor.Shape{1, 24, 30}, synthetic.Ripples, synthetic.Scattered(0.3)).Dataset()
	earlier := []estimator.Result{estimator.Of(synthetic.Fixed{View: data.Centred, Formula: synthetic.Ripples})}
	if fits := (Estimator{}).Fit(synthetic.Pool(t), data, earlier).Fits; len(fits) != 1 {
		t.Errorf("%d fits", len(fits))
	}
}

func TestAStoppedPoolGetsNoFit(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	pool, err := workers.NewPool(ctx, kernels.Options{Threads: 1}, false)
	if err != nil {
		t.Fatal(err)
	}
	data := dataset.New(synthetic.New(tensor.Shape{1, 60, 64}, synthetic.Ripples, squares).Block(), dataset.Scalings{})
	if fits := (Estimator{}).Fit(pool, data, nil).Fits; len(fits) != 0 {
		t.Errorf("%d fits", len(fits))
	}
}

func TestItDoesNotApplyWithoutAnOrder(t *testing.T) {
	noise := func(i, j, t int) float64 { return synthetic.Normal(1, i, j, t) }
	if (Estimator{}).Applies(synthetic.New(tensor.Shape{10, 12, 14}, noise, synthetic.Scattered(0.3)).Dataset()) {
		t.Error("it applies to noise")
	}
}
