package kernels

import (
	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/tensor"
)

// prefetcher brings a matrix into cache a share at a time, between calls that compute on something else. The zero
// value fetches nothing.
type prefetcher[T tensor.Float] struct {
	data                 []T
	runs, length, stride int // its contiguous runs
	run, done            int // the next entry to fetch
	share                int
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

// spread sets the share, so that so many calls of advance fetch everything.
func (p *prefetcher[T]) spread(calls int) { p.share = ceilDiv(p.runs*p.length, calls) }

// advance fetches the next share.
func (p *prefetcher[T]) advance(t *backend.Table[T]) {
	for left := p.share; left > 0 && p.run < p.runs; {
		n := min(left, p.length-p.done)
		t.Prefetch(n, &p.data[p.run*p.stride+p.done])
		left -= n
		p.done += n
		if p.done == p.length {
			p.run, p.done = p.run+1, 0
		}
	}
}
