// Package parallel runs the tiles of a job on several goroutines, with a hand-off cheap enough for jobs of a few
// microseconds.
//
// Results are reproducible when the tiles depend on the problem alone and their partial results are combined in tile
// order, as [Pool.Sum] does: which worker ran a tile then has no effect.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"github.com/tripledecomp/triple/internal/backend/sharing"
)

// asleep is added to the count of pending tiles by a caller that has stopped spinning. It is above any such count.
const asleep = 1 << 32

// cachePad keeps fields that different cores write apart. It is two cache lines, since CPUs fetch them in pairs.
type cachePad [128]byte

// Pool is a set of workers. The caller of [Pool.Run] is worker 0; the others are goroutines that start on demand and
// exit two milliseconds after the last job, so a Pool needs no closing. They exit sooner if other work wants their
// cores. A Pool runs one job at a time, and a tile must not start another on the same Pool.
type Pool struct {
	workers []worker

	// The current job. A worker reads these only while it holds a tile, and Run does not return before then.
	ctx context.Context
	do  func(worker, tile int)

	jobs      atomic.Uint64 // counts the jobs, for helpers to watch
	_         cachePad
	pending   atomic.Int64 // tiles not yet finished
	_         cachePad
	finished  chan struct{} // wakes a caller that is asleep
	cancelled atomic.Bool
	failure   atomic.Pointer[Panic]

	terms   []float64
	term    func(worker, tile int) float64
	addTerm func(worker, tile int)
}

// worker owns a run of tiles, the same from job to job so that their data stays in its cache. It takes them from the
// front, and idle workers steal from the back.
type worker struct {
	tiles atomic.Uint64 // the first tile in the high half, the end in the low
	alive atomic.Bool
	start func()
	_     cachePad
}

// Panic is what [Pool.Run] panics with when a tile panicked and the job ran on several workers.
type Panic struct {
	Value any    // what the tile panicked with
	Stack []byte // the stack of its goroutine
}

func (p *Panic) Error() string { return fmt.Sprintf("%v\n\nin a worker:\n%s", p.Value, p.Stack) }

// NewPool returns a pool of the given number of workers, or of GOMAXPROCS workers if that number is not positive.
func NewPool(workers int) *Pool {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	p := &Pool{workers: make([]worker, workers), finished: make(chan struct{}, 1)}
	for w := range p.workers {
		p.workers[w].start = func() { p.help(w) }
	}
	p.addTerm = func(worker, tile int) { p.terms[tile] = p.term(worker, tile) }
	return p
}

// Workers returns the number of workers, the caller included.
func (p *Pool) Workers() int { return len(p.workers) }

// Run calls do once for each tile from 0 to tiles−1, and returns when all calls have. Calls with the same worker
// number never overlap, so that number can index scratch space. If ctx is cancelled, Run skips the tiles that have not
// started and returns ctx.Err(). Run allocates nothing.
func (p *Pool) Run(ctx context.Context, tiles int, do func(worker, tile int)) error {
	n := min(len(p.workers), tiles)
	if n <= 1 {
		for tile := range tiles {
			if err := ctx.Err(); err != nil {
				return err
			}
			do(0, tile)
		}
		return nil
	}
	if uint64(tiles) >= 1<<32 {
		panic("parallel: too many tiles")
	}

	sharing.Record(ctx)
	p.ctx, p.do = ctx, do
	p.pending.Store(int64(tiles))
	for w := range n {
		first, end := Span(tiles, n, w)
		p.workers[w].tiles.Store(uint64(first)<<32 | uint64(end))
	}
	p.jobs.Add(1)
	for w := 1; w < n; w++ {
		if helper := &p.workers[w]; !helper.alive.Load() {
			helper.alive.Store(true)
			go helper.start()
		}
	}
	p.work(0)
	p.await()

	p.ctx, p.do = nil, nil
	cancelled := p.cancelled.Swap(false)
	if failure := p.failure.Swap(nil); failure != nil {
		panic(failure)
	}
	if cancelled {
		return ctx.Err()
	}
	return nil
}

// Sum is [Pool.Run] for tiles that each return a term. It adds the terms in tile order.
func (p *Pool) Sum(ctx context.Context, tiles int, term func(worker, tile int) float64) (float64, error) {
	if len(p.terms) < tiles {
		p.terms = make([]float64, tiles)
	}
	p.term = term
	err := p.Run(ctx, tiles, p.addTerm)
	p.term = nil
	if err != nil {
		return 0, err
	}
	sum := 0.0
	for _, v := range p.terms[:max(tiles, 0)] {
		sum += v
	}
	return sum, nil
}

// Span cuts n items into the given number of parts, whose sizes differ by one at most, and returns the bounds of one.
func Span(n, parts, part int) (first, end int) {
	size, longer := n/parts, n%parts
	return part*size + min(part, longer), (part+1)*size + min(part+1, longer)
}

// await returns when the helpers have finished the tiles that they hold.
func (p *Pool) await() {
	if spin(host{}, func() bool { return p.pending.Load() == 0 }) {
		return
	}
	if p.pending.Add(asleep) != asleep {
		<-p.finished
	}
}

// help is a helper's life. It may exit just as a job arrives; the others then steal its tiles.
func (p *Pool) help(w int) {
	debug.SetPanicOnFault(true) // so that a fault, as on a mapped file that was cut, reaches the caller like any panic
	for {
		job := p.jobs.Load()
		p.work(w)
		if !spin(host{}, func() bool { return p.jobs.Load() != job }) {
			p.workers[w].alive.Store(false)
			return
		}
	}
}

// work runs w's own tiles and then what is left of the others'.
func (p *Pool) work(w int) {
	var finished int64
	for i := range p.workers {
		run := &p.workers[(w+i)%len(p.workers)].tiles
		for {
			bounds := run.Load()
			first, end := bounds>>32, bounds&(1<<32-1)
			if first == end {
				break
			}
			tile, rest := first, bounds+1<<32
			if i > 0 {
				tile, rest = end-1, bounds-1
			}
			if run.CompareAndSwap(bounds, rest) {
				p.runTile(w, int(tile))
				finished++
			}
		}
	}
	if finished > 0 && p.pending.Add(-finished) == asleep {
		p.finished <- struct{}{}
	}
}

func (p *Pool) runTile(w, tile int) {
	defer func() {
		if value := recover(); value != nil {
			p.failure.CompareAndSwap(nil, &Panic{value, debug.Stack()})
		}
	}()
	if p.ctx.Err() != nil {
		p.cancelled.Store(true)
	} else if p.failure.Load() == nil {
		p.do(w, tile)
	}
}
