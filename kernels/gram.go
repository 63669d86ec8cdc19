package kernels

import (
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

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

// gramJob computes the upper triangle of Σ aᵀ·a over a batch of matrices.
//
// Their rows are taken in chunks: a piece of one matrix, or several whole ones. The chunks are dealt to parts, each
// with a sum of its own, and the triangle is cut into square blocks. A task is one block of one part. Chunks and parts
// decide the order of the sums, so only the blocks may depend on the threads.
type gramJob[T tensor.Float] struct {
	e           *Engine[T]
	dst, a      tensor.Matrix[T]
	batch, step int
	byDots      bool // inner products of the columns in place, or else the main tile

	depth         int // the rows that a chunk takes of one matrix
	together      int // the matrices in a chunk
	chunks, parts int
	side, blocks  int
	partials      []T // the sums of all parts but the first, kept from one job to the next
}

// runGram fills the symmetric dst with the sum of aᵀ·a over a batch of matrices that lie step apart. If there are
// several, they must be the slabs of a tensor: dense, with contiguous columns, and one after another.
func (e *Engine[T]) runGram(dst, a tensor.Matrix[T], batch, step int) {
	if !contiguousRows(&dst) {
		dst = dst.T()
	}
	if !contiguousRows(&dst) {
		panic("kernels: a Gram matrix has neither contiguous rows nor contiguous columns")
	}
	g, n := &e.gram, dst.Cols
	work := float64(batch) * float64(a.Rows) * float64(n) * float64(n+1) / 2
	*g = gramJob[T]{e: e, dst: dst, a: a, batch: batch, step: step, partials: g.partials}
	g.cut(work)
	g.partials = e.grown(g.partials, (g.parts-1)*paddedLen[T](n, n))
	if !g.inPlace() {
		e.reserve(e.packed, min(g.blocks, 2)*g.packedLen())
	}
	e.madds += work
	e.run(g, g.parts*g.blocks, work)
	g.addParts()
	e.mirror(dst, g.square())
	*g = gramJob[T]{partials: g.partials}
}

// cut chooses the kernel, the chunks, the parts and the blocks.
func (g *gramJob[T]) cut(work float64) {
	e, rules, k, n := g.e, &g.e.table.Gram, g.a.Rows, g.a.Cols
	g.byDots = g.a.RowStride == 1 && n <= rules.DotVectors*e.table.Lanes && k >= rules.DotSteps*n
	g.side = evenStep(n, max(e.block.kc, e.block.nr), e.block.nr)
	depth := min(max(rules.ChunkOfL2.Of(e.block.l2)/min(g.side, n), rules.LeastDepth), e.block.kc)
	if g.byDots {
		g.side, depth = n, e.table.Narrow.Run
	}
	g.depth, g.together = min(evenStep(k, depth, e.table.Lanes), k), 1
	if !g.byDots {
		g.together = evenStep(g.batch, max(depth/k, 1), 1)
	}
	g.chunks = ceilDiv(g.batch, g.together) * ceilDiv(k, g.depth)
	g.parts = max(min(g.chunks, e.shares(work)/rules.TasksInPart, e.block.l2/paddedLen[T](n, n), rules.MostParts), 1)

	g.blocks = triangular(ceilDiv(n, g.side))
	for !g.byDots && g.parts < e.Threads() && g.parts*g.blocks < e.freeShares(work) && g.side > e.block.nr {
		g.side = roundUp(g.side/2, e.block.nr)
		g.blocks = triangular(ceilDiv(n, g.side))
	}
}

func triangular(n int) int { return n * (n + 1) / 2 }

// inPlace reports whether the kernels read the matrix where it lies. Rows one panel wide gain nothing from a copy.
func (g *gramJob[T]) inPlace() bool {
	return g.byDots || g.batch == 1 && g.a.ColStride == 1 && g.a.Cols <= g.e.block.nr
}

// packedLen is the room for a chunk of one block's columns, and for the rows that packMatrix may write past it.
func (g *gramJob[T]) packedLen() int {
	return paddedLen[T](g.together*g.depth+g.e.table.Group, min(g.side, g.a.Cols))
}

// square returns the side of the squares along the diagonal that the tasks compute whole.
func (g *gramJob[T]) square() int {
	if g.byDots {
		return g.e.table.Vectors
	}
	return g.e.table.Lanes
}

// sum returns the matrix in which a part adds up its chunks.
func (g *gramJob[T]) sum(part int) tensor.Matrix[T] {
	if part == 0 {
		return g.dst
	}
	n := g.dst.Cols
	sum, _ := padded(n, n, g.partials[(part-1)*paddedLen[T](n, n):])
	return sum
}

// chunk returns some columns of a chunk's first matrix, and the number of its matrices.
func (g *gramJob[T]) chunk(index, j, cols int) (first tensor.Matrix[T], count int) {
	pieces := ceilDiv(g.a.Rows, g.depth)
	matrix, p := index/pieces*g.together, index%pieces*g.depth
	first = g.a
	first.Data = first.Data[matrix*g.step:]
	return first.Block(p, j, min(g.depth, first.Rows-p), cols), min(g.together, g.batch-matrix)
}

func (g *gramJob[T]) run(worker, task int) float64 {
	part, down, across := task/g.blocks, task%g.blocks, 0
	for down > across {
		across++
		down -= across
	}
	i, j, n := down*g.side, across*g.side, g.a.Cols
	out := g.sum(part).Block(i, j, min(g.side, n-i), min(g.side, n-j))
	first, end := parallel.Span(g.chunks, g.parts, part)
	for index, beta := first, T(0); index < end; index, beta = index+1, 1 {
		if g.byDots {
			columns, _ := g.chunk(index, 0, n)
			g.e.dotTriangle(&columns, beta, &out)
			continue
		}
		right := g.packChunk(worker, 0, index, j, out.Cols)
		left := right
		if i != j {
			left = g.packChunk(worker, 1, index, i, out.Rows)
		}
		var next prefetcher[T]
		if index+1 < g.chunks && !g.inPlace() {
			next = g.prefetcherFor(index+1, j, out.Cols)
		}
		g.e.gramBlock(&left, &right, beta, &out, i == j, &next)
	}
	return 0
}

// packChunk returns some columns of a chunk as one matrix with contiguous rows, in one of a worker's two slots.
func (g *gramJob[T]) packChunk(worker, slot, index, j, cols int) tensor.Matrix[T] {
	from, count := g.chunk(index, j, cols)
	if g.inPlace() {
		return from
	}
	e, rows := g.e, from.Rows
	to, _ := padded(count*rows+e.table.Group, cols, e.packed[worker][slot*g.packedLen():])
	if g.gathers() {
		for p := range rows {
			gather(to.Block(p*count, 0, count, cols), 1, view(count, cols, g.step, from.ColStride, from.Data[p:]))
		}
	} else {
		for matrix := range count {
			g.packMatrix(to.Data[matrix*rows*to.RowStride:], to.RowStride, &from, matrix)
		}
	}
	to.Rows = count * rows
	return to
}

// gathers reports whether the slabs are too small to transpose one by one. A chunk then holds the first row of each,
// the second of each, and so on.
func (g *gramJob[T]) gathers() bool {
	t, k, n := g.e.table, g.a.Rows, g.a.Cols
	return g.together > k && (n < t.Lanes || n*k < t.Gram.LeastSlab)
}

// packMatrix packs the part of a chunk that lies so many matrices after the first. A short fibre is read on into the
// next, for Transpose to move whole groups. The rows too many are overwritten by the next matrix, or left unused.
func (g *gramJob[T]) packMatrix(to []T, stride int, first *tensor.Matrix[T], matrix int) {
	rows, cols, from := first.Rows, first.Cols, first.Data[matrix*g.step:]
	if whole := roundUp(rows, g.e.table.Group); g.together > 1 && (cols-1)*first.ColStride+whole <= len(from) {
		rows = whole
	}
	g.e.pack(view(rows, cols, stride, 1, to), 1, view(rows, cols, first.RowStride, first.ColStride, from))
}

// prefetcherFor returns a prefetcher of some columns of a chunk.
func (g *gramJob[T]) prefetcherFor(index, j, cols int) prefetcher[T] {
	first, count := g.chunk(index, j, cols)
	if count > 1 {
		first = view(count, cols*first.Rows, g.step, 1, first.Data)
	}
	return newPrefetcher(first)
}

// gramBlock sets c ← leftᵀ·right + beta·c, and prefetches the next chunk meanwhile. On the diagonal it leaves
// out the vectors that lie below it.
func (e *Engine[T]) gramBlock(left, right *tensor.Matrix[T], beta T, c *tensor.Matrix[T], diagonal bool, next *prefetcher[T]) {
	t := e.table
	tiles := ceilDiv(c.Rows, t.Rows) * ceilDiv(c.Cols, e.block.nr)
	if diagonal {
		tiles = ceilDiv(tiles, 2)
	}
	next.spread(tiles, left.Rows)
	for j, end := 0, 0; j < c.Cols; j = end {
		end = j + e.panelWidth(c.Cols-j)
		rows := c.Rows
		if diagonal {
			rows = end
		}
		// Tiles of the full height meet the diagonal where vectors start. Of just two, though, one could be too low.
		most := t.Rows
		if rows < 2*t.Rows {
			most, _, _ = cutRows(rows, t.Rows)
		}
		for i := 0; i < rows; {
			height, from, above := min(most, rows-i), j, rows
			if diagonal {
				from, above = max(j, i&-t.Lanes), min(j+t.Lanes, rows)
			}
			count := 1
			if next.finished() {
				count = max((above-i)/height, 1)
			}
			ahead, pace := next.advance(&left.Data[0], 1)
			e.tileKernel(height, end-from)(count, end-from, left.Rows, &left.Data[i], 1, left.RowStride,
				&right.Data[from], right.RowStride, &c.Data[i*c.RowStride+from], c.RowStride, 1, beta, ahead, pace)
			i += count * height
		}
	}
}

// dotTriangle sets the upper triangle of c ← aᵀ·a + beta·c by inner products. The columns of a must be contiguous.
func (e *Engine[T]) dotTriangle(a *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	for j, most := 0, e.table.Vectors; j < c.Cols; j += most {
		cols := min(most, c.Cols-j)
		e.dotColumn(j+cols, cols, a.Rows, 1, a.Data, a.ColStride, &a.Data[j*a.ColStride], a.ColStride, beta, c.Data[j:], c.RowStride, 1)
	}
}

// addParts adds the other parts' sums to the first, in order.
func (g *gramJob[T]) addParts() {
	n, square := g.dst.Cols, g.square()
	for part := 1; part < g.parts; part++ {
		sum := g.sum(part)
		for i := range n {
			j := i - i%square
			g.e.table.Axpby(n-j, 1, &sum.Data[i*sum.RowStride+j], 1, &g.dst.Data[i*g.dst.RowStride+j])
		}
	}
}

// mirror copies the upper triangle of c to the lower one, but for the squares of the given side along the diagonal.
func (e *Engine[T]) mirror(c tensor.Matrix[T], square int) {
	n := c.Cols
	if n <= square {
		return
	}
	half := roundUp(n/2, square)
	e.Copy(c.Block(half, 0, n-half, half), 1, c.Block(0, half, half, n-half).T())
	e.mirror(c.Block(0, 0, half, half), square)
	e.mirror(c.Block(half, half, n-half, n-half), square)
}
