// Package goroutines stands goroutines in for the processes of a [cluster.Group], for tests. Unlike a real transport,
// it panics where the processes disagree on the next collective call.
package goroutines

import (
	"fmt"
	"sync"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// Run calls process on so many goroutines, and returns when all have.
func Run(size int, process func(g *Group)) {
	var running sync.WaitGroup
	world := newMeeting(size)
	for rank := range size {
		running.Go(func() {
			g := &Group{meeting: world, rank: rank}
			process(g)
			if g.part != nil {
				g.part.leave()
			}
			g.leave()
		})
	}
	running.Wait()
}

// Group is one goroutine's view of the others.
type Group struct {
	*meeting
	rank int
	part *Group // the result of First, or nil
	// Bytes counts what has been passed to Sum and Share.
	Bytes int
}

// call is one goroutine's part in a collective call.
type call struct {
	what   string
	values []float64
	data   []byte
}

type meeting struct {
	mutex   sync.Mutex
	done    *sync.Cond
	calls   []call
	waiting int
	round   int
	part    *meeting
}

func newMeeting(size int) *meeting {
	m := &meeting{calls: make([]call, size)}
	m.done = sync.NewCond(&m.mutex)
	return m
}

// meet waits for the others to make the same call, and has the last to come do the work.
func (g *Group) meet(c call, work func()) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.calls[g.rank] = c
	if g.waiting++; g.waiting < len(g.calls) {
		for round := g.round; round == g.round; {
			g.done.Wait()
		}
		return
	}
	for rank, other := range g.calls {
		if other.what != c.what {
			panic(fmt.Sprintf("process %d is at %s, and process %d at %s", rank, other.what, g.rank, c.what))
		}
	}
	work()
	g.waiting, g.round = 0, g.round+1
	g.done.Broadcast()
}

func (g *Group) leave() { g.meet(call{what: "its end"}, func() {}) }

func (g *Group) Size() int { return len(g.calls) }
func (g *Group) Rank() int { return g.rank }

// Sum spoils the values of all but the root, as the contract allows.
func (g *Group) Sum(root int, values []float64) {
	g.Bytes += 8 * len(values)
	g.meet(call{what: fmt.Sprintf("a sum of %d values to %d", len(values), root), values: values}, func() {
		for rank, c := range g.calls {
			for i := 0; i < len(c.values) && rank != root; i++ {
				g.calls[root].values[i] += c.values[i]
				c.values[i] = -1
			}
		}
	})
}

func (g *Group) Share(root int, data []byte) {
	g.Bytes += len(data)
	g.meet(call{what: fmt.Sprintf("a share of %d bytes from %d", len(data), root), data: data}, func() {
		for _, c := range g.calls {
			copy(c.data, g.calls[root].data)
		}
	})
}

// First returns the group of the first n processes, or nil to the others. It is collective, and may be called once.
func (g *Group) First(n int) cluster.Group {
	g.meet(call{what: fmt.Sprint("a split at ", n)}, func() { g.meeting.part = newMeeting(n) })
	if g.rank >= n {
		return nil
	}
	g.part = &Group{meeting: g.meeting.part, rank: g.rank}
	return g.part
}

// Slab returns a copy of this goroutine's part of x, in an even cut along a mode, and the place of its first slice.
func Slab[T tensor.Float](g *Group, x *tensor.Dense[T], mode tensor.Mode) (part *tensor.Dense[T], slab *cluster.Slab, first int) {
	shape := x.Shape()
	first, end := parallel.Span(shape[mode], g.Size(), g.Rank())
	shape[mode] = end - first
	part = tensor.New[T](shape)
	for position := range part.Data() {
		at := part.Index(position)
		at[mode] += first
		part.Data()[position] = x.At(at[0], at[1], at[2])
	}
	return part, &cluster.Slab{Group: g, Shape: x.Shape(), Mode: mode}, first
}
