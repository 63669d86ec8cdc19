package workers

import (
	"context"

	"github.com/tripledecomp/triple/kernels"
)

// Worker does one task at a time, with an engine and scratch space of its own.
type Worker struct {
	*kernels.Engine[float32]
	// Index is the worker's place in its pool.
	Index int

	ctx   context.Context
	spare [][]float32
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

// renewEngine lets go of the engine's scratch space, which grows with every new size of problem.
func (w *Worker) renewEngine() {
	options := kernels.Options{Backend: w.Backend(), Threads: w.Threads()}
	if engine, err := kernels.NewEngine[float32](options); err == nil {
		w.Engine = engine
	}
}
