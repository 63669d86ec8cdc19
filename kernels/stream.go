package kernels

import (
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// streams reports whether a product with m rows, on a block of B of the given size, goes through streamRows.
func (e *Engine[T]) streams(m, steps, cols int) bool {
	rules := &e.table.Blocking
	block := rules.AOfL2.Of(e.block.l2)
	return steps >= rules.StreamSteps && cols <= rules.StreamPanels*e.block.nr && steps*cols <= block && m*steps > block
}

// streamRows is multiply for a tall a and a b that stays in L2. It finishes one tile of rows after another, so that it
// passes over a and c once and in order, and the kernels prefetch a later tile of a while they multiply.
func (e *Engine[T]) streamRows(alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	t, m, n, k := e.table, c.Rows, c.Cols, a.Cols
	hint := e.streamHint(a, ceilDiv(n, e.block.nr))
	for i := 0; i < m; i += t.Rows {
		rows, ahead := min(t.Rows, m-i), i*a.RowStride+hint.lead
		for j, pace := 0, hint.pace; j < n; {
			cols := e.panelWidth(n - j)
			start, stride := j, b.RowStride
			if stride == panelled {
				start, stride = j*k, e.vectorsFor(cols)*t.Lanes
			}
			e.tileKernel(rows, cols)(1, cols, k, &a.Data[i*a.RowStride], a.RowStride, a.ColStride, &b.Data[start], stride,
				&c.Data[i*c.RowStride+j], c.RowStride, alpha, beta, &a.Data[min(ahead, len(a.Data)-1)], pace)
			j += cols
			ahead += hint.shift
			if hint.shift == 0 {
				pace = 0
			}
		}
	}
}

// streamHint says what the kernels prefetch while they work on one tile of rows.
type streamHint struct {
	lead  int // entries from the start of the tile to where the first panel starts
	pace  int // bytes for each step
	shift int // entries from where one panel starts to where the next does, or 0 if the first fetches everything
}

// streamHint spreads the next tile of a over the given number of panels. It gives no hint for long rows with gaps
// between them, which the hardware follows by itself.
func (e *Engine[T]) streamHint(a *tensor.Matrix[T], panels int) streamHint {
	size, rows, k := precision.Bytes[T](), e.table.Rows, a.Cols
	switch {
	case a.RowStride == 1: // each step takes its entries from another line
		return streamHint{lead: streamLines * cacheLine / size, pace: a.ColStride * size}
	case a.ColStride == 1 && a.RowStride < 2*k:
		shift := ceilDiv(rows*a.RowStride, panels)
		return streamHint{rows * a.RowStride, min(ceilDiv(shift*size, k), cacheLine), shift}
	}
	return streamHint{}
}

// streamLines is how far ahead a column of A is prefetched. The next line may already hold a part of this tile.
const streamLines = 2

// streamCalls returns the width of the panels of streamDepth for an m×n result, and the tiles that cover it.
// A kernel prefetches a line in each step, so a panel has no more vectors than there are tiles to fetch the next.
func (e *Engine[T]) streamCalls(m, n int) (width, calls int) {
	tiles := ceilDiv(m, e.table.Rows)
	width = min(e.block.nr, tiles*e.table.Lanes)
	return width, ceilDiv(n, width) * tiles
}

// streamSteps returns how many rows of B, which lie stride apart, streamDepth should take at a time.
func (e *Engine[T]) streamSteps(m, n, stride int) int {
	rules := &e.table.Tiling
	if stride == n {
		return max(rules.InPlaceSteps, rules.AdjacentOfL2.Of(e.block.l2)/n)
	}
	_, calls := e.streamCalls(m, n) // a call prefetches within one row, so each row needs a whole number of them
	return calls / ceilDiv(calls, max(rules.InPlaceSteps, rules.RowsOfL2.Of(e.block.l2)/n))
}

// streamDepth is multiply for a b that comes from memory. It takes up to so many of its rows at a time, and the kernels
// prefetch the next ones meanwhile: after the last, the first rows of the b that is to follow.
func (e *Engine[T]) streamDepth(alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T], most int, following tensor.Matrix[T]) {
	m, n, k := c.Rows, c.Cols, a.Cols
	width, calls := e.streamCalls(m, n)
	height, tall, short := cutRows(m, e.table.Rows)
	for p, depth := 0, evenStep(k, most, 1); p < k; p, beta = p+depth, 1 {
		steps, coming := min(depth, k-p), following
		if p+steps < k {
			coming = b.Block(p+steps, 0, k-p-steps, n)
		}
		coming.Rows = min(coming.Rows, depth)
		next := newPrefetcher(coming)
		next.spread(calls, steps)
		for j := 0; j < n; {
			cols, panel := min(width, e.panelWidth(n-j)), &b.Data[p*b.RowStride+j]
			for i, rows, left := 0, height, tall; i < m; {
				tiles := next.together(left)
				ahead, pace := next.advance(panel, tiles)
				e.tileKernel(rows, cols)(tiles, cols, steps, &a.Data[i*a.RowStride+p*a.ColStride], a.RowStride, a.ColStride,
					panel, b.RowStride, &c.Data[i*c.RowStride+j], c.RowStride, alpha, beta, ahead, pace)
				if i, left = i+tiles*rows, left-tiles; left == 0 {
					rows, left = rows-1, short
				}
			}
			j += cols
		}
	}
}
