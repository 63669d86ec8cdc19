package workers

import (
	"context"
	"slices"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/parallel"
)

// Worker does one task at a time, with an engine and scratch space of its own.
type Worker struct {
	*kernels.Engine[float32]
	// Index is the worker's place in its pool.
	Index int

	ctx   context.Context
	table *backend.Table[float32]
	spare [][]float32
	room  []float32

	// A worker of several threads has a helper for each, made on first use.
	threads *parallel.Pool
	helpers []*Worker
}

func newWorker(ctx context.Context, options kernels.Options, index int) (*Worker, error) {
	engine, err := kernels.NewEngine[float32](options)
	if err != nil {
		return nil, err
	}
	pairs := usable.Pairs()
	pair := pairs[slices.IndexFunc(pairs, func(p backend.Pair) bool { return p.Name() == engine.Backend() })]
	return &Worker{Engine: engine, Index: index, ctx: ctx, table: pair.Float32}, nil
}

// Task is a piece of work for any worker.
type Task func(*Worker)

// Context returns that of the worker's pool.
func (w *Worker) Context() context.Context { return w.ctx }

// Stopped reports whether the context has ended.
func (w *Worker) Stopped() bool { return w.ctx.Err() != nil }

// Borrow returns n values of scratch space, which are not cleared.
func (w *Worker) Borrow(n int) []float32 {
	for len(w.spare) > 0 {
		last := len(w.spare) - 1
		array := w.spare[last]
		w.spare[last] = nil
		w.spare = w.spare[:last]
		if cap(array) >= n {
			return array[:n]
		}
	}
	return make([]float32, n)
}

// Release gives borrowed arrays back.
func (w *Worker) Release(arrays ...[]float32) { w.spare = append(w.spare, arrays...) }

// Room returns n values of scratch space for a step that is small enough to stay in cache. They are the same at every
// call, and [Worker.Split] uses them too.
func (w *Worker) Room(n int) []float32 {
	if len(w.room) < n {
		w.room = make([]float32, n)
	}
	return w.room[:n]
}

// Split shares n independent parts of a task among the worker's threads, and gives each so much [Worker.Room]. It runs
// them all even if the worker has stopped.
func (w *Worker) Split(n, room int, do func(w *Worker, part int, room []float32)) {
	if w.Threads() == 1 || n < w.Threads() { // the engine shares what it can of each part
		for part := range n {
			do(w, part, w.Room(room))
		}
		return
	}
	if w.helpers == nil {
		w.threads = parallel.NewPool(w.Threads())
		for range w.Threads() {
			helper, _ := newWorker(w.ctx, kernels.Options{Backend: w.Backend(), Threads: 1}, w.Index) // that back end is usable
			w.helpers = append(w.helpers, helper)
		}
	}
	_ = w.threads.Run(context.WithoutCancel(w.ctx), n, func(thread, part int) { // it cannot be cancelled
		do(w.helpers[thread], part, w.helpers[thread].Room(room))
	})
}

// renewEngine lets go of the engine's scratch space, which grows with every new size of problem.
func (w *Worker) renewEngine() {
	options := kernels.Options{Backend: w.Backend(), Threads: w.Threads()}
	if engine, err := kernels.NewEngine[float32](options); err == nil {
		w.Engine, w.helpers = engine, nil
	}
}
