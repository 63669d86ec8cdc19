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

// updateProduct computes c ← alpha·a·b + beta·c by updates of low rank. The rows of b must be contiguous, and either a
// must have few columns and c contiguous rows, or c must have few rows.
func (e *Engine[T]) updateProduct(worker int, alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	t, m, n, k := e.table, c.Rows, c.Cols, a.Cols
	blockRows := tilesPerCall * t.Rows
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
			for p, beta := 0, beta; p < k; p, beta = p+t.Rows, 1 {
				t.Update[min(t.Rows, k-p)-1](min(blockRows, m-i), cols, &a.Data[i*a.RowStride+p*a.ColStride], a.RowStride, a.ColStride,
					&b.Data[p*b.RowStride+j], b.RowStride, &out[i*rowC], rowC, alpha, beta)
			}
		}
		if !contiguousRows(c) {
			e.pack(c.Block(0, j, m, cols), 1, view(m, cols, rowC, 1, out))
		}
	}
}
