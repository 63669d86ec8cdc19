package gonumblas

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// workspace is what one call needs to itself.
type workspace[T tensor.Float] struct {
	*kernels.Engine[T]
	table    *backend.Table[T]
	budgeted bool // its threads count against the budget

	forSquare, forPanel, forX, forY buffer[T]
}

// buffer is scratch space that grows on use.
type buffer[T tensor.Float] []T

// take returns n stale values. Factorisations ask for a little more at every step, so it grows by doubling.
func (b *buffer[T]) take(n int) []T {
	if len(*b) < n {
		*b = aligned.Make[T](max(n, 2*len(*b)))
	}
	return (*b)[:n]
}

// matrix returns a row-major matrix of stale values.
func (b *buffer[T]) matrix(rows, cols int) tensor.Matrix[T] {
	return tensor.Matrix[T]{Rows: rows, Cols: cols, RowStride: cols, ColStride: 1, Data: b.take(rows * cols)}
}

const (
	// leastBudgeted is the multiply-adds from which a call asks for threads. No engine would share a smaller one, and
	// beside a larger one the lock costs nothing.
	leastBudgeted = 1 << 17
	// keptBudgets bounds the threads of the idle teams, in budgets: a team of the whole, and smaller ones beside it.
	keptBudgets = 2
)

// workspaces deals one budget of threads to the calls that run at the same time. So their goroutines and their scratch
// space grow with the sum of callers and threads, not with the product.
type workspaces[T tensor.Float] struct {
	table   *backend.Table[T]
	threads int
	alone   sync.Pool // the workspaces of one thread

	mutex         sync.Mutex
	callers, busy int             // the budgeted calls that are running, and their threads
	teams         []*workspace[T] // the idle workspaces of several threads, the last used last
}

// borrow returns a workspace for a call of so many multiply-adds, to be given back with release.
func (p *workspaces[T]) borrow(work float64) *workspace[T] {
	if p.threads == 1 || work < leastBudgeted {
		return p.oneThread()
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.callers++
	w := p.team(p.share())
	p.busy += w.Threads()
	w.budgeted = true
	return w
}

// share returns the threads of the newest caller: an equal part of the budget, as far as that is free. A part is
// rounded down to a power of two, so that a few sizes of team serve any load.
func (p *workspaces[T]) share() int {
	if p.callers == 1 {
		return p.threads
	}
	part := max(min(p.threads/p.callers, p.threads-p.busy), 1)
	return 1 << (bits.Len(uint(part)) - 1)
}

func (p *workspaces[T]) team(threads int) *workspace[T] {
	if threads == 1 {
		return p.oneThread()
	}
	for i, w := range slices.Backward(p.teams) {
		if w.Threads() == threads {
			p.teams = slices.Delete(p.teams, i, i+1)
			return w
		}
	}
	return p.fresh(threads)
}

func (p *workspaces[T]) oneThread() *workspace[T] {
	if w, ok := p.alone.Get().(*workspace[T]); ok {
		return w
	}
	return p.fresh(1)
}

func (p *workspaces[T]) fresh(threads int) *workspace[T] {
	engine, _ := kernels.NewEngine[T](kernels.Options{Backend: p.table.Name, Threads: threads}) // accepted once before
	return &workspace[T]{Engine: engine, table: p.table}
}

func (p *workspaces[T]) release(w *workspace[T]) {
	if !w.budgeted {
		p.alone.Put(w)
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.callers--
	p.busy -= w.Threads()
	w.budgeted = false
	if w.Threads() == 1 {
		p.alone.Put(w)
		return
	}
	p.teams = append(p.teams, w)
	for p.idleThreads() > keptBudgets*p.threads {
		p.teams = slices.Delete(p.teams, 0, 1)
	}
}

func (p *workspaces[T]) idleThreads() (threads int) {
	for _, w := range p.teams {
		threads += w.Threads()
	}
	return threads
}

// volume returns m·n·k, which may not fit in an int.
func volume(m, n, k int) float64 { return float64(m) * float64(n) * float64(k) }
