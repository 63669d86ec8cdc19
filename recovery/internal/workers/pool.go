// Package workers runs whole fits side by side, which keeps the scalar loops between the products in parallel too.
// A task must give the same bits on whichever worker takes it.
package workers

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/parallel"
)

// Each worker holds some eight arrays of a block's size, so there are few. Further threads go to their engines.
const maxWorkers, maxWorkersInLowMemory = 3, 2

// Pool is the workers of one recovery, and carries its context.
type Pool struct {
	// LowMemory collects garbage after every long task. Left to itself, the collector lets the garbage grow as large as
	// the caller's whole tensor, of which a task may see only a small tile.
	LowMemory bool

	ctx     context.Context
	threads *parallel.Pool
	workers []*Worker
}

// NewPool returns a pool that uses at most the threads of the options.
func NewPool(ctx context.Context, options kernels.Options, lowMemory bool) (*Pool, error) {
	engine, err := kernels.NewEngine[float32](options)
	if err != nil {
		return nil, err
	}
	size := min(engine.Threads(), maxWorkers)
	if lowMemory {
		size = min(size, maxWorkersInLowMemory)
	}
	p := &Pool{LowMemory: lowMemory, ctx: ctx, threads: parallel.NewPool(size)}
	options.Threads = engine.Threads() / size
	for index := range size {
		w, err := newWorker(ctx, options, index)
		if err != nil {
			return nil, err
		}
		p.workers = append(p.workers, w)
	}
	return p, nil
}

// Size returns the number of workers.
func (p *Pool) Size() int { return len(p.workers) }

// Caller returns the worker for the calling goroutine to use while no task runs.
func (p *Pool) Caller() *Worker { return p.workers[0] }

// Stopped reports whether the context has ended.
func (p *Pool) Stopped() bool { return p.ctx.Err() != nil }

// RunShort starts tasks 0 to n−1 in order and waits for them. It skips the rest once the context has ended.
func (p *Pool) RunShort(n int, do func(w *Worker, task int)) {
	var next atomic.Int64
	_ = p.threads.Run(p.ctx, n, func(index, _ int) { // callers ask Stopped
		do(p.workers[index], int(next.Add(1))-1)
	})
}

// Run is [Pool.RunShort] for tasks that are long enough to be worth a collection of their garbage.
func (p *Pool) Run(n int, do func(w *Worker, task int)) {
	p.RunShort(n, func(w *Worker, task int) {
		do(w, task)
		if p.LowMemory {
			w.renewEngine()
			p.CollectGarbage()
		}
	})
}

// Map is [Pool.Run] for tasks with results, which it returns in order. Those that are nil or skipped are left out.
func Map[V any](p *Pool, n int, do func(w *Worker, task int) *V) []*V {
	results := make([]*V, n)
	p.Run(n, func(w *Worker, task int) { results[task] = do(w, task) })
	return slices.DeleteFunc(results, func(v *V) bool { return v == nil })
}

// CollectGarbage runs the collector if memory is low.
func (p *Pool) CollectGarbage() {
	if p.LowMemory && !p.Stopped() {
		runtime.GC()
	}
}
