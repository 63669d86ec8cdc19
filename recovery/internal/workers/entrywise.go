package workers

import (
	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/tensor"
)

// In each of these operations dst may be x or y, which must be at least as long as dst.

// Add sets dst[i] ← x[i] + y[i].
func (w *Worker) Add(dst, x, y []float32) { w.entrywise(backend.Add, dst, x, y) }

// Subtract sets dst[i] ← x[i] − y[i].
func (w *Worker) Subtract(dst, x, y []float32) { w.entrywise(backend.Subtract, dst, x, y) }

// Multiply sets dst[i] ← x[i]·y[i].
func (w *Worker) Multiply(dst, x, y []float32) { w.entrywise(backend.Multiply, dst, x, y) }

// Divide sets dst[i] ← x[i]/y[i].
func (w *Worker) Divide(dst, x, y []float32) { w.entrywise(backend.Divide, dst, x, y) }

// DivideByRoot sets dst[i] ← x[i]/√y[i].
func (w *Worker) DivideByRoot(dst, x, y []float32) { w.entrywise(backend.DivideByRoot, dst, x, y) }

// Larger sets dst[i] to x[i] where that is larger than y[i], and to y[i] elsewhere.
func (w *Worker) Larger(dst, x, y []float32) { w.entrywise(backend.Larger, dst, x, y) }

// Gate sets dst[i] to x[i] where y[i] is positive, and to 0 elsewhere.
func (w *Worker) Gate(dst, x, y []float32) { w.entrywise(backend.Gate, dst, x, y) }

func (w *Worker) entrywise(op backend.Operation, dst, x, y []float32) {
	const longestCall = 1 << 16 // assembly cannot be preempted
	if min(len(x), len(y)) < len(dst) {
		panic("workers: an operand is shorter than the result")
	}
	for i := 0; i < len(dst); i += longestCall {
		w.table.Entrywise[op](min(longestCall, len(dst)-i), &dst[i], &x[i], &y[i])
	}
}

// LeastFold is the fewest rows that [Worker.Fold] takes: two of the widest vectors.
const LeastFold = 32

// Fold is the butterfly of a cosine transform. Each row in the first half of dst, the middle one included, becomes the
// sum of that row of src and its mirror image. The mirror image in dst becomes their difference. The two matrices
// may not overlap, and must both have contiguous rows or both have contiguous columns.
func (w *Worker) Fold(dst, src tensor.Matrix[float32]) {
	n, cols := src.Rows, src.Cols
	switch {
	case n < LeastFold || dst.Rows != n || dst.Cols != cols:
		panic("workers: Fold needs two matrices of one size, with enough rows")
	case dst.RowStride == 1 && src.RowStride == 1:
		_, _ = dst.At(n-1, cols-1), src.At(n-1, cols-1) // the kernel checks no bounds
		w.table.Fold(cols, n, &dst.Data[0], dst.ColStride, &src.Data[0], src.ColStride)
	case dst.ColStride == 1 && src.ColStride == 1:
		for i, k := 0, n-1; i <= k; i, k = i+1, k-1 {
			top, bottom := src.Data[i*src.RowStride:], src.Data[k*src.RowStride:]
			w.Subtract(dst.Data[k*dst.RowStride:][:cols], top, bottom)
			w.Add(dst.Data[i*dst.RowStride:][:cols], top, bottom)
		}
	default:
		panic("workers: Fold needs two matrices of one storage order")
	}
}
