package texture

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/harmonic"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// cloth is fine stripes that bend, under a broad shading.
func cloth(_, j, t int) float64 {
	x, y := float64(j), float64(t)
	return 3*math.Sin(x/19)*math.Cos(y/23) + math.Sin(0.9*x+0.5*y+x*y/200)
}

// harmonicStart returns a dataset with its harmonic fill.
func harmonicStart(t *testing.T, p synthetic.Problem) (*dataset.Dataset, []estimator.Result) {
	data := dataset.New(p.Block(), dataset.Scalings{})
	fits := harmonic.Estimator{}.Fit(synthetic.Pool(t), data, nil).Fits
	return data, []estimator.Result{estimator.Of(fits[0])}
}

// fills returns those of all fits to a problem, after the refit.
func fills(t *testing.T, pool *workers.Pool, p synthetic.Problem) (all [][]float64) {
	t.Helper()
	data, earlier := harmonicStart(t, p)
	if !(Estimator{}).Applies(data) {
		t.Fatal("it does not apply to a picture")
	}
	for _, fit := range (Estimator{}).Fit(pool, data, earlier).Fits {
		tasks := fit.Refit()
		pool.Run(len(tasks), func(w *workers.Worker, k int) { tasks[k](w) })
		all = append(all, synthetic.Values(pool.Caller(), fit))
	}
	return all
}

// leastRMSE returns that of the best fill, or infinity.
func leastRMSE(t *testing.T, p synthetic.Problem) float64 {
	t.Helper()
	least := math.Inf(1)
	for _, values := range fills(t, synthetic.Pool(t), p) {
		least = min(least, p.RMSE(values, nil))
	}
	return least
}

// The stripes have an RMS of 0.7.
func TestStripesAreCarriedIntoGaps(t *testing.T) {
	for name, c := range map[string]struct {
		gaps synthetic.Set
		most float64
	}{
		"scattered": {synthetic.Scattered(0.7), 0.06},
		"holes":     {func(_, j, t int) bool { return j%30 >= 10 && j%30 < 19 && t%30 >= 10 && t%30 < 19 }, 0.02},
	} {
		if rmse := leastRMSE(t, synthetic.New(tensor.Shape{1, 90, 93}, cloth, c.gaps)); !(rmse < c.most) {
			t.Errorf("%s: RMSE %v", name, rmse)
		}
	}
}

// The colours share a grain that is noise, which only another colour can tell.
func TestColoursHelpEachOther(t *testing.T) {
	grainy := func(i, j, t int) float64 {
		return (1 + float64(i)/4) * (cloth(0, j, t) + synthetic.Normal(1, 0, j, t)/2)
	}
	first := synthetic.New(tensor.Shape{3, 50, 60}, grainy, synthetic.Scattered(0.3))
	last := synthetic.New(tensor.Shape{50, 60, 3}, func(j, t, i int) float64 { return grainy(i, j, t) }, synthetic.Scattered(0.3))
	for _, p := range []synthetic.Problem{first, last} {
		if rmse := leastRMSE(t, p); !(rmse < 0.25) {
			t.Errorf("%v: RMSE %v", p.X.Shape(), rmse)
		}
	}
}

func TestATrialThatGainsNothingEndsTheWork(t *testing.T) {
	p := synthetic.New(tensor.Shape{1, 90, 93}, synthetic.Formula(cloth).Noisy(0.1), synthetic.Scattered(0.5))
	data := p.Dataset()
	best := []estimator.Result{estimator.Of(synthetic.Fixed{View: data.Centred, Formula: cloth})}
	idle, busy := synthetic.Pool(t), synthetic.Pool(t)
	fits := Estimator{}.Fit(idle, data, best).Fits
	data, poor := harmonicStart(t, p)
	Estimator{}.Fit(busy, data, poor)
	if share := idle.Caller().Flops() / busy.Caller().Flops(); len(fits) > 0 || share > 0.2 {
		t.Errorf("%d fits, for %v of the work", len(fits), share)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	film := func(i, j, t int) float64 { return cloth(0, j, t) * synthetic.Normal(1, i, 0, 0) }
	p := synthetic.New(tensor.Shape{maxScene + 2, 40, 44}, film, synthetic.Scattered(0.5))
	pool, err := workers.NewPool(t.Context(), kernels.Options{Threads: 6}, false)
	if err != nil {
		t.Fatal(err)
	}
	if one := fills(t, synthetic.Pool(t), p); len(one) == 0 || !slices.EqualFunc(one, fills(t, pool, p), slices.Equal) {
		t.Errorf("%d fills differ", len(one))
	}
}

func TestAStoppedPoolDoesNoWork(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	pool, err := workers.NewPool(ctx, kernels.Options{Threads: 1}, false)
	if err != nil {
		t.Fatal(err)
	}
	data, earlier := harmonicStart(t, synthetic.New(tensor.Shape{1, 40, 44}, cloth, synthetic.Scattered(0.5)))
	fit, w := Estimator{}.Fit(pool, data, earlier).Fits[0], pool.Caller()
	cancel()
	before := w.Flops()
	synthetic.Refit(w, fit)
	if fits := (Estimator{}).Fit(pool, data, earlier).Fits; len(fits) > 0 || w.Flops() > before {
		t.Errorf("%d fits, and %v operations", len(fits), w.Flops()-before)
	}
}

func TestItNeedsRoomForAWindowAlongTwoOrderedModes(t *testing.T) {
	series := func(_, j, t int) float64 { return cloth(0, 0, t) * synthetic.Normal(1, 0, j, 0) }
	for name, p := range map[string]synthetic.Problem{
		"a narrow strip": synthetic.New(tensor.Shape{1, largeSide - 1, 90}, cloth, synthetic.Scattered(0.5)),
		"some series":    synthetic.New(tensor.Shape{1, 40, 90}, series, synthetic.Scattered(0.5)),
	} {
		if (Estimator{}).Applies(p.Dataset()) {
			t.Errorf("it applies to %s", name)
		}
	}
}
