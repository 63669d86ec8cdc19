package mals_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

var (
	kinds   = []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker}
	methods = []mals.Method{mals.Auto, mals.Paper}
)

func fit[T tensor.Float](t *testing.T, x *tensor.Dense[T], options mals.Options) *mals.Result {
	t.Helper()
	result, err := mals.Fit(t.Context(), x, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func values(m *tensor.Model[float64]) []float64 { return slices.Concat(m.Blocks()...) }

func trueError(x *tensor.Dense[float64], m *tensor.Model[float64]) float64 {
	return reference.Distance(reference.Expand(m).Data(), x.RowMajor().Data())
}

// noisy returns scale times the sum of a model of rank 2 and Gaussian noise.
func noisy(kind tensor.Kind, shape tensor.Shape, noise, scale float64) *tensor.Dense[float64] {
	x := reference.Expand(reference.Model(kind, shape, 2, 7))
	for i, v := range reference.Tensor(shape, 8).Data() {
		x.Data()[i] = scale * (x.Data()[i] + noise*v)
	}
	return x
}

func TestPaperMethodGivesThePapersIterates(t *testing.T) {
	// The last three have a mode that is long enough to be compressed.
	for i, shape := range []tensor.Shape{{1, 1, 1}, {5, 6, 7}, {13, 2, 17}, {300, 3, 2}, {2, 300, 3}, {3, 2, 300}} {
		for _, kind := range kinds {
			rank, sweeps := min(shape.Mid(), 3), 7+i*10
			x, start := reference.Tensor(shape, 1), reference.Model(kind, shape, rank, 2)
			for i := range x.Data() {
				x.Data()[i] *= 30
			}
			want, before := start.Clone(), append(values(start), x.Data()...)
			for range sweeps {
				reference.Sweep(x, want, 20, 1.4)
			}
			for _, backend := range kernels.Backends() {
				got := fit(t, reference.Reorder(x, [3]tensor.Mode{2, tensor.Mode(i % 2), tensor.Mode(1 - i%2)}), mals.Options{Method: mals.Paper,
					Lambda: 20, Gamma: 1.4, Iterations: sweeps, Tolerance: -1, Init: start, Engine: kernels.Options{Backend: backend}})
				if d := reference.Distance(values(got.Model), values(want)); d > 1e-8 || got.Iterations != sweeps || got.Backend != backend {
					t.Errorf("%v %v on %s: off by %.1e after %d sweeps", kind, shape, got.Backend, d, got.Iterations)
				}
				if want := trueError(x, want); math.Abs(got.RelativeError-want) > 1e-9 {
					t.Errorf("%v %v: reported an error of %g, not %g", kind, shape, got.RelativeError, want)
				}
			}
			if !slices.Equal(before, append(values(start), x.Data()...)) {
				t.Error("the start or the tensor was modified")
			}
		}
	}
}

func TestAutoFitsLowRankDataExactly(t *testing.T) {
	for _, shape := range []tensor.Shape{{12, 13, 14}, {5, 400, 5}} {
		for _, kind := range kinds {
			x := noisy(kind, shape, 0, 1)
			got := fit(t, x, mals.Options{Rank: 2, Kind: kind, Starts: 3})
			if e := trueError(x, got.Model); e > 1e-10 || math.Abs(e-got.RelativeError) > 1e-13 {
				t.Errorf("%v %v: error %.1e, reported %.1e, stop %q", kind, shape, e, got.RelativeError, got.Stop)
			}
		}
	}
}

func TestAutoIsNoWorseThanThePaperOnNoise(t *testing.T) {
	x := reference.Tensor(tensor.Shape{20, 25, 30}, 1)
	for _, kind := range kinds {
		auto, paper := fit(t, x, mals.Options{Rank: 3, Kind: kind, Iterations: 100}), fit(t, x, mals.Options{Rank: 3, Kind: kind, Iterations: 100, Method: mals.Paper})
		if 1-auto.RelativeError < 0.85*(1-paper.RelativeError) {
			t.Errorf("%v: error %v against the paper's %v", kind, auto.RelativeError, paper.RelativeError)
		}
	}
}

func TestAutoReturnsTheLowestErrorSeen(t *testing.T) {
	x, lowest := noisy(tensor.Triple, tensor.Shape{9, 10, 11}, 0.3, 1), math.Inf(1)
	first := fit(t, x, mals.Options{Rank: 3, TargetError: 0.01, Iterations: 600, Progress: func(p mals.Progress) {
		if p.Iteration%20 == 0 {
			lowest = min(lowest, trueError(x, p.Model()))
		}
	}})
	if first.RelativeError > lowest*(1+1e-5) || first.Stop != mals.StopTargetMissed || first.Iterations != 600 {
		t.Errorf("error %v after %d sweeps, stop %q; the lowest was %v", first.RelativeError, first.Iterations, first.Stop, lowest)
	}
	if again := fit(t, x, mals.Options{Init: first.Model, Iterations: 2, Gamma: 1.99}); again.RelativeError > first.RelativeError*(1+1e-5) {
		t.Errorf("resuming raised the error from %v to %v", first.RelativeError, again.RelativeError)
	}
}

func TestStopping(t *testing.T) {
	x := noisy(tensor.Triple, tensor.Shape{9, 10, 11}, 0.1, 1)
	for _, method := range methods {
		full := fit(t, x, mals.Options{Rank: 2, Method: method, Starts: 3})
		if full.Stop != mals.StopTolerance || full.Iterations < 10 || full.RelativeError > 0.15 {
			t.Errorf("method %d stopped with %q after %d sweeps at %v", method, full.Stop, full.Iterations, full.RelativeError)
		}
		early := fit(t, x, mals.Options{Rank: 2, Method: method, Starts: 3, TargetError: 0.3})
		if early.Stop != mals.StopTarget || early.Iterations >= full.Iterations || trueError(x, early.Model) > 0.3 {
			t.Errorf("method %d stopped with %q after %d sweeps at %v", method, early.Stop, early.Iterations, early.RelativeError)
		}
		if all := fit(t, x, mals.Options{Rank: 2, Method: method, Tolerance: -1, Iterations: 400}); all.Iterations != 400 {
			t.Errorf("method %d ran %d of 400 sweeps with no tolerance", method, all.Iterations)
		}
	}
}

func TestDefaultsAreFreeOfScale(t *testing.T) {
	for _, method := range methods {
		for _, kind := range kinds {
			options := mals.Options{Rank: 2, Kind: kind, Method: method, Starts: 2}
			unit := noisy(kind, tensor.Shape{7, 8, 9}, 0.1, 1)
			want := fit(t, unit, options)
			for _, scale := range []float64{1e-300, 1e-200, 1e200, 1e300} {
				got := fit(t, noisy(kind, unit.Shape(), 0.1, scale), options)
				for _, block := range got.Model.Blocks() {
					for i := range block {
						block[i] /= math.Pow(scale, 1/float64(len(got.Model.Blocks())))
					}
				}
				if e := trueError(unit, got.Model); math.Abs(got.RelativeError/want.RelativeError-1) > 1e-4 || math.Abs(e-got.RelativeError) > 1e-9 {
					t.Errorf("%v at %g: error %v, reported %v, want %v", kind, scale, e, got.RelativeError, want.RelativeError)
				}
			}
			single := fit(t, tensor.Convert[float32](noisy(kind, unit.Shape(), 0.1, 1e30)), options)
			if math.Abs(single.RelativeError/want.RelativeError-1) > 1e-2 {
				t.Errorf("%v in float32: error %v, want %v", kind, single.RelativeError, want.RelativeError)
			}
		}
	}
}

func TestDegenerateData(t *testing.T) {
	for _, shape := range []tensor.Shape{{1, 1, 1}, {1, 7, 1}, {4, 1, 5}, {4, 5, 6}, {3, 3, 200}} {
		for _, value := range []float64{0, 1} {
			x := tensor.New[float64](shape)
			copy(x.Data(), slices.Repeat([]float64{value}, shape.Len()))
			for _, kind := range kinds {
				got := fit(t, x, mals.Options{Rank: max(shape.Mid()-1, 1), Kind: kind})
				if e := trueError(x, got.Model); e > 1e-6 || got.RelativeError > 1e-6 {
					t.Errorf("%v of %v filled with %v: error %.1e, reported %.1e, stop %q", kind, shape, value, e, got.RelativeError, got.Stop)
				}
			}
		}
	}
	x := reference.Tensor(tensor.Shape{9, 2, 5}, 1)
	if got := fit(t, x, mals.Options{Rank: 5}); got.Stop != mals.StopExact || trueError(x, got.Model) != 0 {
		t.Errorf("at r = mid: stop %q, error %v", got.Stop, trueError(x, got.Model))
	}
}

func TestFailedCholeskyRaisesLambda(t *testing.T) {
	// Each FFᵀ is 16×16 of rank 10 at most, and this λ is lost in its rounding.
	x := reference.Tensor(tensor.Shape{5, 2, 5}, 1)
	got := fit(t, x, mals.Options{Rank: 4, Method: mals.Paper, Lambda: 1e-40, Iterations: 30})
	if got.LambdaRaises == 0 || trueError(x, got.Model) > 0.1 {
		t.Errorf("%d raises, error %v", got.LambdaRaises, trueError(x, got.Model))
	}
}

func TestRankDeficientFitsStayPutInFloat32(t *testing.T) {
	x := tensor.New[float32](tensor.Shape{20, 25, 30})
	for i := range x.Data() {
		x.Data()[i] = 1
	}
	for _, kind := range kinds {
		got, err := mals.Fit(t.Context(), x, mals.Options{Kind: kind, Rank: 5, Method: mals.Paper, Iterations: 100})
		if err != nil {
			t.Errorf("%v: %v", kind, err)
		} else if !(got.RelativeError < 1e-3) {
			t.Errorf("%v: error %v", kind, got.RelativeError)
		}
	}
}

func TestAutoFitsFromAnyStartAndGamma(t *testing.T) {
	shape := tensor.Shape{8, 9, 10}
	start := reference.Model(tensor.Triple, shape, 2, 5)
	for name, c := range map[string]struct {
		scale   float64
		options mals.Options
	}{
		"a tiny start":  {1e200, mals.Options{Init: start}},
		"a vast start":  {1e-200, mals.Options{Init: start}},
		"a zero start":  {1, mals.Options{Init: tensor.NewModel[float64](tensor.Triple, shape, 2)}},
		"a large gamma": {1, mals.Options{Rank: 2, Gamma: 1.9}},
	} {
		x := noisy(tensor.Triple, shape, 0.01, c.scale)
		got, want := fit(t, x, c.options).RelativeError, fit(t, x, mals.Options{Rank: 2}).RelativeError
		if !(got < 1.1*want) {
			t.Errorf("%s: error %v, and %v by default", name, got, want)
		}
	}
}

func TestSeedAloneDecides(t *testing.T) {
	x := reference.Tensor(tensor.Shape{60, 65, 70}, 1)
	for _, method := range methods {
		var models [4][]float64
		var running sync.WaitGroup
		for i, threads := range []int{1, 2, 5, 1} {
			running.Go(func() {
				ctx, probe := sharing.Watch(t.Context())
				got, err := mals.Fit(ctx, x, mals.Options{Rank: 4, Method: method, Iterations: 10, Seed: uint64(i / 3), Engine: kernels.Options{Threads: threads}})
				if err != nil || (probe.Jobs() > 0) != (threads > 1) {
					t.Errorf("%d threads shared %d jobs: %v", threads, probe.Jobs(), err)
					return
				}
				models[i] = values(got.Model)
			})
		}
		running.Wait()
		if !slices.Equal(models[0], models[1]) || !slices.Equal(models[0], models[2]) || slices.Equal(models[0], models[3]) {
			t.Errorf("method %d: the threads matter, or the seed does not", method)
		}
	}
}

func TestInterruptionKeepsTheResultSoFar(t *testing.T) {
	x := noisy(tensor.Triple, tensor.Shape{9, 10, 11}, 0.1, 1)
	for _, method := range methods {
		for _, sweeps := range []int{0, 5} {
			ctx, cancel := context.WithCancel(t.Context())
			if sweeps == 0 {
				cancel()
			}
			got, err := mals.Fit(ctx, x, mals.Options{Rank: 2, Method: method, Starts: 3, Progress: func(p mals.Progress) {
				if p.Iteration == sweeps {
					cancel()
				}
			}})
			cancel()
			if !errors.Is(err, context.Canceled) || got.Stop != mals.StopInterrupted || got.Iterations != sweeps ||
				math.Abs(got.RelativeError-trueError(x, got.Model)) > 1e-12 {
				t.Errorf("method %d: %v, %+v", method, err, got)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	x := reference.Tensor(tensor.Shape{4, 5, 6}, 1)
	with := func(v float64) *tensor.Dense[float64] {
		y := reference.Reorder(x, [3]tensor.Mode{2, 1, 0})
		y.Set(0, 3, 1, v)
		return y
	}
	for _, c := range []struct {
		x       *tensor.Dense[float64]
		options mals.Options
		want    error
		words   string
	}{
		{with(math.NaN()), mals.Options{Rank: 2}, tensor.ErrMissing, "[0,3,1]"},
		{with(math.Inf(-1)), mals.Options{Rank: 2}, tensor.ErrInfinite, "[0,3,1]"},
		{new(tensor.Dense[float64]), mals.Options{Rank: 1}, tensor.ErrShape, "empty"},
		{x, mals.Options{}, tensor.ErrRank, "at least 1"},
		{x, mals.Options{Rank: 6}, tensor.ErrRank, "above 5"},
		{x, mals.Options{Rank: 1 << 30, Kind: tensor.CP}, tensor.ErrMemory, "memory"},
		{x, mals.Options{Rank: 2, Gamma: 2}, mals.ErrOption, "gamma"},
		{x, mals.Options{Rank: 2, Lambda: -1}, mals.ErrOption, "lambda"},
		{x, mals.Options{Init: reference.Model(tensor.Triple, tensor.Shape{4, 5, 7}, 2, 1)}, tensor.ErrShape, "4×5×7"},
		{x, mals.Options{Rank: 3, Init: reference.Model(tensor.Triple, x.Shape(), 2, 1)}, tensor.ErrRank, "rank 2"},
		{x, mals.Options{Rank: 2, Engine: kernels.Options{Backend: "sse9"}}, kernels.ErrBackend, "portable"},
	} {
		if _, err := mals.Fit(t.Context(), c.x, c.options); !errors.Is(err, c.want) || !strings.Contains(fmt.Sprint(err), c.words) {
			t.Errorf("got %v, want %v with %q", err, c.want, c.words)
		}
	}
}

// Smooth data with a large mean has nearly singular normal equations, which float32 cannot hold.
func TestAutoSurvivesIllConditioning(t *testing.T) {
	x := tensor.New[float64](tensor.Shape{24, 20, 10})
	reference.Entries(x.Shape(), func(at [3]int) {
		x.Set(at[0], at[1], at[2], 100+50*math.Exp(-math.Abs(float64(at[0]-at[1])+float64(at[2])/3)/8))
	})
	for _, kind := range kinds {
		for _, start := range []*tensor.Model[float64]{nil, reference.Model(kind, x.Shape(), 6, 1)} {
			options := mals.Options{Rank: 6, Kind: kind, Init: start, Iterations: 150}
			for _, got := range []*mals.Result{fit(t, x, options), fit(t, tensor.Convert[float32](x), options)} {
				if e := trueError(x, got.Model); e > 0.02 || math.Abs(e-got.RelativeError) > 1e-4 {
					t.Errorf("%v, given start %v: error %v, reported %v", kind, start != nil, e, got.RelativeError)
				}
			}
		}
	}
}

func TestDenormalData(t *testing.T) {
	x := noisy(tensor.Triple, tensor.Shape{7, 8, 9}, 0.1, 1e-320)
	if got := fit(t, x, mals.Options{Rank: 2, Starts: 2}); !(got.RelativeError < 0.15) {
		t.Errorf("error %v", got.RelativeError)
	}
}
