package bench

import (
	"context"
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
)

// work is a case made ready for one setting.
type work struct {
	// step does one operation. Steps are taken in multiples of period, over which their cost repeats.
	step   func() error
	period int
	// finish ends the work, and returns a count of floating-point operations to which only steps have added since set-up.
	finish func() float64
}

// A sweep may hand a partial contraction to the next, so that odd and even sweeps differ.
const sweepPeriod = 2

// The paper's λ and γ, as package mals sets them by default for data of unit size.
const lambda, gamma = 1e-3, 1.5

// inputs makes the seeded data of cases, and shares it among those that only read it.
type inputs[T tensor.Float] struct {
	tensors map[problem]*tensor.Dense[T]
}

func gaussian[T tensor.Float](values []T, deviation float64, stream uint64) []T {
	random := rand.New(rand.NewPCG(1, stream))
	for i := range values {
		values[i] = T(deviation * random.NormFloat64())
	}
	return values
}

// tensor returns Gaussian entries, with about half of them NaN for Algorithm 2.
func (in *inputs[T]) tensor(p problem) *tensor.Dense[T] {
	key := problem{size: p.size}
	if p.kind == fill {
		key.kind = fill
	}
	if x := in.tensors[key]; x != nil {
		return x
	}
	var x *tensor.Dense[T]
	if p.kind == fill {
		x = in.tensor(problem{size: p.size}).Clone()
		random, data := rand.NewPCG(2, 0), x.Data()
		for at := 1; at < len(data); at++ { // the first stays, so that one is observed
			data[at] = [2]T{data[at], T(math.NaN())}[random.Uint64()&1]
		}
	} else {
		x = tensor.New[T](p.size)
		gaussian(x.Data(), 1, 0)
	}
	if in.tensors == nil {
		in.tensors = map[problem]*tensor.Dense[T]{}
	}
	in.tensors[key] = x
	return x
}

func (in *inputs[T]) matrix(rows, cols int) tensor.Matrix[T] {
	return tensor.NewMatrix(rows, cols, in.tensor(problem{size: tensor.Shape{rows, cols, 1}}).Data())
}

// positive returns a symmetric matrix that its diagonal makes positive definite.
func (in *inputs[T]) positive(n int) tensor.Matrix[T] {
	m := in.matrix(n, n).Clone()
	for i := range n {
		for j := range i {
			m.Set(i, j, m.At(j, i))
		}
		m.Set(i, i, T(8*n))
	}
	return m
}

func newMatrix[T tensor.Float](rows, cols int) tensor.Matrix[T] {
	return tensor.NewMatrix(rows, cols, aligned.Make[T](rows*cols))
}

func newModel[T tensor.Float](p problem) *tensor.Model[T] {
	model := tensor.NewModel[T](p.model(), p.size, p.rank)
	for b, block := range model.Blocks() {
		gaussian(block, math.Pow(float64(model.Factors[0].Cols), -0.25), uint64(b)+1)
	}
	return model
}

// prepare sets a case up on the kernels.
func (in *inputs[T]) prepare(ctx context.Context, p problem, options kernels.Options) (*work, error) {
	if p.kind == sweep || p.kind == fill || p.kind == cp {
		return sweeps(ctx, p, in.tensor(p), options), nil
	}
	if p.adapted() {
		return prepareAdapted(in, p, options)
	}
	e, err := kernels.NewEngine[T](options)
	if err != nil {
		return nil, err
	}
	w, m, n := &work{period: 1, finish: e.Flops}, p.size[0], p.size[1]
	switch p.kind {
	case gemm:
		a, b, c := in.matrix(m, p.size[2]), in.matrix(p.size[2], n).Clone(), newMatrix[T](m, n)
		w.step = func() error { e.Gemm(1, a, b, 0, c); return nil }
	case gram:
		a, dst := in.matrix(m, n), newMatrix[T](n, n)
		w.step = func() error { e.Gram(dst, a); return nil }
	case unfolded:
		x, dst := in.tensor(p), newMatrix[T](p.size[p.mode], p.size[p.mode])
		w.step = func() error { e.UnfoldedGram(dst, x, p.mode); return nil }
	case solve:
		dst, rhs, g := newMatrix[T](m, n), in.matrix(m, n), in.positive(n)
		w.step = func() error { return e.Solve(dst, rhs, g, lambda) }
	case expand:
		dst, model := tensor.New[T](p.size), newModel[T](p)
		w.step = func() error { return e.Expand(ctx, dst, model) }
	case equations:
		plan, err := kernels.NewPlan(e, in.tensor(p), newModel[T](p), kernels.PlanOptions{})
		if err != nil {
			return nil, err
		}
		w.period, w.step = sweepPeriod, func() error {
			for _, mode := range tensor.Modes {
				if _, _, err := plan.NormalEquations(ctx, mode); err != nil {
					return err
				}
				plan.FactorChanged(mode)
			}
			return nil
		}
	}
	return w, nil
}

// sweeps runs [mals.Fit] or [recovery.Fill] as a coroutine that pauses in its progress callback. So one set-up serves
// all repeats, and other work can take turns with it.
func sweeps[T tensor.Float](ctx context.Context, p problem, x *tensor.Dense[T], engine kernels.Options) *work {
	ctx, cancel := context.WithCancel(ctx)
	var flops float64
	failure := errors.New("the run ended early")
	next, stop := iter.Pull(func(yield func(struct{}) bool) {
		options := mals.Options{
			Kind: p.model(), Rank: p.rank, Method: mals.Paper, Iterations: math.MaxInt32, Tolerance: -1, Engine: engine,
			Progress: func(mals.Progress) {
				if !yield(struct{}{}) {
					cancel()
				}
			},
		}
		result, err := fitOrFill(ctx, p, x, options)
		if result != nil {
			flops = result.Flops
		}
		if err != nil {
			failure = err
		}
	})
	return &work{
		period: sweepPeriod,
		step: func() error {
			if _, running := next(); !running {
				return failure
			}
			return nil
		},
		finish: func() float64 {
			stop()
			cancel()
			return flops
		},
	}
}

func fitOrFill[T tensor.Float](ctx context.Context, p problem, x *tensor.Dense[T],
	o mals.Options) (*mals.Result, error) {
	if p.kind != fill {
		return mals.Fit(ctx, x, o)
	}
	filled, err := recovery.Fill(ctx, x, recovery.Options{Solver: o})
	if filled == nil {
		return nil, err
	}
	return &filled.Result, err
}

// tableOf returns the micro-kernels of one of [kernels.Backends].
func tableOf[T tensor.Float](name string) *backend.Table[T] {
	return backend.Of[T](usable.Pairs()[slices.Index(kernels.Backends(), name)])
}

// peakWork returns about a millisecond of multiply-adds on registers for each thread, and their count in flops.
func peakWork[T tensor.Float](name string, threads int) (run func(), flops float64) {
	const rounds, tilesEach = 20_000, 16 // a call is short, since assembly cannot be preempted
	table := tableOf[T](name)
	pool, tiles := parallel.NewPool(threads), tilesEach*threads
	tile := func(_, _ int) { table.Peak(rounds) }
	run = func() { _ = pool.Run(context.Background(), tiles, tile) } // only a context's end is an error
	return run, 2 * rounds * float64(tiles) * float64(table.Rows*table.Vectors*table.Lanes)
}
