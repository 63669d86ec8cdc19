package kernels

import (
	"github.com/tripledecomp/triple/internal/precision"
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
			rows := min(height, m-i)
			tallest, tall, short := cutRows(rows, t.Rows)
			for j, vectors := 0, e.vectorsFor(n); vectors > 0; {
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
					ahead, pace = start+(k+p)*stride, min(ceilDiv(e.block.nr*precision.Bytes[T](), tall+short), cacheLine)
				}
				for row, count, height := i, tall, tallest; row < i+rows; count, height = short, tallest-1 {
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
	packB := e.packsB(m, &b)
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
			if e.streams(m, depth, width) {
				left, out := a.Block(0, p, m, steps), c.Block(0, j, m, cols)
				e.streamRows(alpha, &left, &right, beta, &out)
				continue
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

// packsB reports whether b is copied before it multiplies m rows.
func (e *Engine[T]) packsB(m int, b *tensor.Matrix[T]) bool {
	return !contiguousRows(b) || m > inPlaceTiles*e.table.Rows && b.Rows*b.RowStride > e.block.l2/inPlaceCopies
}
