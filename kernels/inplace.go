package kernels

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// A pass over a large tensor at a low rank uses each entry only a few times. If it packed a block and then multiplied
// it, the arithmetic would wait for memory, and memory for the arithmetic. So it reads the tensor in place, and the
// kernels prefetch what comes next while they multiply. Each product is turned so that the tensor is read along its runs:
//
//	runs across the sum    the tensor is the right operand, a few rows at a time     streamDepth
//	runs along the sum     it is the left one, and the result comes out transposed    streamRows

// readsInPlace reports whether the current route does so.
func (c *contraction[T]) readsInPlace() bool {
	const safeBits = 40 // the scale is applied after a sum, which must not overflow or underflow before that
	r, rules, l2 := c.route, &c.e.table.Tiling, c.e.block.l2
	if c.copying || len(c.x) < rules.InPlaceL2s*l2 || r.rows() > rules.InPlaceRows || math.Abs(math.Log2(float64(c.scale))) > safeBits {
		return false
	}
	if n := r.shape[r.own]; r.strides[r.own] == 1 {
		return n >= rules.InPlaceRun && n*r.rows() <= l2/blockOfL2 // the own core must stay in cache
	}
	_, cols := r.strips(r.tile(0, 0))
	return r.strides[r.inner] == 1 && cols >= rules.InPlaceRun
}

// turned reports whether the current pass reads in place with runs along the sum.
func (c *contraction[T]) turned() bool {
	return c.inPlace && c.route.paired() != (c.route.strides[c.route.own] == 1)
}

// strips returns into how many matrices the tensor falls on a tile, and their columns.
func (u *unfolding) strips(t tile) (count, cols int) {
	if u.evenlySpaced(t) {
		return 1, t.cols()
	}
	return t.tall, t.wide
}

// strip returns one of those, with a row for each index of the own mode from first to end.
func (c *contraction[T]) strip(t tile, index, first, end int) tensor.Matrix[T] {
	r := c.route
	_, cols := r.strips(t)
	return view(end-first, cols, r.strides[r.own], r.strides[r.inner], c.x[r.origin(t, first)+index*r.strides[r.outer]:])
}

// turn returns the transpose of m, which stays valid until the next call.
func (c *contraction[T]) turn(m tensor.Matrix[T]) tensor.Matrix[T] {
	c.turnedSpace = c.e.grown(c.turnedSpace, paddedLen[T](m.Cols, m.Rows))
	to, _ := padded(m.Cols, m.Rows, c.turnedSpace)
	c.e.pack(to, 1, m.T())
	return to
}

// contractInPlace is contractOwn without packing.
func (c *contraction[T]) contractInPlace(t tile, into, room []T) {
	partial, _ := onTile(c.u, t, into)
	count, cols := c.u.strips(t)
	for index := range count {
		x, to := c.strip(t, index, 0, c.own.Cols), partial.Block(0, index*cols, partial.Rows, cols)
		if !c.turned() {
			c.e.streamDepth(c.scale, &c.own, &x, 0, &to, c.e.streamSteps(to.Rows, cols, x.RowStride))
			continue
		}
		x = x.T()
		product, _ := padded(cols, partial.Rows, room)
		c.e.streamRows(c.scale, &x, &c.turnedOwn, 0, &product)
		c.e.pack(to, 1, product.T())
	}
}

// multiplyPairInPlace is multiplyPair without packing. If the pass is turned, so is the sum: see turnedSum.
func (c *contraction[T]) multiplyPairInPlace(t tile, p patch, pair tensor.Matrix[T], beta T, sum tensor.Matrix[T], room []T) {
	count, cols := c.u.strips(t)
	if c.turned() {
		turned, _ := padded(t.cols(), pair.Rows, room)
		c.e.pack(turned, 1, pair.T())
		to := turnedSum(sum).Block(p.first, 0, p.end-p.first, sum.Rows)
		for index := 0; index < count; index, beta = index+1, 1 {
			x, part := c.strip(t, index, p.first, p.end), turned.Block(index*cols, 0, cols, pair.Rows)
			c.e.streamRows(c.scale, &x, &part, beta, &to)
		}
		return
	}
	// The patch depends on the threads, so the steps, which decide the order of the sums, must not depend on it.
	to, steps := sum.Block(0, p.first, sum.Rows, p.end-p.first), c.e.streamSteps(sum.Rows, sum.Cols, c.u.strides[c.u.inner])
	for index := 0; index < count; index, beta = index+1, 1 {
		x, part := c.strip(t, index, p.first, p.end).T(), pair.Block(0, index*cols, pair.Rows, cols)
		c.e.streamDepth(c.scale, &part, &x, beta, &to, steps)
	}
}

// turnedSum lays the transpose of a sum over the same storage.
func turnedSum[T tensor.Float](sum tensor.Matrix[T]) tensor.Matrix[T] {
	return view(sum.Cols, sum.Rows, sum.Rows, 1, sum.Data)
}

// streamCalls returns the width of the panels of streamDepth for an m×n result, and the calls of a kernel that cover it.
// A kernel prefetches a line in each step, so a panel has no more vectors than there are tiles to fetch the next.
func (e *Engine[T]) streamCalls(m, n int) (width, calls int) {
	tiles := ceilDiv(m, e.table.Rows)
	width = min(e.block.nr, tiles*e.table.Lanes)
	return width, ceilDiv(n, width) * tiles
}

// streamSteps returns how many rows of B, which lie stride apart, streamDepth should take at a time.
func (e *Engine[T]) streamSteps(m, n, stride int) int {
	steps := e.table.Tiling.InPlaceSteps
	if stride == n { // narrow rows make up for it in number
		return max(steps, e.table.Tiling.RowsOfL2.Of(e.block.l2)/n)
	}
	_, calls := e.streamCalls(m, n) // a call prefetches within one row, so each row needs a whole number of them
	return calls / ceilDiv(calls, steps)
}

// streamDepth is multiply for a b that comes from memory. It takes so many of its rows at a time, and the kernels
// prefetch the next ones meanwhile.
func (e *Engine[T]) streamDepth(alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T], depth int) {
	m, n, k := c.Rows, c.Cols, a.Cols
	width, calls := e.streamCalls(m, n)
	height, tall, short := cutRows(m, e.table.Rows)
	for p := 0; p < k; p, beta = p+depth, 1 {
		steps := min(depth, k-p)
		var next prefetcher[T]
		if p+steps < k {
			next = newPrefetcher(b.Block(p+steps, 0, min(depth, k-p-steps), n))
			next.spread(calls, steps)
		}
		for j := 0; j < n; {
			cols, panel := min(width, e.panelWidth(n-j)), &b.Data[p*b.RowStride+j]
			for tile, i, rows := 0, 0, height; tile < tall+short; tile, i = tile+1, i+rows {
				if tile == tall {
					rows--
				}
				ahead, pace := next.advance(panel)
				e.tileKernel(rows, cols)(1, cols, steps, &a.Data[i*a.RowStride+p*a.ColStride], a.RowStride, a.ColStride,
					panel, b.RowStride, &c.Data[i*c.RowStride+j], c.RowStride, alpha, beta, ahead, pace)
			}
			j += cols
		}
	}
}
