package kernels

import (
	"math/bits"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/tensor"
)

// vectorsFor returns the number of vectors that hold n entries. It shifts, since a division shows in a small product.
func (e *Engine[T]) vectorsFor(n int) int {
	return (n-1)>>(bits.TrailingZeros(uint(e.table.Lanes))&63) + 1
}

// tileKernel returns the kernel for a tile of rows×cols entries.
func (e *Engine[T]) tileKernel(rows, cols int) backend.Product[T] {
	grid := e.table.Whole
	if cols&(e.table.Lanes-1) != 0 {
		grid = e.table.Ragged
	}
	return grid[rows-1][e.vectorsFor(cols)-1]
}

// panelWidth returns how many of the remaining columns the next panel takes.
func (e *Engine[T]) panelWidth(remaining int) int {
	return min(e.panelVectors(e.vectorsFor(remaining))*e.table.Lanes, remaining)
}

// cutRows cuts m rows into the fewest tiles of at most so many: tall ones of the given height, and short ones with one
// row less. The rows must fit 32 bits, in which division is quick.
func cutRows(m, most int) (height, tall, short int) {
	if m <= most {
		return m, 1, 0
	}
	tiles := uint32(m+most-1) / uint32(most)
	height = int((uint32(m) + tiles - 1) / tiles)
	short = int(tiles)*height - m
	return height, int(tiles) - short, short
}

// smallProduct is product for operands that need no blocking, with as little as possible before the first multiply.
func (e *Engine[T]) smallProduct(worker int, alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	m, n, k := c.Rows, c.Cols, a.Cols
	right, rowB := b.Data, b.RowStride
	if e.packsB(m, b) {
		to, _ := padded(k, n, e.packed[worker])
		e.pack(to, 1, *b)
		right, rowB = to.Data, to.RowStride
	}
	height, tall, short := cutRows(m, e.table.Rows)
	for j := 0; j < n; {
		cols, panel := e.panelWidth(n-j), &right[j]
		e.tileKernel(height, cols)(tall, cols, k, &a.Data[0], a.RowStride, a.ColStride,
			panel, rowB, &c.Data[j], c.RowStride, alpha, beta, panel, 0)
		if i := tall * height; short > 0 {
			e.tileKernel(height-1, cols)(short, cols, k, &a.Data[i*a.RowStride], a.RowStride, a.ColStride,
				panel, rowB, &c.Data[i*c.RowStride+j], c.RowStride, alpha, beta, panel, 0)
		}
		j += cols
	}
}

// edgedProduct is smallProduct that leaves the columns past the last whole vector to dotProduct, since the main tile
// would spend a whole vector on them. It narrows b and c as it goes.
func (e *Engine[T]) edgedProduct(worker int, alpha T, a, b *tensor.Matrix[T], beta T, c *tensor.Matrix[T]) {
	rest := c.Cols & (e.table.Lanes - 1)
	whole := c.Cols - rest
	b.Cols, c.Cols = whole, whole
	e.smallProduct(worker, alpha, a, b, beta, c)
	if rest > 0 {
		b.Cols, c.Cols, b.Data, c.Data = rest, rest, b.Data[whole*b.ColStride:], c.Data[whole:]
		e.dotProduct(worker, alpha, a, b, beta, c)
	}
}
