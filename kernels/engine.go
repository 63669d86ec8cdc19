package kernels

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// ErrBackend reports a back end that does not exist or that this machine cannot run.
var ErrBackend = errors.New("unusable back end")

// Options chooses how an [Engine] computes. The zero value takes the fastest back end and every core.
type Options struct {
	// Backend is one of [Backends]. If empty, the environment variable TRIPLE_BACKEND names it, or else the fastest is taken.
	Backend string
	// Threads is the most goroutines that work at once. Zero means GOMAXPROCS.
	Threads int
}

// Engine is a back end with its workers and scratch space. It needs no closing. It is not safe for concurrent use:
// give each goroutine its own.
type Engine[T tensor.Float] struct {
	table *backend.Table[T]
	block blocks
	pool  *parallel.Pool
	madds float64 // the multiply-adds so far

	// Each worker packs the operands of a general product into packed, and lends scratch to the job that it runs.
	packed, scratch [][]T
	arena           aligned.Arena[T]
	equipped        int // the most workers that a job has had; the others have no buffers

	// The state of each kind of job lives here, so that starting one allocates nothing.
	job       job
	runTask   func(worker, task int) float64
	gemm      gemmJob[T]
	gram      gramJob[T]
	chol      cholesky[T]
	solve     solveJob[T]
	vector    vectorJob[T]
	kronecker kroneckerSpace[T]
}

// job is work in independent tasks. A task may return a term of a sum.
type job interface {
	run(worker, task int) float64
}

// maxThreads keeps a mistyped count from taking the machine's memory in scratch space.
const maxThreads = 1024

// NewEngine returns an engine for elements of type T.
func NewEngine[T tensor.Float](options Options) (*Engine[T], error) {
	if options.Threads < 0 || options.Threads > maxThreads {
		return nil, fmt.Errorf("threads must be from 1 to %d, or 0 for every core, not %d", maxThreads, options.Threads)
	}
	name := cmp.Or(options.Backend, os.Getenv("TRIPLE_BACKEND"))
	for _, pair := range usable.Pairs() {
		if name != "" && !strings.EqualFold(name, pair.Name()) {
			continue
		}
		table, pool := backend.Of[T](pair), parallel.NewPool(options.Threads)
		e := &Engine[T]{table: table, pool: pool, packed: make([][]T, pool.Workers()), scratch: make([][]T, pool.Workers())}
		e.block = blocksFor(HostCPU(), table)
		e.runTask = func(worker, task int) float64 { return e.job.run(worker, task) }
		return e, nil
	}
	return nil, fmt.Errorf("%w %q: this machine runs %s", ErrBackend, name, strings.Join(Backends(), ", "))
}

// Backend returns the name of the back end in use.
func (e *Engine[T]) Backend() string { return e.table.Name }

// Threads returns the most goroutines that work at once.
func (e *Engine[T]) Threads() int { return e.pool.Workers() }

// Flops returns the floating-point operations of the engine's products and solves so far, those of its plans included.
// A multiply-add counts as two. Packing, vector operations and lanes that only pad a vector do not count.
func (e *Engine[T]) Flops() float64 { return 2 * e.madds }

const (
	// mostShares keeps the number of tasks of any amount of work within an int.
	mostShares = 1 << 20
	// tasksPerThread leaves a thread that finishes early something to steal.
	tasksPerThread = 2
)

// shared reports whether a job of so many scalar multiply-adds is worth more than one thread.
func (e *Engine[T]) shared(work float64) bool {
	return e.Threads() > 1 && work >= float64(e.table.Sharing.LeastShared*e.table.Lanes)
}

// shares returns the number of tasks worth making of so many scalar multiply-adds. It ignores the number of threads,
// so it may decide the order of a sum.
func (e *Engine[T]) shares(work float64) int {
	return int(min(max(work/float64(e.table.Sharing.LeastTask*e.table.Lanes), 1), mostShares))
}

// freeShares is shares for a job whose bits do not depend on how it is cut.
func (e *Engine[T]) freeShares(work float64) int {
	if !e.shared(work) {
		return 1
	}
	return min(e.shares(work), tasksPerThread*e.Threads())
}

// runContext runs the tasks of j, which do so many multiply-adds in all, and adds their terms in order.
func (e *Engine[T]) runContext(ctx context.Context, j job, tasks int, work float64) (float64, error) {
	if e.shared(work) {
		e.equip(tasks)
		e.job = j
		return e.pool.Sum(ctx, tasks, e.runTask)
	}
	sum := 0.0
	for task := range tasks {
		if ctx.Err() == nil {
			sum += j.run(0, task)
		}
	}
	return sum, ctx.Err()
}

// run is runContext for a job too short to be worth cancelling.
func (e *Engine[T]) run(j job, tasks int, work float64) float64 {
	sum, _ := e.runContext(context.Background(), j, tasks, work)
	return sum
}

// reserve makes each worker's buffer at least n long: the caller's at once, and a helper's when a job is shared.
func (e *Engine[T]) reserve(buffers [][]T, n int) { buffers[0] = e.grown(buffers[0], n) }

// equip gives buffers like the caller's to the helpers that may take part in a job. The pool starts no more workers
// than there are tasks, but one that an earlier job started may still be there.
func (e *Engine[T]) equip(tasks int) {
	e.equipped = max(e.equipped, min(tasks, e.Threads()))
	for w := 1; w < e.equipped; w++ {
		e.packed[w] = e.grown(e.packed[w], len(e.packed[0]))
		e.scratch[w] = e.grown(e.scratch[w], len(e.scratch[0]))
	}
}

// heldScratch returns the elements of the workers' buffers.
func (e *Engine[T]) heldScratch() (elements float64) {
	for w := range e.packed {
		elements += float64(len(e.packed[w]) + len(e.scratch[w]))
	}
	return elements
}

// grown returns buffer if it holds n elements, and otherwise a new one.
func (e *Engine[T]) grown(buffer []T, n int) []T {
	if len(buffer) >= n {
		return buffer
	}
	return e.arena.Make(n)
}

// padded lays a rows×cols matrix with aligned rows over the start of buffer, and returns the rest of buffer too.
func padded[T tensor.Float](rows, cols int, buffer []T) (tensor.Matrix[T], []T) {
	n := paddedLen[T](rows, cols)
	return view(rows, cols, aligned.Stride[T](cols), 1, buffer[:n]), buffer[n:]
}

func paddedLen[T tensor.Float](rows, cols int) int { return rows * aligned.Stride[T](cols) }

func (e *Engine[T]) newPadded(rows, cols int) tensor.Matrix[T] {
	m, _ := padded(rows, cols, e.arena.Make(paddedLen[T](rows, cols)))
	return m
}

func view[T tensor.Float](rows, cols, rowStride, colStride int, data []T) tensor.Matrix[T] {
	return tensor.Matrix[T]{Rows: rows, Cols: cols, RowStride: rowStride, ColStride: colStride, Data: data}
}

// check panics unless every entry of each matrix lies inside its slice.
func check[T tensor.Float](matrices ...tensor.Matrix[T]) {
	for _, m := range matrices {
		if m.Rows|m.Cols|m.RowStride|m.ColStride < 0 {
			panic("kernels: a matrix has a negative size or stride")
		}
		if m.Rows == 0 || m.Cols == 0 {
			continue
		}
		// In floating point the products cannot wrap around, and they are exact for any slice that can exist.
		if float64(m.Rows-1)*float64(m.RowStride)+float64(m.Cols-1)*float64(m.ColStride) >= float64(len(m.Data)) {
			panic(fmt.Sprintf("kernels: a %d×%d matrix reaches past its %d values", m.Rows, m.Cols, len(m.Data)))
		}
	}
}

func mustAgree(agree bool, operation string) {
	if !agree {
		panic("kernels: the sizes in " + operation + " disagree")
	}
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func roundUp(n, unit int) int { return ceilDiv(n, unit) * unit }

// evenStep returns the step, a multiple of unit, that covers n > 0 in the fewest near-equal pieces of about limit.
func evenStep(n, limit, unit int) int { return roundUp(ceilDiv(n, ceilDiv(n, limit)), unit) }

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
