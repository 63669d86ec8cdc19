package kernels

import (
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// prefetcher deals a matrix out as hints, one share to each tile of a kernel that computes on something else. The zero
// value fetches nothing.
type prefetcher[T tensor.Float] struct {
	data                 []T
	runs, length, stride int // its contiguous runs
	run, done            int // the next entry to fetch
	share, pace          int // the entries of a tile, and the bytes of a step
}

// newPrefetcher returns a prefetcher of m, which fetches nothing if m has no contiguous runs.
func newPrefetcher[T tensor.Float](m tensor.Matrix[T]) prefetcher[T] {
	if m.ColStride != 1 {
		m = m.T()
	}
	switch {
	case m.ColStride != 1:
		return prefetcher[T]{}
	case m.RowStride == m.Cols:
		return prefetcher[T]{data: m.Data, runs: 1, length: m.Rows * m.Cols}
	}
	return prefetcher[T]{data: m.Data, runs: m.Rows, length: m.Cols, stride: m.RowStride}
}

// spread shares the matrix among so many calls of so many steps each, as far as a line for each step allows.
func (p *prefetcher[T]) spread(calls, steps int) {
	size := precision.Bytes[T]()
	callsInRun := max(calls/max(p.runs, 1), 1)
	p.pace = min(ceilDiv(p.length*size, callsInRun*steps), cacheLine)
	p.share = ceilDiv(p.pace*steps, size)
}

func (p *prefetcher[T]) finished() bool { return p.run == p.runs }

// together returns how many of so many tiles can take their shares in one call, which stays within a run.
func (p *prefetcher[T]) together(tiles int) int {
	for rest := p.length - p.done; !p.finished() && (tiles-1)*p.share >= rest; {
		tiles--
	}
	return tiles
}

// advance returns the hint for the next call, of so many tiles. Once nothing is left it points at idle, an entry that is in cache.
func (p *prefetcher[T]) advance(idle *T, tiles int) (ahead *T, pace int) {
	if p.finished() {
		return idle, 0
	}
	ahead = &p.data[p.run*p.stride+p.done]
	p.done += tiles * p.share
	if p.done >= p.length {
		p.run, p.done = p.run+1, 0
	}
	return ahead, p.pace
}

// warm brings values into cache by reading them in order, which the hardware prefetches at its full bandwidth. Products
// with few steps would ask for the same lines in an order that it cannot follow, and wait for each.
func (e *Engine[T]) warm(values []T) { e.table.Dot(len(values), &values[0], &values[0]) }
