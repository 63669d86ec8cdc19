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

// streamable reports whether a tensor of so many entries, which is scaled as it is read, may be read in place.
func (e *Engine[T]) streamable(entries int, scale float64) bool {
	const safeBits = 40 // the scale is applied after a sum, which must not overflow or underflow before that
	return entries >= e.table.Tiling.InPlaceL2s*e.block.l2 && math.Abs(math.Log2(scale)) <= safeBits
}

// readsInPlace reports whether a route over a streamable tensor does so.
func (e *Engine[T]) readsInPlace(r route) bool {
	rules := &e.table.Tiling
	if r.rows() > rules.InPlaceRows {
		return false
	}
	if n := r.shape[r.own]; r.strides[r.own] == 1 {
		return n >= rules.InPlaceRun && n*r.rows() <= e.block.l2/blockOfL2 // the own core must stay in cache
	}
	_, cols := r.strips(r.tile(0, 0))
	return r.strides[r.inner] == 1 && cols >= rules.InPlaceRun
}

// alongSum reports whether the tensor's runs lie along the sum of the route's product.
func (r route) alongSum() bool { return r.paired() != (r.strides[r.own] == 1) }

// turned reports whether the current pass reads in place with runs along the sum.
func (c *contraction[T]) turned() bool { return c.inPlace && c.route.alongSum() }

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

// stripAfter returns the strip that is read after the given one of t, which may be the first of the next tile.
func (c *contraction[T]) stripAfter(t, next tile, index, first, end int) tensor.Matrix[T] {
	if count, _ := c.route.strips(t); index+1 < count {
		return c.strip(t, index+1, first, end)
	}
	return c.strip(next, 0, first, end)
}

// turn returns the transpose of m, which stays valid until the next call.
func (c *contraction[T]) turn(m tensor.Matrix[T]) tensor.Matrix[T] {
	c.turnedSpace = c.e.grown(c.turnedSpace, paddedLen[T](m.Cols, m.Rows))
	to, _ := padded(m.Cols, m.Rows, c.turnedSpace)
	c.e.pack(to, 1, m.T())
	return to
}

// contractInPlace is contractOwn without packing. It ends by prefetching the start of the next tile.
func (c *contraction[T]) contractInPlace(t, next tile, into, room []T) {
	partial, _ := onTile(c.u, t, into)
	count, cols := c.u.strips(t)
	for index := range count {
		x, to := c.strip(t, index, 0, c.own.Cols), partial.Block(0, index*cols, partial.Rows, cols)
		if !c.turned() {
			c.e.streamDepth(c.scale, &c.own, &x, 0, &to, c.e.streamSteps(to.Rows, cols, x.RowStride), c.stripAfter(t, next, index, 0, c.own.Cols))
			continue
		}
		x = x.T()
		product, _ := padded(cols, partial.Rows, room)
		c.e.streamRows(c.scale, &x, &c.turnedOwn, 0, &product)
		c.e.pack(to, 1, product.T())
	}
}

// multiplyPairInPlace is multiplyPair without packing. If the pass is turned, so is the sum: see turnedSum.
func (c *contraction[T]) multiplyPairInPlace(t, next tile, p patch, pair tensor.Matrix[T], beta T, sum tensor.Matrix[T], room []T) {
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
		c.e.streamDepth(c.scale, &part, &x, beta, &to, steps, c.stripAfter(t, next, index, p.first, p.end).T())
	}
}

// turnedSum lays the transpose of a sum over the same storage.
func turnedSum[T tensor.Float](sum tensor.Matrix[T]) tensor.Matrix[T] {
	return view(sum.Cols, sum.Rows, sum.Rows, 1, sum.Data)
}
