package gonumblas

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// double gives the routines their names in float64, and hands gonum the calls that they decline.
type double struct {
	gonum.Implementation
	*routines[float64]
}

func (r *double) Ddot(n int, x []float64, incX int, y []float64, incY int) float64 {
	if value, done := r.dot(n, x, incX, y, incY); done {
		return value
	}
	return r.Implementation.Ddot(n, x, incX, y, incY)
}

func (r *double) Daxpy(n int, alpha float64, x []float64, incX int, y []float64, incY int) {
	if !r.axpy(n, alpha, x, incX, y, incY) {
		r.Implementation.Daxpy(n, alpha, x, incX, y, incY)
	}
}

func (r *double) Dnrm2(n int, x []float64, incX int) float64 {
	if value, done := r.nrm2(n, x, incX); done {
		return value
	}
	return r.Implementation.Dnrm2(n, x, incX)
}

func (r *double) Dswap(n int, x []float64, incX int, y []float64, incY int) {
	if !r.swap(n, x, incX, y, incY) {
		r.Implementation.Dswap(n, x, incX, y, incY)
	}
}

func (r *double) Dgemv(tA blas.Transpose, m, n int, alpha float64, a []float64, lda int,
	x []float64, incX int, beta float64, y []float64, incY int) {
	if !r.gemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY) {
		r.Implementation.Dgemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY)
	}
}

func (r *double) Dger(m, n int, alpha float64, x []float64, incX int, y []float64, incY int, a []float64, lda int) {
	if !r.ger(m, n, alpha, x, incX, y, incY, a, lda) {
		r.Implementation.Dger(m, n, alpha, x, incX, y, incY, a, lda)
	}
}

func (r *double) Dsymv(ul blas.Uplo, n int, alpha float64, a []float64, lda int,
	x []float64, incX int, beta float64, y []float64, incY int) {
	if !r.symv(ul, n, alpha, a, lda, x, incX, beta, y, incY) {
		r.Implementation.Dsymv(ul, n, alpha, a, lda, x, incX, beta, y, incY)
	}
}

func (r *double) Dtrmv(ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int, a []float64, lda int, x []float64, incX int) {
	if !r.trmv(ul, tA, d, n, a, lda, x, incX) {
		r.Implementation.Dtrmv(ul, tA, d, n, a, lda, x, incX)
	}
}

func (r *double) Dtrsv(ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int, a []float64, lda int, x []float64, incX int) {
	if !r.trsv(ul, tA, d, n, a, lda, x, incX) {
		r.Implementation.Dtrsv(ul, tA, d, n, a, lda, x, incX)
	}
}

func (r *double) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int,
	b []float64, ldb int, beta float64, c []float64, ldc int) {
	if !r.gemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) {
		r.Implementation.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
	}
}

func (r *double) Dsymm(side blas.Side, ul blas.Uplo, m, n int, alpha float64, a []float64, lda int,
	b []float64, ldb int, beta float64, c []float64, ldc int) {
	if !r.symm(side, ul, m, n, alpha, a, lda, b, ldb, beta, c, ldc) {
		r.Implementation.Dsymm(side, ul, m, n, alpha, a, lda, b, ldb, beta, c, ldc)
	}
}

func (r *double) Dsyrk(ul blas.Uplo, tA blas.Transpose, n, k int, alpha float64, a []float64, lda int,
	beta float64, c []float64, ldc int) {
	if !r.syrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc) {
		r.Implementation.Dsyrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc)
	}
}

func (r *double) Dtrmm(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int,
	alpha float64, a []float64, lda int, b []float64, ldb int) {
	if !r.trmm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb) {
		r.Implementation.Dtrmm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb)
	}
}

func (r *double) Dtrsm(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int,
	alpha float64, a []float64, lda int, b []float64, ldb int) {
	if !r.trsm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb) {
		r.Implementation.Dtrsm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb)
	}
}
