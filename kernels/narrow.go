package kernels

import "github.com/tripledecomp/triple/tensor"

// dotProduct computes c ← alpha·a·b + beta·c by inner products. The rows of a must be contiguous, and b must be narrow.
func (e *Engine[T]) dotProduct(worker int, alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	t, m, n, k := e.table, c.Rows, c.Cols, a.Cols
	// The rows of a block stay in L1 for every pass after the first.
	blockRows := t.Rows
	if n <= t.Vectors {
		blockRows *= tilesPerCall
	}
	for p := 0; p < k; p, beta = p+t.Narrow.Run, 1 {
		steps := min(t.Narrow.Run, k-p)
		right, colB := b.Data[p*b.RowStride:], b.ColStride
		if !contiguousCols(b) {
			to, _ := padded(n, steps, e.packed[worker])
			e.pack(to, 1, b.Block(p, 0, steps, n).T())
			right, colB = to.Data, to.RowStride
		}
		if n == 1 && steps >= t.Narrow.SpacedLength && e.inL3(m*k) {
			e.spacedDots(m, steps, alpha, a.Data[p:], a.RowStride, &right[0], beta, c)
			continue
		}
		for i := 0; i < m; i += blockRows {
			for j := 0; j < n; {
				cols := e.panelVectors(n - j)
				e.dotColumn(min(blockRows, m-i), cols, steps, alpha, a.Data[i*a.RowStride+p:], a.RowStride, &right[j*colB], colB,
					beta, c.Data[i*c.RowStride+j*c.ColStride:], c.RowStride, c.ColStride)
				j += cols
			}
		}
	}
}

// dotColumn runs Dots down a column of tiles with m rows in all.
func (e *Engine[T]) dotColumn(m, cols, k int, alpha T, a []T, rowA int, b *T, rowB int, beta T, c []T, rowC, colC int) {
	height, tall, short := cutRows(m, e.table.Rows)
	e.table.Dots[height-1][cols-1](tall, k, &a[0], rowA, b, rowB, &c[0], rowC, colC, alpha, beta)
	if i := tall * height; short > 0 {
		e.table.Dots[height-2][cols-1](short, k, &a[i*rowA], rowA, b, rowB, &c[i*rowC], rowC, colC, alpha, beta)
	}
}

// tilesPerCall bounds the work of one call of a narrow kernel, which cannot be preempted.
const tilesPerCall = 16

// inL3 reports whether a matrix that spans so many entries is likely to come from L3. The narrow kernels then read a
// few rows that lie far apart, and next the rows after those, so that the hardware's prefetching never starts anew.
func (e *Engine[T]) inL3(span int) bool {
	return span > e.block.l2 && span <= e.table.Narrow.SpacedL2s*e.block.l2
}

// spacedDots is dotColumn for one column, with the rows of each tile spread evenly over a.
func (e *Engine[T]) spacedDots(m, k int, alpha T, a []T, rowA int, b *T, beta T, c *tensor.Matrix[T]) {
	passes := ceilDiv(m, e.table.Narrow.SpacedRows)
	for i := range passes {
		e.table.Dots[ceilDiv(m-i, passes)-1][0](1, k, &a[i*rowA], passes*rowA, b, 0,
			&c.Data[i*c.RowStride], passes*c.RowStride, 0, alpha, beta)
	}
}

// updateProduct computes c ← alpha·a·b + beta·c by updates of low rank. The rows of b must be contiguous, and either a
// must have few columns and c contiguous rows, or c must have few rows.
func (e *Engine[T]) updateProduct(worker int, alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	t, m, n, k := e.table, c.Rows, c.Cols, a.Cols
	blockRows := tilesPerCall * t.Rows
	// Pass p takes the steps p, p+passes, p+2·passes and so on. The stride of b, unlike its width, is the same in every
	// task, and so the order of the sums is too.
	passes := ceilDiv(k, t.Rows)
	if e.inL3(k * b.RowStride) {
		passes = ceilDiv(k, t.Narrow.SpacedRows)
	}
	depth := ceilDiv(k, passes)
	for j := 0; j < n; j += t.Narrow.Run {
		cols := min(t.Narrow.Run, n-j)
		out, rowC := c.Data[j*c.ColStride:], c.RowStride
		if !contiguousRows(c) {
			to, _ := padded(m, cols, e.packed[worker])
			if beta != 0 {
				e.pack(to, 1, c.Block(0, j, m, cols))
			}
			out, rowC = to.Data, to.RowStride
		}
		for i := 0; i < m; i += blockRows {
			for p, beta := 0, beta; p < passes; p, beta = p+1, 1 {
				steps := depth
				if p+(depth-1)*passes >= k {
					steps--
				}
				t.Update[steps-1](min(blockRows, m-i), cols, &a.Data[i*a.RowStride+p*a.ColStride], a.RowStride, passes*a.ColStride,
					&b.Data[p*b.RowStride+j], passes*b.RowStride, &out[i*rowC], rowC, alpha, beta)
			}
		}
		if !contiguousRows(c) {
			e.pack(c.Block(0, j, m, cols), 1, view(m, cols, rowC, 1, out))
		}
	}
}
