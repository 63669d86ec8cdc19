package linear

import (
	"context"
	"math"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// panel is the number of rows that are factored or substituted between two matrix products.
const panel = 64

// gramBlock is PPᵀ for some rows of P, and then its Cholesky factor UᵀU for a largest independent set of them.
type gramBlock struct {
	rows []int
	u    tensor.Matrix[float64] // only the upper triangle counts
}

// factor is Cholesky with complete pivoting, as in LAPACK's dpstrf.
// It takes as each pivot the row farthest from the span of the earlier ones, and drops the rows that are left when
// that distance is lost in rounding.
func (b *gramBlock) factor(ctx context.Context, e *kernels.Engine[float64]) error {
	u, m := b.u, len(b.rows)
	negligible := 0x1p-52 * float64(256+4*m)
	left := make([]float64, m) // the squared distances
	for i := range left {
		left[i] = u.At(i, i)
	}
	for first := 0; first < m; first += panel {
		end := min(first+panel, m)
		for j := first; j < end; j++ {
			pivot := j
			for i := j; i < m; i++ {
				if left[i] > left[pivot] {
					pivot = i
				}
			}
			if left[pivot] <= negligible {
				b.rows, b.u = b.rows[:j], u.Block(0, 0, j, j)
				return ctx.Err()
			}
			b.swap(j, pivot)
			left[j], left[pivot] = left[pivot], left[j]
			row := rowOf(u, j)
			for k := first; k < j; k++ {
				e.Axpby(-u.At(k, j), rowOf(u, k)[j+1:], 1, row[j+1:])
			}
			row[j] = math.Sqrt(left[j])
			for i := j + 1; i < m; i++ {
				row[i] /= row[j]
				left[i] -= row[i] * row[i]
			}
		}
		for i := end; i < m; i += 4 * panel {
			n := min(4*panel, m-i)
			e.Gemm(-1, u.Block(first, i, panel, n).T(), u.Block(first, i, panel, m-i), 1, u.Block(i, i, n, m-i))
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// swap exchanges the places of rows j ≤ k, in the upper triangle off the diagonal.
func (b *gramBlock) swap(j, k int) {
	if j == k {
		return
	}
	b.rows[j], b.rows[k] = b.rows[k], b.rows[j]
	data, m := b.u.Data, b.u.RowStride
	for i := range m {
		if i != j && i != k {
			x, y := min(i, j)*m+max(i, j), min(i, k)*m+max(i, k)
			data[x], data[y] = data[y], data[x]
		}
	}
}

// passes returns how often to solve. Each pass leaves an error of about ε over the square of the last pivot.
func (b *gramBlock) passes() int {
	k := len(b.rows) - 1
	if k < 0 {
		return 1
	}
	const accuracy, leastGain = 1e-11, 0.01 // that of iterative refinement in all, and of one pass at the least
	gain := min(16*0x1p-52/(b.u.At(k, k)*b.u.At(k, k)), leastGain)
	return int(math.Ceil(math.Log(accuracy) / math.Log(gain)))
}

// solve sets the block's rows of y to (PPᵀ)⁻¹ times its rows of r. Room has at least as many rows as the block.
func (b *gramBlock) solve(e *kernels.Engine[float64], y, r, room tensor.Matrix[float64]) {
	for k, i := range b.rows {
		copy(rowOf(room, k), rowOf(r, i))
	}
	if r.Cols == 1 {
		b.substituteVector(e, room.Data[:len(b.rows)])
	} else {
		b.substitute(e, room)
	}
	for k, i := range b.rows {
		copy(rowOf(y, i), rowOf(room, k))
	}
}

func (b *gramBlock) substituteVector(e *kernels.Engine[float64], x []float64) {
	for j := range x {
		row := rowOf(b.u, j)
		if x[j] /= row[j]; j+1 < len(x) {
			e.Axpby(-x[j], row[j+1:], 1, x[j+1:])
		}
	}
	for j := len(x) - 1; j >= 0; j-- {
		row := rowOf(b.u, j)
		if j+1 < len(x) {
			x[j] -= e.Dot(row[j+1:], x[j+1:])
		}
		x[j] /= row[j]
	}
}

func (b *gramBlock) substitute(e *kernels.Engine[float64], x tensor.Matrix[float64]) {
	const step = 8 // rows that are substituted one by one
	u, m := b.u, len(b.rows)
	for first := 0; first < m; first += step {
		n := min(step, m-first)
		if first > 0 {
			e.Gemm(-1, u.Block(0, first, first, n).T(), x.Block(0, 0, first, x.Cols), 1, x.Block(first, 0, n, x.Cols))
		}
		for j := first; j < first+n; j++ {
			for k := first; k < j; k++ {
				e.Axpby(-u.At(k, j), rowOf(x, k), 1, rowOf(x, j))
			}
			e.Axpby(0, rowOf(x, j), 1/u.At(j, j), rowOf(x, j))
		}
	}
	for end := m; end > 0; end -= step {
		first := max(end-step, 0)
		if n := end - first; end < m {
			e.Gemm(-1, u.Block(first, end, n, m-end), x.Block(end, 0, m-end, x.Cols), 1, x.Block(first, 0, n, x.Cols))
		}
		for j := end - 1; j >= first; j-- {
			for k := j + 1; k < end; k++ {
				e.Axpby(-u.At(j, k), rowOf(x, k), 1, rowOf(x, j))
			}
			e.Axpby(0, rowOf(x, j), 1/u.At(j, j), rowOf(x, j))
		}
	}
}
