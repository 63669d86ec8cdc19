package kronecker

import (
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

type matrix = tensor.Matrix[float32]

// leastSplit is the shortest basis whose halves still fill the kernels' tiles.
const leastSplit = max(48, workers.LeastFold)

// transform multiplies by a basis or by its transpose. Cosines are even and odd about the middle in turn. So the even
// ones act on the sums of mirrored entries and the odd ones on their differences, in half the operations; and the even
// ones may split again (Chen, Smith and Fralick, "A fast computational algorithm for the discrete cosine transform", 1977).
type transform struct {
	// order gives the basis vector of each coefficient.
	order []int
	// even gives the first coefficients, and is nil if the basis does not split.
	even *transform
	// rest gives the others, and back is its transpose.
	rest, back matrix
}

// newTransform returns that of a basis. It is for columns that are contiguous, if so told, and otherwise for rows.
func newTransform(basis matrix, contiguous bool) *transform {
	n := basis.Rows
	t := &transform{order: make([]int, 0, n), rest: basis}
	first, step := 0, 1
	if n >= leastSplit && alternates(basis) {
		half := (n + 1) / 2
		even, odd := tensor.NewMatrix[float32](half, half, nil), tensor.NewMatrix[float32](n-half, n-half, nil)
		for k := range half {
			copy(even.Data[k*half:][:half], basis.Data[2*k*n:])
			if n%2 == 1 {
				even.Data[k*half+half-1] /= 2 // the fold doubles the middle entry
			}
		}
		for k := range odd.Rows {
			for i, v := range basis.Data[(2*k+1)*n:][half:n] {
				odd.Data[k*odd.Cols+i] = -v
			}
		}
		t.even, t.rest = newTransform(even, contiguous), odd
		for _, k := range t.even.order {
			t.order = append(t.order, 2*k)
		}
		first, step = 1, 2
	}
	for k := first; k < n; k += step {
		t.order = append(t.order, k)
	}
	t.back = t.rest.T()
	if contiguous { // the kernels then run along the basis, and would pack it for every product
		t.rest = t.back.Clone().T()
	}
	return t
}

// alternates reports whether the rows of a basis are even and odd in turn.
func alternates(basis matrix) bool {
	const rounding = 1e-7
	n, sign := basis.Rows, float32(1)
	for k := range n {
		row := basis.Data[k*n:][:n]
		for i, v := range row[:(n+1)/2] {
			if miss := v - sign*row[n-1-i]; !(miss < rounding && miss > -rounding) {
				return false
			}
		}
		sign = -sign
	}
	return true
}

// forward sets each column of dst to the coefficients of that column of src. Room must be twice their size.
func (t *transform) forward(w *workers.Worker, dst, src matrix, room []float32) {
	if t.even != nil {
		folded, half := shapedLike(src, room), len(t.even.order)
		w.Fold(folded, src)
		t.even.forward(w, rows(dst, 0, half), rows(folded, 0, half), room[src.Rows*src.Cols:])
		dst, src = rows(dst, half, dst.Rows), rows(folded, half, dst.Rows)
	}
	w.Gemm(1, t.rest, src, 0, dst)
}

// backward is the transpose of forward.
func (t *transform) backward(w *workers.Worker, dst, src matrix, room []float32) {
	if t.even == nil {
		w.Gemm(1, t.back, src, 0, dst)
		return
	}
	folded, half := shapedLike(src, room), len(t.even.order)
	t.even.backward(w, rows(folded, 0, half), rows(src, 0, half), room[src.Rows*src.Cols:])
	w.Gemm(1, t.back, rows(src, half, src.Rows), 0, rows(folded, half, src.Rows))
	w.Fold(dst, folded)
}

func rows(m matrix, first, end int) matrix { return m.Block(first, 0, end-first, m.Cols) }

// shapedLike views the front of room as a matrix of the size and the storage order of m.
func shapedLike(m matrix, room []float32) matrix {
	if m.ColStride == 1 {
		return tensor.NewMatrix(m.Rows, m.Cols, room)
	}
	return tensor.NewMatrix(m.Cols, m.Rows, room).T()
}
