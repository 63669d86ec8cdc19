package gonumblas

import (
	"gonum.org/v1/gonum/blas"

	"github.com/tripledecomp/triple/tensor"
)

const (
	// smallMatrix is the number of entries below which gonum is through with a matrix before a workspace is ready.
	smallMatrix = 128
	// blockSide is the order of the diagonal blocks in gonum's factorisations. They take a call of gemv for each row,
	// and up to this size a workspace and a copy of x would cost as much as the product.
	blockSide = 64
)

// gemv computes y ← alpha·op(A)·x + beta·y, for an m×n A.
func (r *routines[T]) gemv(tA blas.Transpose, m, n int, alpha T, a []T, lda int, x []T, incX int,
	beta T, y []T, incY int) bool {
	if tA == blas.Trans && max(m, n) <= blockSide && incY == 1 && alpha != 0 &&
		holds(a, m, n, lda) && holds(x, m, 1, incX) && len(y) >= n {
		r.combineRows(m, alpha, a, lda, x, incX, beta, y[:n])
		return true
	}
	if tA != blas.NoTrans {
		m, n = n, m
	}
	var g arguments[T]
	matrix, from, to := g.operand(tA, m, n, a, lda), g.vector(n, x, incX), g.vector(m, y, incY)
	if g.decline || alpha == 0 || m*n < smallMatrix {
		return false
	}
	w := r.workspaces.borrow(volume(m, n, 1))
	defer r.workspaces.release(w)
	factor, result := from.gather(&w.forX), to.gather(&w.forY)
	if tA == blas.NoTrans {
		w.Gemm(alpha, matrix, asColumn(factor), beta, asColumn(result))
	} else {
		w.Gemm(alpha, asRow(factor), matrix.T(), beta, asRow(result))
	}
	to.scatter(result)
	return true
}

// combineRows computes y ← alpha·Aᵀ·x + beta·y for m rows of A, as tiles of one row that read x in place.
func (r *routines[T]) combineRows(m int, alpha T, a []T, lda int, x []T, incX int, beta T, y []T) {
	t := r.table
	for j := 0; j < len(y); {
		cols := min(t.Vectors*t.Lanes, len(y)-j)
		vectors, tiles := (cols+t.Lanes-1)/t.Lanes, t.Ragged
		if cols == vectors*t.Lanes {
			tiles = t.Whole
		}
		tiles[0][vectors-1](1, cols, m, &x[0], 1, incX, &a[j], lda, &y[j], len(y), alpha, beta, &a[j], 0)
		j += cols
	}
}

// ger computes A ← alpha·x·yᵀ + A.
func (r *routines[T]) ger(m, n int, alpha T, x []T, incX int, y []T, incY int, a []T, lda int) bool {
	var g arguments[T]
	column, row, dst := g.operand(blas.NoTrans, m, 1, x, incX), g.vector(n, y, incY), g.operand(blas.NoTrans, m, n, a, lda)
	if g.decline || alpha == 0 || m*n < smallMatrix {
		return false
	}
	w := r.workspaces.borrow(volume(m, n, 1))
	defer r.workspaces.release(w)
	w.Gemm(alpha, column, asRow(row.gather(&w.forY)), 1, dst)
	return true
}

// symv computes y ← alpha·A·x + beta·y from one triangle of the symmetric A. Each row serves as a column too.
func (r *routines[T]) symv(ul blas.Uplo, n int, alpha T, a []T, lda int, x []T, incX int, beta T, y []T, incY int) bool {
	var g arguments[T]
	half, from, to := g.triangle(ul, blas.NoTrans, blas.NonUnit, n, a, lda), g.vector(n, x, incX), g.vector(n, y, incY)
	if g.decline || alpha == 0 || n < shortVector {
		return false
	}
	w := r.workspaces.borrow(0)
	defer r.workspaces.release(w)
	factor, result := from.gather(&w.forX), to.gather(&w.forY)
	if beta == 0 {
		clear(result)
	}
	for i := range result {
		result[i] *= beta
	}
	for i := range n {
		line, first, end := half.line(i)
		result[i] += alpha * (half.diagonal(i)*factor[i] + T(w.Dot(line, factor[first:end])))
		w.Axpby(alpha*factor[i], line, 1, result[first:end])
	}
	to.scatter(result)
	return true
}

// trmv computes x ← op(A)·x for a triangular A.
func (r *routines[T]) trmv(ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int, a []T, lda int, x []T, incX int) bool {
	return r.onVector((*workspace[T]).multiplyVector, ul, tA, d, n, a, lda, x, incX)
}

// trsv computes x ← op(A)⁻¹·x for a triangular A.
func (r *routines[T]) trsv(ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int, a []T, lda int, x []T, incX int) bool {
	return r.onVector((*workspace[T]).solveVector, ul, tA, d, n, a, lda, x, incX)
}

// vectorOperation applies a triangle, or its inverse, to a vector in place.
type vectorOperation[T tensor.Float] func(*workspace[T], triangle[T], vector[T])

func (r *routines[T]) onVector(apply vectorOperation[T], ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int,
	a []T, lda int, x []T, incX int) bool {
	var g arguments[T]
	t, v := g.triangle(ul, tA, d, n, a, lda), g.vector(n, x, incX)
	if g.decline || n < shortVector {
		return false
	}
	w := r.workspaces.borrow(0)
	defer r.workspaces.release(w)
	apply(w, t, v)
	return true
}

// multiplyVector computes v ← t·v. It takes the entries in the order in which each is still old where it is read.
func (w *workspace[T]) multiplyVector(t triangle[T], v vector[T]) {
	x := v.gather(&w.forX)
	for step := range x {
		i := inOrder(step, len(x), t.upper)
		line, first, end := t.line(i)
		if t.byRows() {
			x[i] = t.diagonal(i)*x[i] + T(w.Dot(line, x[first:end]))
		} else {
			w.Axpby(x[i], line, 1, x[first:end])
			x[i] *= t.diagonal(i)
		}
	}
	v.scatter(x)
}

// solveVector computes v ← t⁻¹·v by substitution.
func (w *workspace[T]) solveVector(t triangle[T], v vector[T]) {
	x := v.gather(&w.forX)
	for step := range x {
		i := inOrder(step, len(x), !t.upper)
		line, first, end := t.line(i)
		if t.byRows() {
			x[i] = (x[i] - T(w.Dot(line, x[first:end]))) / t.diagonal(i)
		} else {
			x[i] /= t.diagonal(i)
			w.Axpby(-x[i], line, 1, x[first:end])
		}
	}
	v.scatter(x)
}

// inOrder returns the index at a step of a walk over n indices.
func inOrder(step, n int, rising bool) int {
	if rising {
		return step
	}
	return n - 1 - step
}
