package mals_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// smooth returns a tensor like measured data: a mean, and waves whose sizes fall as a power of their frequency.
func smooth(shape tensor.Shape) *tensor.Dense[float64] {
	const waves = 14
	m := reference.Model(tensor.Tucker, shape, waves, 1)
	for _, f := range m.Factors {
		for at := range f.Data {
			f.Data[at] = math.Cos(math.Pi * float64(at%waves) * (float64(at/waves) + 0.5) / float64(f.Rows))
		}
	}
	reference.Entries(m.Core.Shape(), func(k [3]int) {
		m.Core.Set(k[0], k[1], k[2], m.Core.At(k[0], k[1], k[2])*math.Pow(float64(1+k[0]*k[0]+k[1]*k[1]+k[2]*k[2]), -0.9))
	})
	x := tensor.New[float64](shape)
	for i := range shape[0] {
		copy(x.Data()[i*shape[1]*shape[2]:], m.Slice(0, i).Data)
	}
	floats.AddScaled(x.Data(), 0.05*floats.Norm(x.Data(), 2)/math.Sqrt(float64(shape.Len())), reference.Tensor(shape, 2).Data())
	return x
}

func TestDefaultFindsPlantedModelsThatOneStartMisses(t *testing.T) {
	missedByOne := 0
	for seed := range uint64(8) {
		x := reference.Expand(reference.Model(tensor.Triple, tensor.Shape{30, 25, 8}, 3, seed))
		if fit(t, x, mals.Options{Rank: 3, Starts: 1}).RelativeError > 0.01 {
			missedByOne++
		}
		for _, target := range []float64{0, 1e-9} {
			if got := fit(t, x, mals.Options{Rank: 3, TargetError: target}); got.RelativeError > 1e-9 {
				t.Errorf("seed %d, target %g: error %g", seed, target, got.RelativeError)
			}
		}
	}
	if missedByOne == 0 {
		t.Error("these tensors are too easy to tell")
	}
}

func TestAnnealingReachesATargetInFewSweeps(t *testing.T) {
	x, sweeps, starts := smooth(tensor.Shape{28, 26, 24}), 0, 0
	for seed := range uint64(3) {
		target := fit(t, x, mals.Options{Rank: 5, Method: mals.Paper, Iterations: 300, Tolerance: -1, Seed: seed}).RelativeError
		got := fit(t, x, mals.Options{Rank: 5, TargetError: target, Seed: seed, Progress: func(p mals.Progress) {
			sweeps, starts = sweeps+1, max(starts, p.Start+1)
		}})
		if got.Stop != mals.StopTarget {
			t.Errorf("seed %d: %s", seed, got.Stop)
		}
	}
	if sweeps > 330 || starts > 1 {
		t.Errorf("%d sweeps from up to %d starts reached what 900 plain ones do", sweeps, starts)
	}
}

// A slow annealing, and a gentle ridge on a CP model, each lower the final error by 1%.
func TestDefaultEndsBelowManyPlainSweeps(t *testing.T) {
	for _, c := range []struct {
		kind  tensor.Kind
		shape tensor.Shape
		rank  int
		most  float64
	}{{tensor.Triple, tensor.Shape{22, 20, 18}, 5, 0.9525}, {tensor.CP, tensor.Shape{22, 20, 18}, 24, 0.959}} {
		x, ratio := smooth(c.shape), 0.0
		plain := fit(t, x, mals.Options{Kind: c.kind, Rank: c.rank, Method: mals.Paper, Iterations: 100, Tolerance: -1})
		const seeds = 6
		for seed := range uint64(seeds) {
			ratio += fit(t, x, mals.Options{Kind: c.kind, Rank: c.rank, Starts: 1, Seed: seed}).RelativeError / plain.RelativeError / seeds
		}
		if ratio > c.most {
			t.Errorf("%+v: the error is %.4f times that of the plain sweeps", c, ratio)
		}
	}
}

func TestCheapSweepsOnACoreGoOnPastTheTolerance(t *testing.T) {
	const tolerance = 1e-4
	var history []float64
	fit(t, smooth(tensor.Shape{46, 48, 50}), mals.Options{Kind: tensor.CP, Rank: 16, Starts: 1, Tolerance: tolerance,
		Progress: func(p mals.Progress) { history = append(history, p.RelativeError) }})
	slow := 0
	for k := 10; k < len(history); k++ {
		if pace := (history[k-10]/history[k] - 1) / 10; pace < tolerance/2 {
			slow++
		}
	}
	if slow < 30 {
		t.Errorf("%d of %d sweeps gained less than half the tolerance", slow, len(history))
	}
}

func TestFirstSweepsAreInFloat32(t *testing.T) {
	x := smooth(tensor.Shape{12, 13, 14})
	got := fit(t, x, mals.Options{Rank: 2, Iterations: 3}).Model.Factors[0].Data
	unit := math.Cbrt(floats.Norm(x.Data(), 2) / math.Sqrt(float64(x.Shape().Len()))) // of a factor
	if slices.ContainsFunc(got, func(v float64) bool { return math.Abs(float64(float32(v/unit))*unit/v-1) > 1e-12 }) {
		t.Error("the factor has the digits of float64")
	}
}

func TestPaperMethodCompressesALongMode(t *testing.T) {
	x := reference.Tensor(tensor.Shape{4, 5, 2000}, 1)
	options := mals.Options{Rank: 2, Method: mals.Paper, Iterations: 200, Tolerance: -1}
	if got, plain := fit(t, x, options).Flops, 200*2*4*float64(x.Shape().Len()); got > plain/4 {
		t.Errorf("%g operations, where one contraction of the tensor in each sweep takes %g", got, plain)
	}
}

func TestCompressionSavesOperationsAndTheErrorStaysTrue(t *testing.T) {
	x := smooth(tensor.Shape{84, 80, 76})
	for _, kind := range kinds {
		rank := map[tensor.Kind]int{tensor.Triple: 3, tensor.CP: 6, tensor.Tucker: 5}[kind]
		plain := fit(t, x, mals.Options{Kind: kind, Rank: rank, Method: mals.Paper, Iterations: 60, Tolerance: -1})
		sweep := plain.Flops / 60
		for _, c := range []struct{ target, most, sweeps float64 }{{1.01 * plain.RelativeError, 1.01, 8}, {0, 1.001, 60}} {
			got := fit(t, x, mals.Options{Kind: kind, Rank: rank, TargetError: c.target})
			if got.RelativeError > c.most*plain.RelativeError || got.Flops > c.sweeps*sweep {
				t.Errorf("%v, target %g: error %v against %v, for the operations of %.1f sweeps", kind, c.target,
					got.RelativeError, plain.RelativeError, got.Flops/sweep)
			}
			if want := errorBySlices(x, got.Model); math.Abs(got.RelativeError-want) > 1e-12 {
				t.Errorf("%v: reported %v, and the error is %v", kind, got.RelativeError, want)
			}
		}
	}
}

// errorBySlices is trueError for a tensor too large for plain loops over the terms.
func errorBySlices(x *tensor.Dense[float64], m *tensor.Model[float64]) float64 {
	var all []float64
	for i := range x.Shape()[0] {
		all = append(all, m.Slice(0, i).Data...)
	}
	return reference.Distance(all, x.RowMajor().Data())
}

// Noise has no small core, so the whole tensor has much to add.
func TestWholeTensorFinishesWhatTheCoreBegan(t *testing.T) {
	x := reference.Tensor(tensor.Shape{50, 48, 46}, 1)
	plain := fit(t, x, mals.Options{Rank: 2, Method: mals.Paper, Iterations: 10})
	for sweeps, least := range map[int]float64{0: 0.9, 20: 0.65} { // some are kept for it, however few there are
		got := fit(t, x, mals.Options{Rank: 2, Iterations: sweeps})
		if explained := (1 - got.RelativeError) / (1 - plain.RelativeError); explained < least {
			t.Errorf("within %d sweeps it explains %.2f of what plain sweeps do", sweeps, explained)
		}
	}
}

func TestCompressedFitsAreExactOnExactDataAndTrueNearIt(t *testing.T) {
	shape := tensor.Shape{44, 48, 40}
	for _, kind := range kinds {
		for _, noise := range []float64{0, 1e-9, 1e-5} {
			for _, scale := range []float64{1, 1e200} {
				unit, latest := noisy(kind, shape, noise, 1), 0.0
				got := fit(t, noisy(kind, shape, noise, scale), mals.Options{Kind: kind, Rank: 2,
					Progress: func(p mals.Progress) { latest = p.RelativeError }})
				if noise > 0 && math.Abs(latest/got.RelativeError-1) > 1e-3 {
					t.Errorf("%v with noise %g: the last sweep showed %g, and the error is %g", kind, noise, latest, got.RelativeError)
				}
				floats.Scale(1/scale, got.Model.Factors[0].Data)
				if e := errorBySlices(unit, got.Model); e > 2*noise+1e-13 || math.Abs(e-got.RelativeError) > 1e-14 {
					t.Errorf("%v with noise %g at %g: error %g, reported %g", kind, noise, scale, e, got.RelativeError)
				}
			}
		}
	}
}

func TestResumingOnACoreKeepsTheModelsWorth(t *testing.T) {
	x := smooth(tensor.Shape{50, 48, 46})
	first, starts := fit(t, x, mals.Options{Rank: 2, Iterations: 12}), 0
	again := fit(t, x, mals.Options{Init: first.Model, Progress: func(p mals.Progress) {
		if starts = max(starts, p.Start+1); p.RelativeError > 1.02*first.RelativeError {
			t.Fatalf("sweep %d is at %v, from %v", p.Iteration, p.RelativeError, first.RelativeError)
		}
	}})
	if again.RelativeError >= first.RelativeError || starts != 1 {
		t.Errorf("%d starts took the error from %v to %v", starts, first.RelativeError, again.RelativeError)
	}
}

func TestStartsFollowTheirCost(t *testing.T) {
	finished := func(x *tensor.Dense[float64], options mals.Options) (begun, followed int) {
		options.Rank, options.Progress = 2, func(p mals.Progress) {
			if begun = max(begun, p.Start+1); p.Iteration == 30 {
				followed++
			}
		}
		fit(t, x, options)
		return begun, followed
	}
	small, large := smooth(tensor.Shape{12, 13, 14}), smooth(tensor.Shape{84, 80, 76})
	if begun, followed := finished(small, mals.Options{}); begun < 16 || followed != 1 {
		t.Errorf("small: %d starts, %d followed", begun, followed)
	}
	if _, followed := finished(large, mals.Options{}); followed < 2 {
		t.Errorf("on a cheap core %d starts were followed", followed)
	}
	if begun, followed := finished(small, mals.Options{Starts: 3}); begun != 3 || followed != 3 {
		t.Errorf("of 3 starts, %d were begun and %d followed", begun, followed)
	}
	// What the compression lost is nearly all the error here, so the first start to get there is the last.
	if begun, followed := finished(noisy(tensor.Triple, large.Shape(), 0.1, 1), mals.Options{}); begun > 6 || followed > 1 {
		t.Errorf("at the lower bound: %d starts, %d followed", begun, followed)
	}
}

func TestCPTermsComeInOrderAndMostlyPositive(t *testing.T) {
	shape := tensor.Shape{9, 10, 11}
	truth := reference.Model(tensor.CP, shape, 3, 1)
	for mode, f := range truth.Factors {
		for at, v := range f.Data {
			f.Data[at] = v * v * []float64{4, 2, 1}[at%3]
			if mode == 1 && at%3 == 2 { // a column of both signs, which alone may lean to the negative
				f.Data[at] = v - 0.05
			}
		}
	}
	for seed := range uint64(4) {
		got := fit(t, reference.Expand(truth), mals.Options{Kind: tensor.CP, Rank: 3, Seed: seed})
		for mode, f := range got.Model.Factors {
			for k := range 3 {
				a, b := f.Block(0, k, f.Rows, 1).Clone().Data, truth.Factors[mode].Block(0, k, f.Rows, 1).Clone().Data
				if cosine := floats.Dot(a, b) / floats.Norm(a, 2) / floats.Norm(b, 2); cosine < 0.9999 {
					t.Errorf("seed %d: column %d of factor %d has the cosine %v with the true one", seed, k, mode, cosine)
				}
			}
		}
	}
}
