package factormodel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

func lowRank(shape tensor.Shape, rank int, seed uint64, noise, hidden float64) synthetic.Problem {
	return synthetic.New(shape, synthetic.LowRank(tensor.Triple, shape, rank, seed).Noisy(noise), synthetic.Scattered(hidden))
}

// fit runs an estimator after a rival whose loss is a share of the data's variance.
func fit(t *testing.T, e Estimator, p synthetic.Problem, rival float64) estimator.Result {
	data := p.Dataset()
	off := func(i, j, t int) float64 { return p.Truth.At(i, j, t) + math.Sqrt(rival*data.Variance) }
	return e.Fit(synthetic.Pool(t), data, []estimator.Result{estimator.Of(synthetic.Fixed{View: data.Centred, Formula: off})})
}

func TestExactModelsAreFoundToRoundingInFewSweeps(t *testing.T) {
	shape, sweeps := tensor.Shape{18, 20, 22}, 0
	for _, kind := range []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker} {
		p := synthetic.New(shape, synthetic.LowRank(kind, shape, 3, 1), synthetic.Scattered(0.6))
		r := fit(t, Estimator{Kind: kind}, p, 1e-4)
		if r.Exact == nil {
			t.Fatalf("%v: no exact fill, by %+v", kind, r.Factors)
		}
		model := synthetic.New(shape, r.Factors.Model.At, synthetic.Scattered(0)).Truth.Data()
		if e := max(p.RMSE(r.Exact.Values, nil), p.RMSE(model, nil)); !(e < 1e-11) || r.Factors.Rank != 3 {
			t.Errorf("%v: RMSE %v at rank %d", kind, e, r.Factors.Rank)
		}
		sweeps += r.Factors.Sweeps
	}
	if sweeps > 1450 {
		t.Errorf("%d sweeps", sweeps)
	}
}

func TestTheRankOfNoisyDataIsFound(t *testing.T) {
	p := lowRank(tensor.Shape{20, 22, 24}, 3, 1, 0.2, 0.5)
	r := fit(t, Estimator{}, p, 0.5)
	e := p.RMSE(synthetic.Values(synthetic.Pool(t).Caller(), r.Fits[0]), nil)
	if r.Factors.Rank != 3 || e > 1.12*0.2 || r.Exact != nil || r.Start == nil {
		t.Errorf("RMSE %v by %+v, exact: %v, a start: %v", e, r.Factors, r.Exact != nil, r.Start != nil)
	}
}

// The model has more parameters than there are entries.
func TestThePathFindsTheRidgeForTooHighARank(t *testing.T) {
	p, w := lowRank(tensor.Shape{14, 16, 18}, 2, 1, 0.3, 0.6), synthetic.Pool(t).Caller()
	m := Estimator{}.fitMember(w, p.Dataset().Centred, 6, als.StrongestRidge, 0)
	e := p.RMSE(synthetic.Values(w, newEnsemble([]*member{m}, [3]bool{})), nil)
	if e > 1.35*0.3 || m.sweeps > 100 {
		t.Errorf("RMSE %v after %d sweeps, at the ridge %v", e, m.sweeps, m.ridge)
	}
}

// A strong ridge switches the weak term off, and a lower one alone would not bring it back.
func TestThePathRevivesWeakComponents(t *testing.T) {
	shape := tensor.Shape{14, 16, 18}
	strong, weak := synthetic.LowRank(tensor.CP, shape, 1, 1), synthetic.LowRank(tensor.CP, shape, 1, 2)
	p := synthetic.New(shape, func(i, j, t int) float64 { return strong(i, j, t) + 0.05*weak(i, j, t) }, synthetic.Scattered(0.5))
	raw := dataset.NewView(p.Block(), dataset.Shifted(0))
	m := Estimator{Kind: tensor.CP}.fitMember(synthetic.Pool(t).Caller(), raw, 2, als.StrongestRidge, 0)
	if m.Loss > 1e-7 {
		t.Errorf("the loss is %v", m.Loss)
	}
}

// The rank is too low, so that each start finds another part of the data.
func TestAnEnsembleBeatsItsBestMember(t *testing.T) {
	p, w := lowRank(tensor.Shape{14, 16, 18}, 5, 1, 0.5, 0.5), synthetic.Pool(t).Caller()
	all := fit(t, Estimator{Rank: 3}, p, 1).Fits[0].(*ensemble)
	best := newEnsemble([]*member{slices.MinFunc(all.members, byLoss)}, [3]bool{})
	alone, together := p.RMSE(synthetic.Values(w, best), nil), p.RMSE(synthetic.Values(w, all), nil)
	if !(together < 0.99*alone) {
		t.Errorf("RMSE %v alone and %v together", alone, together)
	}
}

func TestARefitTakesInTheHeldOutEntries(t *testing.T) {
	p, w := lowRank(tensor.Shape{14, 16, 18}, 3, 1, 0.3, 0.7), synthetic.Pool(t).Caller()
	all := fit(t, Estimator{Rank: 3}, p, 1).Fits[0]
	synthetic.Refit(w, all)
	v, values := all.Validation().View, synthetic.Values(w, all)
	before, after := all.Validation().Loss, v.Validate(func(at int) float64 { return v.Standardise(at, values[at]) }).Loss
	if !(after < 0.7*before) {
		t.Errorf("their loss went from %v to %v", before, after)
	}
}

func TestRestartsEscapePoorMinima(t *testing.T) {
	solved := 0
	for seed := range uint64(12) {
		if fit(t, Estimator{Rank: 2}, lowRank(tensor.Shape{12, 14, 16}, 2, seed, 0, 0.89), 1).Exact != nil {
			solved++
		}
	}
	if solved < 4 {
		t.Errorf("%d of 12 are solved", solved)
	}
}

// Polishing runs on one engine with all the threads, so any shared job is that engine's.
func TestPolishingGivesTheSameBitsOnAnyThreads(t *testing.T) {
	const anyLoss = 1e12              // is enough, so that only the last round is run
	shape := tensor.Shape{60, 62, 64} // at rank 6, enough work to be shared on the fastest back end
	raw := dataset.NewView(lowRank(shape, 1, 1, 0, 0.9).Block(), dataset.Shifted(0))
	start := &member{Validation: raw.Validate(func(int) float64 { return 0 })}
	start.model = als.Random[float32](tensor.Triple, shape, 6, 1, rand.New(rand.NewPCG(1, 1)))
	on := func(threads int) (values []float64, shared int) {
		ctx, probe := sharing.Watch(t.Context())
		pool, err := workers.NewPool(ctx, kernels.Options{Threads: threads}, false)
		if err != nil {
			t.Fatal(err)
		}
		return polish(pool, start, anyLoss).exact.Values, probe.Jobs()
	}
	want, _ := on(1)
	if got, shared := on(3); shared == 0 || !slices.Equal(got, want) {
		t.Errorf("3 threads share %d jobs, and are off by %v", shared, floats.Distance(got, want, math.Inf(1)))
	}
}

func TestLittleIsSpentBehindAFarBetterRival(t *testing.T) {
	// Each rank gains a little on the noise, whose rank is high.
	f := func(i, j, t int) float64 { return synthetic.Waves(i, j, t) + synthetic.Normal(1, 0, j, t) }
	p := synthetic.New(tensor.Shape{8, 30, 32}, f, synthetic.Scattered(0.2))
	r := fit(t, Estimator{Kind: tensor.CP}, p, 1e-3)
	if r.Factors.Sweeps > 400 || r.Start != nil {
		t.Errorf("%d sweeps, and a start is offered: %v", r.Factors.Sweeps, r.Start != nil)
	}
}

func TestTheSearchEndsSoonOnNoise(t *testing.T) {
	noise := func(i, j, t int) float64 { return synthetic.Normal(1, i, j, t) }
	r := fit(t, Estimator{}, synthetic.New(tensor.Shape{16, 18, 20}, noise, synthetic.Scattered(0.3)), 0.1)
	if r.Factors.Sweeps > 250 {
		t.Errorf("%d sweeps", r.Factors.Sweeps)
	}
}

// Only under the view that evens the slices out is there a model of rank 2.
func TestScaledViewsAreSearchedToo(t *testing.T) {
	shape := tensor.Shape{14, 16, 18}
	f := synthetic.LowRank(tensor.Triple, shape, 2, 1).Noisy(0.02)
	units := func(i, j, t int) float64 { return 1000*synthetic.Normal(1, 0, j, 0) + f(i, j, t) }
	p := synthetic.New(shape, units, synthetic.Scattered(0.5))
	e := p.RMSE(synthetic.Values(synthetic.Pool(t).Caller(), fit(t, Estimator{Rank: 2}, p, 1e-9).Fits[0]), nil)
	if e > 0.3 {
		t.Errorf("RMSE %v", e)
	}
}
