package mals_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tripledecomp/triple/internal/collective/goroutines"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// process is what one goroutine of a cluster does.
type process struct {
	*goroutines.Group
	ctx     context.Context
	x       *tensor.Dense[float64]
	options mals.Options
	solve   func(context.Context, *tensor.Dense[float64], mals.Options) (*mals.Result, error)

	result *mals.Result
	err    error
}

// onSlabs fits x on goroutines, each of which may first change what it does.
func onSlabs(t *testing.T, x *tensor.Dense[float64], size int, mode tensor.Mode, options mals.Options, change func(*process)) []process {
	all := make([]process, size)
	goroutines.Run(size, func(g *goroutines.Group) {
		p := &all[g.Rank()]
		*p = process{Group: g, ctx: t.Context(), options: options, solve: mals.Fit[float64]}
		p.x, p.options.Slab, _ = goroutines.Slab(g, x, mode)
		if p.options.Engine.Threads = 1; change != nil {
			change(p)
		}
		p.result, p.err = p.solve(p.ctx, p.x, p.options)
	})
	return all
}

// agreed returns the leader's result, after holding those of the others against it.
func agreed(t *testing.T, all []process) *mals.Result {
	t.Helper()
	for _, p := range all {
		if p.err != nil {
			t.Fatalf("process %d: %v", p.Rank(), p.err)
		}
		a, b := p.result, all[0].result
		if a.RelativeError != b.RelativeError || a.Iterations != b.Iterations || a.Stop != b.Stop ||
			reference.Distance(values(a.Model), values(b.Model)) > 1e-6 {
			t.Errorf("process %d has %+v, and the first %+v", p.Rank(), a, b)
		}
	}
	return all[0].result
}

func TestSlabsGiveThePapersIterates(t *testing.T) {
	const lambda, gamma, sweeps = 0.05, 1.4, 4
	x := reference.Tensor(tensor.Shape{7, 5, 9}, 1)
	for _, kind := range kinds {
		start := reference.Model(kind, x.Shape(), 3, 2)
		want := start.Clone()
		for range sweeps {
			reference.Sweep(x, want, lambda, gamma)
		}
		options := mals.Options{Method: mals.Paper, Init: start, Lambda: lambda, Gamma: gamma, Iterations: sweeps, Tolerance: -1}
		for _, mode := range tensor.Modes {
			for _, size := range []int{1, 2, 5} {
				got := agreed(t, onSlabs(t, x, size, mode, options, nil))
				if off := reference.Distance(values(got.Model), values(want)); off > 1e-10 || math.Abs(got.RelativeError-trueError(x, want)) > 1e-10 {
					t.Errorf("%v, %d slabs along mode %d: off by %.1e, with the error %v", kind, size, mode, off, got.RelativeError)
				}
			}
		}
	}
}

func TestSlabsFitAsWellAsOneProcess(t *testing.T) {
	small, large := noisy(tensor.Triple, tensor.Shape{9, 8, 7}, 0.1, 1e150), smooth(tensor.Shape{40, 36, 30})
	positive := smooth(tensor.Shape{9, 8, 7})
	for name, c := range map[string]struct {
		x       *tensor.Dense[float64]
		options mals.Options
	}{
		"random start":    {small, mals.Options{Rank: 2, Method: mals.Paper, Starts: 2, Iterations: 50}},
		"no core":         {small, mals.Options{Rank: 2, Iterations: 100}},
		"target":          {small, mals.Options{Rank: 2, TargetError: 0.3}},
		"exact":           {small, mals.Options{Rank: 8}},
		"non-negative":    {positive, mals.Options{Rank: 2, Nonnegative: true, Kind: tensor.Tucker, Iterations: 100}},
		"core":            {large, mals.Options{Rank: 2, Iterations: 150}},
		"core of CP":      {large, mals.Options{Rank: 3, Kind: tensor.CP, Iterations: 150}},
		"core of Tucker":  {large, mals.Options{Rank: 3, Kind: tensor.Tucker, Iterations: 150}},
		"start on a core": {large, mals.Options{Init: reference.Model(tensor.Triple, large.Shape(), 2, 1), Iterations: 150}},
		"uncut long mode": {smooth(tensor.Shape{12, 60, 50}), mals.Options{Rank: 2, Iterations: 150}},
	} {
		want := fit(t, c.x, c.options)
		for _, mode := range tensor.Modes {
			got := agreed(t, onSlabs(t, c.x, 3, mode, c.options, nil))
			if got.RelativeError > 1.01*want.RelativeError || math.Abs(errorBySlices(c.x, got.Model)-got.RelativeError) > 1e-9 {
				t.Errorf("%s, along mode %d: the error is %v, reported as %v; one process has %v", name, mode,
					errorBySlices(c.x, got.Model), got.RelativeError, want.RelativeError)
			}
		}
	}
}

func TestSlabsAreCompressedEvenWhereSomeGetNoneOfTheCore(t *testing.T) {
	x, options := smooth(tensor.Shape{72, 48, 48}), mals.Options{Rank: 2, Iterations: 150, Starts: 1}
	want := fit(t, x, options)
	all := onSlabs(t, x, 18, 0, options, nil) // the core has 16 slices
	got, flops := agreed(t, all), 0.0
	for _, p := range all {
		flops += p.result.Flops
	}
	plain := float64(got.Iterations) * 4 * 4 * float64(x.Shape().Len())
	if got.RelativeError > 1.01*want.RelativeError || flops > plain/2 {
		t.Errorf("the error is %v against %v, after %.2g operations; sweeps on the tensor take %.2g", got.RelativeError, want.RelativeError, flops, plain)
	}
}

func TestSlabsWithGaps(t *testing.T) {
	full := noisy(tensor.Triple, tensor.Shape{14, 13, 12}, 0, 1)
	for _, observed := range []int{4, 8} { // in ten, which take different targets
		x := full.Clone()
		for at, v := range reference.Tensor(x.Shape(), 5).Data() {
			if int(math.Abs(v)*1e6)%10 >= observed {
				x.Data()[at] = math.NaN()
			}
		}
		got := agreed(t, onSlabs(t, x, 3, 1, mals.Options{Rank: 2}, func(p *process) { p.options.Observed = tensor.MaskOf(p.x) }))
		if off := trueError(full, got.Model); off > 1e-4 {
			t.Errorf("with %d entries in ten, the model is off by %v", observed, off)
		}
	}
}

func TestSlabsFindTheSmallestRank(t *testing.T) {
	x := noisy(tensor.Triple, tensor.Shape{9, 8, 7}, 0, 1)
	got := agreed(t, onSlabs(t, x, 2, 0, mals.Options{TargetError: 1e-3}, func(p *process) { p.solve = mals.FitSmallest[float64] }))
	if got.Model.Rank() != 2 || trueError(x, got.Model) > 1e-3 {
		t.Errorf("rank %d has the error %v", got.Model.Rank(), trueError(x, got.Model))
	}
}

// The group panics if two processes ever disagree on what comes next.
func TestProcessesWithDifferentBackEndsStayInStep(t *testing.T) {
	x, backends := smooth(tensor.Shape{40, 36, 30}), kernels.Backends()
	options := mals.Options{Rank: 3, Iterations: 200}
	got := agreed(t, onSlabs(t, x, 3, 0, options, func(p *process) { p.options.Engine.Backend = backends[p.Rank()%len(backends)] }))
	if want := fit(t, x, options); errorBySlices(x, got.Model) > 1.01*want.RelativeError {
		t.Errorf("the error is %v against %v", errorBySlices(x, got.Model), want.RelativeError)
	}
}

func TestASweepExchangesNothingThatGrowsWithTheCutMode(t *testing.T) {
	const rank, n2, n3, scalars = 3, 6, 7, 2000
	bytes := func(n1, sweeps int) int {
		options := mals.Options{Rank: rank, Method: mals.Paper, Iterations: sweeps, Tolerance: -1}
		return onSlabs(t, reference.Tensor(tensor.Shape{n1, n2, n3}, 1), 2, 0, options, nil)[1].Bytes
	}
	const equations = 8 * (rank*rank*(rank*rank+1) + 2*(n2+n3)*rank*rank)
	for _, n1 := range []int{4, 400} {
		if sweep := bytes(n1, 2) - bytes(n1, 1); sweep < equations || sweep > equations+scalars {
			t.Errorf("with %d slices a sweep exchanges %d bytes, and its equations have %d", n1, sweep, equations)
		}
	}
}

func TestOneSlabsFaultEndsAll(t *testing.T) {
	for _, x := range []*tensor.Dense[float64]{smooth(tensor.Shape{9, 8, 7}), smooth(tensor.Shape{45, 36, 30})} {
		n := x.Shape()
		for name, c := range map[string]struct {
			change func(*process)
			cause  error
			words  string
		}{
			"gap":       {func(p *process) { p.x.Set(1, 2, 3, math.NaN()) }, tensor.ErrMissing, fmt.Sprintf("[%d,2,3]", 2*n[0]/3+1)},
			"infinity":  {func(p *process) { p.x.Set(0, 0, 0, math.Inf(-1)) }, tensor.ErrInfinite, "has 1 infinite"},
			"back end":  {func(p *process) { p.options.Engine.Backend = "abacus" }, nil, "abacus"},
			"mask":      {func(p *process) { p.options.Observed = tensor.MaskOf(x) }, tensor.ErrShape, "the mask"},
			"shape":     {func(p *process) { p.options.Slab.Shape[1]++ }, tensor.ErrShape, "process 2"},
			"start":     {func(p *process) { p.options.Init = reference.Model(tensor.Triple, n, 2, 1) }, nil, "different options or starts"},
			"no slab":   {func(p *process) { p.x = tensor.New[float64](tensor.Shape{1, 1, 1}) }, tensor.ErrShape, "no slab"},
			"too thick": {func(p *process) { p.x = x }, tensor.ErrShape, "the slabs have"},
		} {
			for _, p := range onSlabs(t, x, 3, 0, mals.Options{Rank: 2}, func(p *process) {
				if p.Rank() == 2 {
					c.change(p)
				}
			}) {
				if p.result != nil || p.err == nil || c.cause != nil && !errors.Is(p.err, c.cause) || !strings.Contains(p.err.Error(), c.words) {
					t.Errorf("%s in %v: process %d has the error %v", name, n, p.Rank(), p.err)
				}
			}
		}
	}
}

// ending is a context that ends after it has been asked so many times.
type ending struct {
	context.Context
	left int
}

func (e *ending) Err() error {
	if e.left--; e.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnInterruptionOfOneSlabEndsAllAtAnyPoint(t *testing.T) {
	x := smooth(tensor.Shape{40, 36, 30})
	for _, method := range methods {
		for calls := 0; calls < 400; calls += 1 + calls/8 {
			all := onSlabs(t, x, 2, 0, mals.Options{Rank: 2, Method: method, Tolerance: -1}, func(p *process) {
				if p.Rank() == 1 {
					p.ctx = &ending{p.ctx, calls}
				}
			})
			for _, p := range all {
				if !errors.Is(p.err, context.Canceled) || (p.result == nil) != (all[0].result == nil) || p.result == nil && calls > 100 {
					t.Fatalf("method %d, after %d calls: process %d has %v and %v", method, calls, p.Rank(), p.result, p.err)
				}
			}
		}
	}
	expired, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	for _, p := range onSlabs(t, x, 2, 0, mals.Options{Rank: 2}, func(p *process) { p.ctx = []context.Context{p.ctx, expired}[p.Rank()] }) {
		if !errors.Is(p.err, context.DeadlineExceeded) {
			t.Errorf("process %d has the error %v past the deadline", p.Rank(), p.err)
		}
	}
}

func TestTheLeadersProgressMayAskForTheWholeModel(t *testing.T) {
	x := smooth(tensor.Shape{40, 36, 30})
	for _, method := range methods {
		var calls [2]int
		var offs []float64
		agreed(t, onSlabs(t, x, 2, 2, mals.Options{Rank: 2, Method: method, Iterations: 20}, func(p *process) {
			p.options.Progress = func(step mals.Progress) {
				if calls[p.Rank()]++; step.Iteration%7 == 0 {
					offs = append(offs, math.Abs(errorBySlices(x, step.Model())-step.RelativeError))
				}
			}
		}))
		if calls != [2]int{20, 0} || slices.Max(offs) > 1e-4 {
			t.Errorf("method %d: %v calls, whose models are off by %v", method, calls, offs)
		}
	}
}
