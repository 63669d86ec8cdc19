package kernels

import (
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// Gemm computes c ← alpha·a·b + beta·c, where a is m×k, b is k×n and c is m×n. With beta = 0, c is not read.
// The operands may have any strides; pass a.T() for a transpose. The rows or the columns of c must be contiguous.
func (e *Engine[T]) Gemm(alpha T, a, b tensor.Matrix[T], beta T, c tensor.Matrix[T]) {
	mustAgree(a.Rows == c.Rows && a.Cols == b.Rows && b.Cols == c.Cols, "Gemm")
	if !plainlyValid(&a) || !plainlyValid(&b) || !plainlyValid(&c) {
		check(a, b, c)
		if c.Rows == 0 || c.Cols == 0 {
			return
		}
		if a.Cols == 0 {
			rescale(c, beta)
			return
		}
	}
	m, n, k := c.Rows, c.Cols, a.Cols
	// Where one call of a kernel does everything, even the choice of a method would take a fair part of the time.
	if max(m, k) <= e.table.Narrow.Tiny && n <= e.block.nr && b.ColStride == 1 && c.ColStride == 1 {
		if height, tall, short := cutRows(m, e.table.Rows); short == 0 {
			e.madds += float64(m * n * k)
			panel := &b.Data[0]
			e.tileKernel(height, n)(tall, n, k, &a.Data[0], a.RowStride, a.ColStride,
				panel, b.RowStride, &c.Data[0], c.RowStride, alpha, beta, panel, 0)
			return
		}
	}
	if !contiguousRows(&c) {
		transposeProduct(&a, &b, &c)
		if !contiguousRows(&c) {
			panic("kernels: the result of Gemm has neither contiguous rows nor contiguous columns")
		}
	}
	work := float64(m) * float64(n) * float64(k)
	method := e.chooseMethod(&a, &b, &c)
	if e.shared(work) {
		e.runGemm(gemmJob[T]{method: method, alpha: alpha, beta: beta, a: a, b: b, c: c}, 1)
		return
	}
	e.madds += work
	e.reserveFor(method, &b, &c)
	e.compute(method, 0, alpha, &a, &b, beta, &c)
}

// plainlyValid is a quick form of check. It passes only a matrix that has entries, and whose sizes and strides are too
// small for their products to wrap around.
func plainlyValid[T tensor.Float](m *tensor.Matrix[T]) bool {
	i, j, down, across := uint64(m.Rows-1), uint64(m.Cols-1), uint64(m.RowStride), uint64(m.ColStride)
	return i|j|down|across < 1<<30 && i*down+j*across < uint64(len(m.Data))
}

func contiguousRows[T tensor.Float](m *tensor.Matrix[T]) bool { return m.ColStride == 1 || m.Cols == 1 }

func contiguousCols[T tensor.Float](m *tensor.Matrix[T]) bool { return m.RowStride == 1 || m.Rows == 1 }

// transposeProduct turns c = a·b into cᵀ = bᵀ·aᵀ. It moves one field at a time, since a copy of a whole matrix has to
// wait for the stores that have just made it.
func transposeProduct[T tensor.Float](a, b, c *tensor.Matrix[T]) {
	a.Rows, b.Cols = b.Cols, a.Rows
	a.RowStride, b.ColStride = b.ColStride, a.RowStride
	a.ColStride, b.RowStride = b.RowStride, a.ColStride
	a.Data, b.Data = b.Data, a.Data
	c.Rows, c.Cols = c.Cols, c.Rows
	c.RowStride, c.ColStride = c.ColStride, c.RowStride
}

// method is a way to compute a product. It is chosen for the whole product, whatever the threads, since it decides the
// order of the sums.
type method int

const (
	byTiles        method = iota // the main tile, on blocks that fit the caches
	bySmallTiles                 // the same sums, for operands that are one such block
	byTilesAndDots               // small tiles on the whole vectors, and inner products for a few columns that are left over
	byDots                       // inner products of the rows of A with a few columns
	byUpdates                    // multiples of a few rows of B at a time, added to whole rows of C
)

// chooseMethod takes a product whose c has contiguous rows. It transposes the product if the method needs that.
func (e *Engine[T]) chooseMethod(a, b, c *tensor.Matrix[T]) method {
	m, n, k, rules := c.Rows, c.Cols, a.Cols, &e.table.Narrow
	if few := min(m, n); k >= rules.DotSteps*few && (few == 1 || few*rules.DotVectorShare <= e.table.Lanes) {
		if n == few && a.ColStride == 1 && (contiguousCols(b) || m >= rules.DotRows) {
			return byDots
		}
		if m == few && b.RowStride == 1 && (contiguousRows(a) || n >= rules.DotRows) {
			transposeProduct(a, b, c)
			return byDots
		}
	}
	if n >= rules.UpdateLength && b.ColStride == 1 && (k <= rules.UpdateRank || e.updatesRows(m, k*n)) {
		return byUpdates
	}
	if m >= rules.UpdateLength && a.RowStride == 1 && (k > rules.UpdateRank || c.RowStride == 1) && e.updatesRows(n, k*m) {
		transposeProduct(a, b, c)
		return byUpdates
	}
	if most := e.block.l2 / inPlaceCopies; k <= e.block.kc && max(m*k, k*n, m*n) <= most {
		if a.ColStride == 1 && e.edgePays(m, n, k) {
			return byTilesAndDots
		}
		return bySmallTiles
	}
	return byTiles
}

// edgePays reports whether Dots is the better kernel for the columns past the last whole vector of a small product.
func (e *Engine[T]) edgePays(m, n, k int) bool {
	rules, rest := &e.table.Narrow, n&(e.table.Lanes-1)
	return m >= rules.EdgeSide && k >= rules.EdgeSide+rest*rules.DotSteps &&
		rest > 0 && rest < n && rest*rules.EdgeVectorShare <= e.table.Lanes
}

// updatesRows reports whether Update is the better kernel for so few rows times a matrix of so many entries. It reads
// the matrix in order, but once for each row, so with a second row it wins only if the matrix comes from afar.
func (e *Engine[T]) updatesRows(rows, entries int) bool {
	return rows == 1 || rows <= e.table.Narrow.UpdateRows && entries > e.block.l2
}

// reserveFor makes room for whatever a method packs.
func (e *Engine[T]) reserveFor(method method, b, c *tensor.Matrix[T]) {
	switch {
	case method == byTiles:
		e.reservePacking(b.Rows, c.Cols)
	case method == byTilesAndDots:
		e.reserve(e.packed, max(paddedLen[T](b.Rows, b.Cols), paddedLen[T](e.table.Lanes, b.Rows)))
	case method == bySmallTiles && e.packsB(c.Rows, b):
		e.reserve(e.packed, paddedLen[T](b.Rows, b.Cols))
	case method == byDots && !contiguousCols(b):
		e.reserve(e.packed, paddedLen[T](c.Cols, min(b.Rows, e.table.Narrow.Run)))
	case method == byUpdates && !contiguousRows(c):
		e.reserve(e.packed, paddedLen[T](c.Rows, min(c.Cols, e.table.Narrow.Run)))
	}
}

// compute does a product, or a block of one, on the calling worker.
func (e *Engine[T]) compute(method method, worker int, alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	switch method {
	case bySmallTiles:
		e.smallProduct(worker, alpha, a, b, beta, c)
	case byTilesAndDots:
		e.edgedProduct(worker, alpha, a, b, beta, c)
	case byDots:
		e.dotProduct(worker, alpha, a, b, beta, c)
	case byUpdates:
		e.updateProduct(worker, alpha, a, b, beta, c)
	default:
		e.product(worker, alpha, *a, *b, beta, *c)
	}
}

// gemmJob is a batch of products that share a, each cut into a grid of blocks.
type gemmJob[T tensor.Float] struct {
	e            *Engine[T]
	method       method
	alpha, beta  T
	a, b, c      tensor.Matrix[T]
	stepB, stepC int // from one product of the batch to the next
	down, across int
}

func (g *gemmJob[T]) run(worker, task int) float64 {
	batch, task := task/(g.down*g.across), task%(g.down*g.across)
	b, c := g.b, g.c
	b.Data, c.Data = b.Data[batch*g.stepB:], c.Data[batch*g.stepC:]
	i, rows := unitSpan(c.Rows, g.e.table.Rows, g.down, task/g.across)
	j, cols := unitSpan(c.Cols, g.e.table.Lanes, g.across, task%g.across)
	left, right, out := g.a.Block(i, 0, rows, g.a.Cols), b.Block(0, j, b.Rows, cols), c.Block(i, j, rows, cols)
	g.e.compute(g.method, worker, g.alpha, &left, &right, g.beta, &out)
	return 0
}

// unitSpan cuts n into parts at multiples of unit, and returns the start and the size of one.
func unitSpan(n, unit, parts, part int) (start, size int) {
	first, end := parallel.Span(ceilDiv(n, unit), parts, part)
	return first * unit, min(end*unit, n) - first*unit
}

// runGemm cuts each product of the batch where the blocks stay nearest to square, and runs them all.
func (e *Engine[T]) runGemm(g gemmJob[T], batch int) {
	m, n := g.c.Rows, g.c.Cols
	work := float64(batch) * float64(m) * float64(n) * float64(g.a.Cols)
	g.e, g.down, g.across = e, 1, 1
	for want := e.freeShares(work); batch*g.down*g.across < want; {
		if m/g.down >= n/g.across && m/g.down >= 2*e.table.Rows {
			g.down *= 2
		} else if n/g.across >= 2*e.block.nr {
			g.across *= 2
		} else {
			break
		}
	}
	e.reserveFor(g.method, &g.b, &g.c)
	e.gemm, e.madds = g, e.madds+work
	e.run(&e.gemm, batch*g.down*g.across, work)
	e.gemm = gemmJob[T]{}
}
