package gp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

var (
	lastTwo = [3]bool{false, true, true}
	picture = kronecker.Modes{Ordered: lastTwo, Smooth: lastTwo}
)

// sharedField has slices that share one field of white noise, along a known direction.
func sharedField(direction []float64) *dataset.Dataset {
	f := synthetic.Formula(func(i, j, t int) float64 { return direction[i] * synthetic.Normal(1, 0, j, t) })
	return synthetic.New(tensor.Shape{len(direction), 40, 40}, f.Noisy(0.02), synthetic.Scattered(0.5)).Dataset()
}

func TestTrainingFindsTheSharedDirection(t *testing.T) {
	direction := []float64{2.0 / 7, 3.0 / 7, -6.0 / 7}
	w, data := synthetic.Pool(t).Caller(), sharedField(direction)
	after := func(steps int) (p *Process, sine float64) {
		p = trained(w, design{data.Centred, picture}, data.Train, steps, 0)
		cosine := 0.0
		for i, d := range direction {
			cosine += d * float64(p.Axes[0].Basis.At(0, i))
		}
		return p, math.Sqrt(max(1-cosine*cosine, 0))
	}
	_, first := after(0)
	p, last := after(maxSteps)
	if first > 0.3 || last > 0.004 {
		t.Errorf("the first vector strays by %v at the start, and by %v in the end", first, last)
	}
	basis := p.Axes[0].Basis
	for i := range 3 {
		for j := range 3 {
			want := float64(1 - min(max(i-j, j-i), 1))
			if got := w.Dot(basis.Data[3*i:][:3], basis.Data[3*j:][:3]); math.Abs(got-want) > 1e-4 {
				t.Errorf("vectors %d and %d have the product %v", i, j, got)
			}
		}
	}
	precisions := p.open(w).Precisions
	if field, noise := precisions[820], precisions[1600+820]; noise < 20*field {
		t.Errorf("the precisions %v and %v do not tell the field from the noise", field, noise)
	}
}

func ripples(share float64) synthetic.Problem {
	return synthetic.New(tensor.Shape{6, 24, 28}, synthetic.Formula(synthetic.Ripples).Noisy(0.02), synthetic.Scattered(share))
}

func TestTrainingGoesOnFromThePilotsAndARefitTakesInTheHeldOutEntries(t *testing.T) {
	p, pool := ripples(0.85), synthetic.Pool(t)
	w, data := pool.Caller(), p.Dataset()
	pilots := Pilots(pool, data, 0)
	asPilot := p.RMSE(synthetic.Values(w, pilots[0]), nil)
	fit := Estimator{}.Fit(pool, data, []estimator.Result{estimator.Of(pilots...)}).Fits[0]
	asTrained := p.RMSE(synthetic.Values(w, fit), nil)
	synthetic.Refit(w, fit)
	asRefitted := p.RMSE(synthetic.Values(w, fit), nil)
	if !(asTrained < 0.7*asPilot && asRefitted < 0.95*asTrained) {
		t.Errorf("RMSE %v as a pilot, %v trained and %v refitted", asPilot, asTrained, asRefitted)
	}
}

// On few noisy entries the likelihood keeps rising long after the fill has stopped gaining.
func TestTrainingStopsEarlyAndGoesBackToItsBest(t *testing.T) {
	noise := func(i, j, t int) float64 { return synthetic.Normal(1, i, j, t) }
	w, data := synthetic.Pool(t).Caller(), synthetic.New(tensor.Shape{10, 12, 14}, noise, synthetic.Scattered(0.5)).Dataset()
	p := trained(w, design{view: data.Centred}, data.Train, pilotSteps, 0)
	before := p.Validation().Loss
	p.trainWhileItPays(w)
	after := data.Centred.Validate(p.At).Loss
	if after > clearlyWorse*before || p.steps == maxSteps {
		t.Errorf("the loss went from %v to %v in %d steps", before, after, p.steps)
	}
}

// A ramp makes mode 0 ordered, but the rest of the data lies along a rough vector that cosines do not suit.
func TestPilotsTryALearnedBasisForAnOrderedMode(t *testing.T) {
	f := synthetic.Formula(func(i, j, t int) float64 {
		return float64(i)/3 + synthetic.Normal(1, i, 0, 0)*synthetic.Normal(2, 0, j, t)
	})
	data := synthetic.New(tensor.Shape{16, 18, 20}, f.Noisy(0.02), synthetic.Scattered(0.4)).Dataset()
	if !kronecker.ModesOf(data).Smooth[0] {
		t.Fatalf("the order is %v", data.Order)
	}
	pilots := Pilots(synthetic.Pool(t), data, 0)
	for _, p := range pilots {
		if p.Smooth[0] {
			t.Errorf("a pilot with cosines is kept, at the loss %v beside %v", p.validation.Loss, pilots[0].validation.Loss)
		}
	}
}

func TestAGoodStartGivesABetterProcess(t *testing.T) {
	shape := tensor.Shape{14, 16, 18}
	truth := synthetic.LowRank(tensor.CP, shape, 2, 1)
	pool, data := synthetic.Pool(t), synthetic.New(shape, truth.Noisy(0.02), synthetic.Scattered(0.9)).Dataset()
	start := synthetic.Fixed{View: data.Centred, Formula: truth}
	earlier := []estimator.Result{estimator.Of(Pilots(pool, data, 0)...), {Start: start}}
	fits := Estimator{}.Fit(pool, data, earlier).Fits
	own, started := fits[0].Validation().Loss, fits[len(fits)-1].Validation().Loss
	if !(started < own/2) {
		t.Errorf("the loss is %v from the start, and %v without", started, own)
	}
}

func TestFillWithoutForgetsTheHiddenEntries(t *testing.T) {
	w, data := synthetic.Pool(t).Caller(), ripples(0.5).Dataset()
	pilot := trained(w, design{data.Centred, kronecker.ModesOf(data)}, data.Train, maxSteps, 0)
	z := pilot.Unbiased()(w).FillWithout(w, data.Held)
	got := data.Centred.Validate(func(at int) float64 { return float64(z[at]) }).Loss
	if want := pilot.Validation().Loss; got < want/2 || got > 2*want {
		t.Errorf("the loss is %v, and %v for a process that never saw them", got, want)
	}
}

func TestPentadiagonalSolve(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for n := 1; n < 8; n++ {
		a, want := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for i := range n {
			want.SetVec(i, random.NormFloat64())
			a.Set(i, i, 5)
			for j := max(i-2, 0); j < i; j++ {
				a.Set(i, j, random.Float64())
				a.Set(j, i, a.At(i, j))
			}
		}
		var x mat.VecDense
		x.MulVec(a, want)
		solvePentadiagonal(slices.Clone(a.RawMatrix().Data), x.RawVector().Data)
		if !mat.EqualApprox(&x, want, 1e-12) {
			t.Errorf("size %d: got %v, want %v", n, x.RawVector().Data, want.RawVector().Data)
		}
	}
}
