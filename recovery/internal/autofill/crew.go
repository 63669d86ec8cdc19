package autofill

import (
	"context"
	"runtime"
	"sync/atomic"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/parallel"
)

// worker does one task at a time, with an engine and scratch space of its own.
type worker struct {
	*kernels.Engine[float32]
	ctx    context.Context
	number int
	spare  [][]float32
}

func (w *worker) stopped() bool { return w.ctx.Err() != nil }

// borrow returns n values of scratch, which are not cleared.
func (w *worker) borrow(n int) []float32 {
	for len(w.spare) > 0 {
		last := w.spare[len(w.spare)-1]
		w.spare[len(w.spare)-1] = nil
		if w.spare = w.spare[:len(w.spare)-1]; cap(last) >= n {
			return last[:n]
		}
	}
	return make([]float32, n)
}

func (w *worker) release(arrays ...[]float32) { w.spare = append(w.spare, arrays...) }

// crew runs whole fits side by side, which keeps the loops between the products in parallel too.
type crew struct {
	ctx     context.Context
	pool    *parallel.Pool
	workers []*worker
	// frugal collects garbage after every long task. Left to itself, the collector lets it grow as large as the
	// whole tensor.
	frugal bool
}

// newCrew takes few workers, to bound the scratch space. Further threads go to their engines.
func newCrew(ctx context.Context, options kernels.Options, frugal bool) (*crew, error) {
	engine, err := kernels.NewEngine[float32](options)
	if err != nil {
		return nil, err
	}
	threads, most := engine.Threads(), 3
	if frugal {
		most = 2
	}
	c := &crew{ctx: ctx, pool: parallel.NewPool(min(threads, most)), frugal: frugal}
	options.Threads = threads / c.pool.Workers()
	for range c.pool.Workers() {
		if engine, err = kernels.NewEngine[float32](options); err != nil {
			return nil, err
		}
		c.workers = append(c.workers, &worker{Engine: engine, ctx: ctx, number: len(c.workers)})
	}
	return c, nil
}

func (c *crew) stopped() bool { return c.ctx.Err() != nil }

// each starts tasks 0 to n−1 in order, and skips the rest once the context has ended.
func (c *crew) each(n int, do func(w *worker, task int)) {
	var next atomic.Int64
	_ = c.pool.Run(c.ctx, n, func(w, _ int) { // callers ask stopped
		do(c.workers[w], int(next.Add(1))-1)
		if c.frugal && n <= 16 {
			c.workers[w].renew()
			c.tidy()
		}
	})
}

func (c *crew) tidy() {
	if c.frugal && !c.stopped() {
		runtime.GC()
	}
}

// renew lets go of the engine's scratch space, which grows with every new size of problem.
func (w *worker) renew() {
	options := kernels.Options{Backend: w.Backend(), Threads: w.Threads()}
	if engine, err := kernels.NewEngine[float32](options); err == nil {
		w.Engine = engine
	}
}

// lasting returns a context for the work that must be done even after an interrupt.
func (w *worker) lasting() context.Context { return context.WithoutCancel(w.ctx) }
