package kernels

import (
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// cacheLine is the most bytes to prefetch in one step of a kernel, which has one prefetch instruction.
	cacheLine = 64
	// B is read in place if so few tiles of rows use it, or if so many copies of it would fit in L2.
	inPlaceTiles, inPlaceCopies = 4, 16
	// A is cut into blocks of rows only if it holds more than so many MC×KC blocks: up to that it still stays in L2.
	uncutBlocks = 2
	// A is packed if its columns lie more than so many MC apart, since a block then uses little of each page it touches.
	farColumns = 2
	// gramStrips is the number of strips of a Gram matrix. Each computes its square on the diagonal whole, so this
	// many waste an eighth of the work.
	gramStrips = 8
)

// panelVectors returns how many of the remaining vectors the next panel takes. It never leaves a single one behind if
// it can help it, since a tile one vector wide has too few sums to keep the pipes busy.
func (e *Engine[T]) panelVectors(remaining int) int {
	const narrowest = 2
	if most := e.table.Vectors; remaining != most+1 || most <= narrowest {
		return min(remaining, most)
	}
	return remaining - narrowest
}

// multiply computes c ← alpha·a·b + beta·c on the calling worker, straight from the operands. The rows of c must be
// contiguous, and so must those of b unless it comes from inPanels. No size may be zero.
func (e *Engine[T]) multiply(alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	t, m, n, k := e.table, c.Rows, c.Cols, a.Cols
	depth, height := k, m
	if k > e.block.kc {
		depth = evenStep(k, e.block.kc, 1)
	}
	if m*depth > uncutBlocks*e.block.mc*e.block.kc {
		height = evenStep(m, e.block.mc*e.block.kc/depth, t.Rows)
	}
	for p := 0; p < k; p, beta = p+depth, 1 {
		steps := min(depth, k-p)
		for i := 0; i < m; i += height {
			// The rows go to tall tiles and, if they do not divide evenly, to short ones with one row less.
			rows := min(height, m-i)
			tiles := ceilDiv(rows, t.Rows)
			tall := ceilDiv(rows, tiles)
			short := tiles*tall - rows
			for j, vectors := 0, ceilDiv(n, t.Lanes); vectors > 0; {
				v := e.panelVectors(vectors)
				cols, kernels := v*t.Lanes, t.Whole
				if cols > n-j {
					cols, kernels = n-j, t.Ragged
				}
				start, stride := j, b.RowStride
				if stride == panelled {
					start, stride = j*k, v*t.Lanes
				}
				panel := &b.Data[start+p*stride]
				// While the first rows pass over one of the panels, they fetch what lies a panel further on.
				ahead, pace := start, 0
				if b.RowStride == panelled && i == 0 {
					ahead, pace = start+(k+p)*stride, min(ceilDiv(e.block.nr*precision.Bytes[T](), tiles), cacheLine)
				}
				for row, count, height := i, tiles-short, tall; row < i+rows; count, height = short, tall-1 {
					kernels[height-1][v-1](count, cols, steps, &a.Data[row*a.RowStride+p*a.ColStride], a.RowStride, a.ColStride,
						panel, stride, &c.Data[row*c.RowStride+j], c.RowStride, alpha, beta, &b.Data[min(ahead, len(b.Data)-1)], pace)
					row, ahead = row+count*height, ahead+count*steps*pace/precision.Bytes[T]()
				}
				j, vectors = j+cols, vectors-v
			}
		}
	}
}

// reservePacking makes room for a product with k steps and n columns.
func (e *Engine[T]) reservePacking(k, n int) {
	depth := min(k, e.block.kc)
	e.reserve(e.packed, paddedLen[T](depth, min(n, e.block.nc))+paddedLen[T](depth, e.block.mc))
}

// product is multiply for any a and b. It packs the blocks that are used often enough, or that multiply cannot read.
func (e *Engine[T]) product(worker int, alpha T, a, b tensor.Matrix[T], beta T, c tensor.Matrix[T]) {
	m, n, k := c.Rows, c.Cols, a.Cols
	depth, width := evenStep(k, e.block.kc, 1), evenStep(n, e.block.nc, e.block.nr)
	height := evenStep(m, e.block.mc, e.table.Rows)
	packB := b.ColStride != 1 || m > inPlaceTiles*e.table.Rows && k*b.RowStride > e.block.l2/inPlaceCopies
	packA := a.ColStride > farColumns*e.block.mc && n > e.block.nr
	for j := 0; j < n; j += width {
		cols := min(width, n-j)
		for p, beta := 0, beta; p < k; p, beta = p+depth, 1 {
			steps := min(depth, k-p)
			right := b.Block(p, j, steps, cols)
			_, room := padded(steps, cols, e.packed[worker])
			if packB {
				right = e.packPanels(e.packed[worker], 1, right)
			}
			for i := 0; i < m; i += height {
				rows := min(height, m-i)
				left, out := a.Block(i, p, rows, steps), c.Block(i, j, rows, cols)
				if packA {
					to, _ := padded(steps, rows, room)
					e.pack(to, 1, left.T())
					left = to.T()
				}
				e.multiply(alpha, &left, &right, beta, &out)
			}
		}
	}
}

// gemmJob is a batch of products that share a, each cut into a grid of blocks.
type gemmJob[T tensor.Float] struct {
	e            *Engine[T]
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
	g.e.product(worker, g.alpha, g.a.Block(i, 0, rows, g.a.Cols), b.Block(0, j, b.Rows, cols), g.beta, c.Block(i, j, rows, cols))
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
	e.reservePacking(g.a.Cols, n)
	e.gemm, e.madds = g, e.madds+work
	e.run(&e.gemm, batch*g.down*g.across, work)
	e.gemm = gemmJob[T]{}
}

// Gemm computes c ← alpha·a·b + beta·c, where a is m×k, b is k×n and c is m×n. With beta = 0, c is not read.
// The operands may have any strides; pass a.T() for a transpose. The rows or the columns of c must be contiguous.
func (e *Engine[T]) Gemm(alpha T, a, b tensor.Matrix[T], beta T, c tensor.Matrix[T]) {
	mustAgree(a.Rows == c.Rows && a.Cols == b.Rows && b.Cols == c.Cols, "Gemm")
	check(a, b, c)
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	if a.Cols == 0 {
		rescale(c, beta)
		return
	}
	if !contiguousRows(c) {
		a, b, c = b.T(), a.T(), c.T()
	}
	if !contiguousRows(c) {
		panic("kernels: the result of Gemm has neither contiguous rows nor contiguous columns")
	}
	e.runGemm(gemmJob[T]{alpha: alpha, beta: beta, a: a, b: b, c: c}, 1)
}

func contiguousRows[T tensor.Float](m tensor.Matrix[T]) bool { return m.ColStride == 1 || m.Cols == 1 }

// gramJob computes the upper triangle of Σ aᵀ·a over a batch of matrices, a strip of columns to a task.
type gramJob[T tensor.Float] struct {
	e                  *Engine[T]
	dst, a             tensor.Matrix[T]
	batch, step, width int
}

func (g *gramJob[T]) run(worker, task int) float64 {
	j := foldedOrder(task, ceilDiv(g.dst.Cols, g.width)) * g.width
	cols := min(g.width, g.dst.Cols-j)
	for i, beta := 0, T(0); i < g.batch; i, beta = i+1, 1 {
		a := g.a
		a.Data = a.Data[i*g.step:]
		g.e.product(worker, 1, a.Block(0, 0, a.Rows, j+cols).T(), a.Block(0, j, a.Rows, cols), beta, g.dst.Block(0, j, j+cols, cols))
	}
	return 0
}

// runGram fills the symmetric dst with the sum of aᵀ·a over a batch of matrices that lie step apart.
func (e *Engine[T]) runGram(dst, a tensor.Matrix[T], batch, step int) {
	if !contiguousRows(dst) {
		dst = dst.T()
	}
	if !contiguousRows(dst) {
		panic("kernels: a Gram matrix has neither contiguous rows nor contiguous columns")
	}
	n := dst.Cols
	width := roundUp(min(ceilDiv(n, gramStrips), e.block.nc), e.block.nr)
	e.reservePacking(a.Rows, width)
	e.gram = gramJob[T]{e, dst, a, batch, step, width}
	work := float64(batch) * float64(a.Rows) * float64(n) * float64(n+1) / 2
	e.madds += work
	e.run(&e.gram, ceilDiv(n, width), work)
	e.gram = gramJob[T]{}
	for j := width; j < n; j += width {
		cols := min(width, n-j)
		e.pack(dst.Block(j, 0, cols, j), 1, dst.Block(0, j, j, cols).T())
	}
}

// Gram computes the symmetric update dst ← aᵀ·a, where a is k×n and dst is n×n, in about half the work of
// [Engine.Gemm]. It fills both triangles. The rows or the columns of dst must be contiguous.
func (e *Engine[T]) Gram(dst, a tensor.Matrix[T]) {
	mustAgree(dst.Rows == a.Cols && dst.Cols == a.Cols, "Gram")
	check(dst, a)
	if a.Rows == 0 || a.Cols == 0 {
		rescale(dst, 0)
		return
	}
	e.runGram(dst, a, 1, 0)
}
