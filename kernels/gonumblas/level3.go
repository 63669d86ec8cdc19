package gonumblas

import (
	"gonum.org/v1/gonum/blas"

	"github.com/tripledecomp/triple/tensor"
)

// largestSquare bounds the order of a symmetric matrix that is formed whole in scratch space.
const largestSquare = 128

// gemm computes C ← alpha·op(A)·op(B) + beta·C.
func (r *routines[T]) gemm(tA, tB blas.Transpose, m, n, k int, alpha T, a []T, lda int, b []T, ldb int,
	beta T, c []T, ldc int) bool {
	var g arguments[T]
	left, right, dst := g.operand(tA, m, k, a, lda), g.operand(tB, k, n, b, ldb), g.operand(blas.NoTrans, m, n, c, ldc)
	if g.decline || alpha == 0 {
		return false
	}
	w := r.workspaces.borrow(volume(m, n, k))
	defer r.workspaces.release(w)
	w.Gemm(alpha, left, right, beta, dst)
	return true
}

// syrk computes one triangle of C ← alpha·op(A)·op(A)ᵀ + beta·C.
func (r *routines[T]) syrk(ul blas.Uplo, tA blas.Transpose, n, k int, alpha T, a []T, lda int,
	beta T, c []T, ldc int) bool {
	var g arguments[T]
	upper, factor, dst := g.upper(ul), g.operand(tA, n, k, a, lda), g.operand(blas.NoTrans, n, n, c, ldc)
	if g.decline || alpha == 0 {
		return false
	}
	w := r.workspaces.borrow(volume(n, n, k))
	defer r.workspaces.release(w)
	w.updateTriangle(upper, alpha, factor, beta, dst)
	return true
}

// updateTriangle halves the triangle until its whole square is cheap to form in scratch space.
func (w *workspace[T]) updateTriangle(upper bool, alpha T, a tensor.Matrix[T], beta T, c tensor.Matrix[T]) {
	n := c.Rows
	if half := n / 2; n > largestSquare {
		top, bottom := a.Block(0, 0, half, a.Cols), a.Block(half, 0, n-half, a.Cols)
		w.updateTriangle(upper, alpha, top, beta, c.Block(0, 0, half, half))
		w.updateTriangle(upper, alpha, bottom, beta, c.Block(half, half, n-half, n-half))
		if upper {
			w.Gemm(alpha, top, bottom.T(), beta, c.Block(0, half, half, n-half))
		} else {
			w.Gemm(alpha, bottom, top.T(), beta, c.Block(half, 0, n-half, half))
		}
		return
	}
	gram := w.forSquare.matrix(n, n)
	w.Gram(gram, a.T())
	for i := range n {
		first, end := 0, i+1
		if upper {
			first, end = i, n
		}
		row := c.Data[i*c.RowStride:][first:end]
		if beta == 0 {
			clear(row)
		}
		w.Axpby(alpha, gram.Data[i*n:][first:end], beta, row)
	}
}

// symm computes C ← alpha·A·B + beta·C, or the same with B·A, from one triangle of the symmetric A.
func (r *routines[T]) symm(side blas.Side, ul blas.Uplo, m, n int, alpha T, a []T, lda int,
	b []T, ldb int, beta T, c []T, ldc int) bool {
	var g arguments[T]
	order, upper := g.order(side, m, n), g.upper(ul)
	stored := g.operand(blas.NoTrans, order, order, a, lda)
	other, dst := g.operand(blas.NoTrans, m, n, b, ldb), g.operand(blas.NoTrans, m, n, c, ldc)
	if g.decline || alpha == 0 {
		return false
	}
	if !upper {
		stored = stored.T()
	}
	if side == blas.Right {
		other, dst = other.T(), dst.T()
	}
	w := r.workspaces.borrow(volume(m, n, order))
	defer r.workspaces.release(w)
	w.multiplySymmetric(alpha, stored, other, beta, dst)
	return true
}

// multiplySymmetric is Gemm for an a of which the upper triangle is given. It halves a until it is cheap to fill in.
func (w *workspace[T]) multiplySymmetric(alpha T, a, b tensor.Matrix[T], beta T, c tensor.Matrix[T]) {
	n := a.Rows
	if half := n / 2; n > largestSquare {
		corner := a.Block(0, half, half, n-half)
		topB, bottomB := b.Block(0, 0, half, b.Cols), b.Block(half, 0, n-half, b.Cols)
		topC, bottomC := c.Block(0, 0, half, c.Cols), c.Block(half, 0, n-half, c.Cols)
		w.multiplySymmetric(alpha, a.Block(0, 0, half, half), topB, beta, topC)
		w.multiplySymmetric(alpha, a.Block(half, half, n-half, n-half), bottomB, beta, bottomC)
		w.Gemm(alpha, corner, bottomB, 1, topC)
		w.Gemm(alpha, corner.T(), topB, 1, bottomC)
		return
	}
	full := w.forSquare.matrix(n, n)
	for i := range n {
		for j := i; j < n; j++ {
			v := a.At(i, j)
			full.Data[i*n+j], full.Data[j*n+i] = v, v
		}
	}
	w.Gemm(alpha, full, b, beta, c)
}
