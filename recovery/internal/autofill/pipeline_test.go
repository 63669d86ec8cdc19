package autofill

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestTilesGiveTheSameBitsOnAnyThreads(t *testing.T) {
	p := synthetic.New(tensor.Shape{4, 10, 24}, synthetic.Formula(synthetic.Waves).Noisy(0.1), synthetic.Scattered(0.3))
	on := func(threads int) (values []float64, shared int) {
		ctx, probe := sharing.Watch(t.Context())
		dst, options := p.X.Clone(), unbounded
		options.Engine.Threads = threads
		report, err := fillInTiles(ctx, newSource(dst, p.X, tensor.MaskOf(p.X), nil), 480, options)
		if err != nil {
			t.Fatal(err)
		}
		return append(dst.Data(), report.ValidationError), probe.Jobs()
	}
	want, _ := on(1)
	if got, shared := on(4); shared == 0 || !slices.Equal(got, want) {
		t.Errorf("4 threads share %d jobs, and are off by %v", shared, floats.Distance(got, want, math.Inf(1)))
	}
}

// The slices are copies of one field of noise, so a gap is known exactly wherever another slice has that entry.
func TestTheHeldOutEntriesServeTheFinalFill(t *testing.T) {
	copies := func(_, j, t int) float64 { return synthetic.Normal(1, 0, j, t) }
	shape := tensor.Shape{2, 30, 32}
	p := synthetic.New(shape, copies, func(i, j, t int) bool { return synthetic.Scattered(0.4)(0, j, t) && i == (j+t)%2 })
	if values, _ := fill(t, p, untiled, unbounded); p.RMSE(values, nil) > 0.2 {
		t.Errorf("RMSE %v, where a tenth of the copies unused would give 0.3", p.RMSE(values, nil))
	}
}

// The held-out fold happens to have a third of the others' noise.
func TestTheEstimateAllowsForAnEasyFold(t *testing.T) {
	shape, gaps := tensor.Shape{6, 20, 22}, synthetic.Scattered(0.3)
	pattern := synthetic.New(shape, synthetic.Waves, gaps).Block().Pattern
	p := synthetic.New(shape, func(i, j, t int) float64 {
		noise := 0.3 * synthetic.Normal(1, i, j, t)
		if pattern.Fold((i*shape[1]+j)*shape[2]+t) == 0 && !gaps(i, j, t) {
			noise /= 3
		}
		return synthetic.Waves(i, j, t) + noise
	}, gaps)
	values, report := fill(t, p, untiled, unbounded)
	actual := p.RMSE(values, nil) / p.RMSE(make([]float64, len(values)), nil)
	if math.Abs(report.ValidationError/actual-1) > 0.2 {
		t.Errorf("the relative error is %v, and estimated as %v", actual, report.ValidationError)
	}
}

func TestSmallSpikesAreFoundBehindLargeOnes(t *testing.T) {
	spike := func(i, j, t int) float64 {
		switch u := synthetic.Uniform(1, i, j, t); {
		case u < 0.005:
			return 1000
		case u < 0.02:
			return 3
		}
		return 0
	}
	f := synthetic.Formula(func(i, j, t int) float64 { return synthetic.Ripples(i, j, t) + spike(i, j, t) })
	p := synthetic.New(tensor.Shape{6, 20, 22}, f.Noisy(0.02), synthetic.Scattered(0.3))
	values, report := fill(t, p, untiled, unbounded)
	e := p.RMSE(values, func(i, j, t int) bool { return spike(i, j, t) == 0 })
	if e > 0.05 || report.ValidationError < 0.9 {
		t.Errorf("RMSE %v, by %+v", e, report)
	}
}

func TestAnEmptySliceOfAModeWithNoOrderIsTheMeanOfTheOthers(t *testing.T) {
	f := func(i, j, t int) float64 { return math.Pow(10, float64(i%3)) * synthetic.Waves(0, j, t) }
	scattered := synthetic.Scattered(0.2)
	p := synthetic.New(tensor.Shape{4, 10, 12}, f, func(i, j, t int) bool { return i == 1 || scattered(i, j, t) })
	options := unbounded
	options.Without = []string{SpikeRemoval} // the mean would be that of the fill under a spike
	values, _ := fill(t, p, untiled, options)
	for at := range 120 {
		if got, want := values[120+at], (values[at]+values[240+at]+values[360+at])/3; math.Abs(got-want) > 1e-9 {
			t.Fatalf("entry %d is %v, want %v", at, got, want)
		}
	}
}

func TestProgressRisesToItsEnd(t *testing.T) {
	p := synthetic.New(tensor.Shape{4, 10, 24}, synthetic.Formula(synthetic.Waves).Noisy(0.1), synthetic.Scattered(0.3))
	options, last, end := unbounded, 0, -1
	options.Progress = func(stage, stages int, heldOut float64) {
		if stage != last+1 || !(heldOut > 0 && heldOut < 1) {
			t.Errorf("stage %d follows %d, with the error %v", stage, last, heldOut)
		}
		last, end = stage, stages
	}
	fill(t, p, 480, options)
	if last != end {
		t.Errorf("it ends at stage %d of %d", last, end)
	}
}
