package gonumblas

import "gonum.org/v1/gonum/blas"

// largestSquare bounds the order of a symmetric matrix that is formed whole in scratch space.
const largestSquare = 128

// Dgemm computes C ← alpha·op(A)·op(B) + beta·C.
func (d *adapter) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int,
	beta float64, c []float64, ldc int) {
	var g arguments
	left, right, dst := g.operand(tA, m, k, a, lda), g.operand(tB, k, n, b, ldb), g.operand(blas.NoTrans, m, n, c, ldc)
	if g.decline || alpha == 0 {
		d.Implementation.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
		return
	}
	w := d.borrow()
	w.Gemm(alpha, left, right, beta, dst)
	d.workspaces.Put(w)
}

// Dsyrk computes one triangle of C ← alpha·op(A)·op(A)ᵀ + beta·C.
func (d *adapter) Dsyrk(ul blas.Uplo, tA blas.Transpose, n, k int, alpha float64, a []float64, lda int,
	beta float64, c []float64, ldc int) {
	var g arguments
	upper, factor, dst := g.upper(ul), g.operand(tA, n, k, a, lda), g.operand(blas.NoTrans, n, n, c, ldc)
	if g.decline || alpha == 0 {
		d.Implementation.Dsyrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc)
		return
	}
	w := d.borrow()
	w.updateTriangle(upper, alpha, factor, beta, dst)
	d.workspaces.Put(w)
}

// updateTriangle halves the triangle until its whole square is cheap to form in scratch space.
func (w *workspace) updateTriangle(upper bool, alpha float64, a matrix, beta float64, c matrix) {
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
	gram := w.square(n)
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

// Dsymm computes C ← alpha·A·B + beta·C, or the same with B·A, from one triangle of the symmetric A.
func (d *adapter) Dsymm(side blas.Side, ul blas.Uplo, m, n int, alpha float64, a []float64, lda int,
	b []float64, ldb int, beta float64, c []float64, ldc int) {
	var g arguments
	order, upper := g.order(side, m, n), g.upper(ul)
	triangle := g.operand(blas.NoTrans, order, order, a, lda)
	other, dst := g.operand(blas.NoTrans, m, n, b, ldb), g.operand(blas.NoTrans, m, n, c, ldc)
	if g.decline || alpha == 0 {
		d.Implementation.Dsymm(side, ul, m, n, alpha, a, lda, b, ldb, beta, c, ldc)
		return
	}
	if !upper {
		triangle = triangle.T()
	}
	if side == blas.Right {
		other, dst = other.T(), dst.T()
	}
	w := d.borrow()
	w.multiplySymmetric(alpha, triangle, other, beta, dst)
	d.workspaces.Put(w)
}

// multiplySymmetric is Gemm for an a of which the upper triangle is given. It halves a until it is cheap to fill in.
func (w *workspace) multiplySymmetric(alpha float64, a, b matrix, beta float64, c matrix) {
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
	full := w.square(n)
	for i := range n {
		for j := i; j < n; j++ {
			v := a.At(i, j)
			full.Data[i*n+j], full.Data[j*n+i] = v, v
		}
	}
	w.Gemm(alpha, full, b, beta, c)
}

// Dtrmm computes B ← alpha·op(A)·B, or the same with B·op(A), for a triangular A. It halves A, and leaves to gonum
// only the small triangles along the diagonal.
func (d *adapter) Dtrmm(side blas.Side, ul blas.Uplo, tA blas.Transpose, diagonal blas.Diag, m, n int, alpha float64,
	a []float64, lda int, b []float64, ldb int) {
	const largestTriangle = 16 // below this, a product costs more in its call than it saves
	var g arguments
	order, upper := g.order(side, m, n), g.upper(ul) == (tA == blas.NoTrans)
	triangle, x := g.operand(tA, order, order, a, lda), g.operand(blas.NoTrans, m, n, b, ldb)
	g.require(diagonal == blas.Unit || diagonal == blas.NonUnit)
	if g.decline || alpha == 0 || order <= largestTriangle {
		d.Implementation.Dtrmm(side, ul, tA, diagonal, m, n, alpha, a, lda, b, ldb)
		return
	}
	if side == blas.Right {
		triangle, x, upper = triangle.T(), x.T(), !upper
	}

	// The half that takes in the other goes first, while the other still has its old values.
	type half struct{ start, size int }
	first, second := half{0, order / 2}, half{order / 2, order - order/2}
	if !upper {
		first, second = second, first
	}
	rows := func(h half) matrix { return x.Block(h.start, 0, h.size, x.Cols) }
	multiply := func(h half) {
		m, n := h.size, n
		if side == blas.Right {
			m, n = x.Cols, h.size
		}
		d.Dtrmm(side, ul, tA, diagonal, m, n, alpha, a[h.start*(lda+1):], lda, rows(h).Data, ldb)
	}
	multiply(first)
	w := d.borrow()
	w.Gemm(alpha, triangle.Block(first.start, second.start, first.size, second.size), rows(second), 1, rows(first))
	d.workspaces.Put(w)
	multiply(second)
}
