package kernels

import (
	"fmt"
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// PivotError reports a matrix that is not positive definite to working precision.
type PivotError struct {
	Index int     // the row at which the Cholesky factorisation stopped
	Value float64 // its pivot: not positive, or not finite
}

func (e *PivotError) Error() string {
	return fmt.Sprintf("the matrix is not positive definite: pivot %d is %g", e.Index, e.Value)
}

// choleskyBlock is the number of rows that are factored before the rest of the matrix is updated with them.
// Every back end's tile height and tile width divide it.
const choleskyBlock = 96

// cholesky is G + λI = L·U with U = Lᵀ. Both are kept, row by row, so that both substitutions read memory in order.
// Their diagonals hold reciprocals, and what lies across the diagonal is scratch.
type cholesky[T tensor.Float] struct {
	e            *Engine[T]
	space        []T
	lower, upper tensor.Matrix[T]
	first, end   int  // the rows of the current block
	updating     bool // which of its two jobs is running
}

// factor reads the upper triangle of gram.
func (c *cholesky[T]) factor(gram tensor.Matrix[T], lambda T) error {
	e, n := c.e, gram.Rows
	c.space = e.grown(c.space, 2*paddedLen[T](n, n))
	var rest []T
	c.upper, rest = padded(n, n, c.space)
	c.lower, _ = padded(n, n, rest)
	c.load(gram, lambda)
	for c.first = 0; c.first < n; c.first = c.end {
		c.end = min(c.first+choleskyBlock, n)
		if err := c.factorBlock(); err != nil {
			return err
		}
		if left := n - c.end; left > 0 {
			panels := ceilDiv(left, e.block.nr)
			c.updating = false
			e.run(c, panels, float64(left*choleskyBlock*choleskyBlock/2))
			c.updating = true
			e.run(c, panels, float64(left)*float64(left*choleskyBlock/2))
		}
	}
	return nil
}

// load copies the upper triangle, and clears the scratch entries that share a vector with it.
func (c *cholesky[T]) load(gram tensor.Matrix[T], lambda T) {
	u, n, lanes := c.upper, gram.Rows, c.e.table.Lanes
	for i := range n {
		row := u.Data[i*u.RowStride:][:roundUp(n, lanes)]
		clear(row[max(i-c.e.block.nr-c.e.table.Rows, 0):i])
		clear(row[n:])
		if from := gram.Data[i*(gram.RowStride+gram.ColStride):]; gram.ColStride == 1 {
			copy(row[i:n], from)
		} else {
			gatherRow(n-i, row[i:], 1, 1, from, gram.ColStride)
		}
		row[i] += lambda
	}
}

// factorBlock factors the current block's square on the diagonal, a tile of rows at a time.
func (c *cholesky[T]) factorBlock() error {
	e, t := c.e, c.e.table
	for i := c.first; i < c.end; i += t.Rows {
		rows, done := min(t.Rows, c.end-i), i-c.first
		pivots := c.lower.Block(i, i, rows, rows)
		e.pack(pivots, 1, c.upper.Block(i, i, rows, rows))
		if done > 0 {
			above, left := c.upper.Block(c.first, i, done, rows), c.lower.Block(i, c.first, rows, done)
			e.pack(left, 1, above.T())
			e.multiply(-1, &left, &above, 1, &pivots)
		}
		if row := factorTile(pivots.Data, pivots.RowStride, rows); row < rows {
			return &PivotError{i + row, float64(pivots.At(row, row))}
		}
		for j := i - i%t.Lanes; j < c.end; {
			vectors := e.panelVectors(ceilDiv(c.end-j, t.Lanes))
			c.substitute(i, rows, j, vectors)
			j += vectors * t.Lanes
		}
		for row := i; row < i+rows; row++ {
			at := row * (c.upper.RowStride + 1)
			c.upper.Data[at] = c.lower.Data[at]
		}
	}
	return nil
}

// substitute finds a tile of U from the rows above it in the current block.
func (c *cholesky[T]) substitute(i, rows, j, vectors int) {
	stride := c.upper.RowStride
	c.e.table.Solve[rows-1][vectors-1](i-c.first, &c.lower.Data[i*stride+c.first], stride, 1,
		&c.upper.Data[c.first*stride+j], stride)
}

// factorTile factors the n×n matrix in the upper triangle of a, and leaves L in the lower one, with the reciprocals
// of its diagonal. It returns n, or the row of a bad pivot.
func factorTile[T tensor.Float](a []T, stride, n int) int {
	for j := range n {
		row := a[j*stride:][:n]
		pivot := row[j]
		if !(pivot > 0) || pivot-pivot != 0 {
			return j
		}
		// The next pivot waits for the division only; the square root runs beside it.
		inverse := 1 / pivot
		root := 1 / T(math.Sqrt(float64(pivot)))
		row[j] = root
		for i := j + 1; i < n; i++ {
			below, factor := a[i*stride:][:n], row[i]*inverse
			for k := i; k < n; k++ {
				below[k] -= factor * row[k]
			}
			below[j] = row[i] * root
		}
	}
	return n
}

// run works on one panel of columns to the right of the current block: first it finishes the block's rows there, and
// in a second job it subtracts their product from the rows below.
func (c *cholesky[T]) run(_, task int) float64 {
	e, t, n := c.e, c.e.table, c.upper.Cols
	j := c.end + foldedOrder(task, ceilDiv(n-c.end, e.block.nr))*e.block.nr
	cols, depth := min(e.block.nr, n-j), c.end-c.first
	panel := c.upper.Block(c.first, j, depth, cols)
	if c.updating {
		left, below := c.lower.Block(c.end, c.first, j+cols-c.end, depth), c.upper.Block(c.end, j, j+cols-c.end, cols)
		e.multiply(-1, &left, &panel, 1, &below)
		return 0
	}
	for i := c.first; i < c.end; i += t.Rows {
		c.substitute(i, min(t.Rows, c.end-i), j, ceilDiv(cols, t.Lanes))
	}
	e.pack(c.lower.Block(j, c.first, cols, depth), 1, panel.T())
	return 0
}

// foldedOrder visits 0 to n−1 from both ends in turn. Where work grows with the index, runs of tasks then cost alike.
func foldedOrder(task, n int) int {
	if task%2 == 0 {
		return n - 1 - task/2
	}
	return task / 2
}
