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
			height, tall, short := cutRows(min(blockRows, m-i), t.Rows)
			ahead := e.dotsAhead(a)
			for j := 0; j < n; ahead = 0 {
				cols := e.panelVectors(n - j)
				t.Dots[height-1][cols-1](tall, steps, &a.Data[i*a.RowStride+p], a.RowStride, &right[j*colB], colB,
					&c.Data[i*c.RowStride+j*c.ColStride], c.RowStride, c.ColStride, alpha, beta, ahead)
				if i := i + tall*height; short > 0 {
					t.Dots[height-2][cols-1](short, steps, &a.Data[i*a.RowStride+p], a.RowStride, &right[j*colB], colB,
						&c.Data[i*c.RowStride+j*c.ColStride], c.RowStride, c.ColStride, alpha, beta, ahead)
				}
				j += cols
			}
		}
	}
}

// tilesPerCall bounds the work of one call of a narrow kernel, which cannot be preempted.
const tilesPerCall = 16

// dotsAhead returns the distance at which the rows of a are prefetched: one tile, or 0 if they are likely in cache.
func (e *Engine[T]) dotsAhead(a *tensor.Matrix[T]) int {
	if a.Rows*a.Cols <= e.block.l2 {
		return 0
	}
	return e.table.Rows * a.RowStride
}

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
