package gonumblas

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// single gives the routines their names in float32, and hands gonum the calls that they decline.
type single struct {
	gonum.Implementation
	*routines[float32]
}

func (r *single) Sdot(n int, x []float32, incX int, y []float32, incY int) float32 {
	if value, done := r.dot(n, x, incX, y, incY); done {
		return value
	}
	return r.Implementation.Sdot(n, x, incX, y, incY)
}

func (r *single) Saxpy(n int, alpha float32, x []float32, incX int, y []float32, incY int) {
	if !r.axpy(n, alpha, x, incX, y, incY) {
		r.Implementation.Saxpy(n, alpha, x, incX, y, incY)
	}
}

func (r *single) Snrm2(n int, x []float32, incX int) float32 {
	if value, done := r.nrm2(n, x, incX); done {
		return value
	}
	return r.Implementation.Snrm2(n, x, incX)
}

func (r *single) Sswap(n int, x []float32, incX int, y []float32, incY int) {
	if !r.swap(n, x, incX, y, incY) {
		r.Implementation.Sswap(n, x, incX, y, incY)
	}
}

func (r *single) Sgemv(tA blas.Transpose, m, n int, alpha float32, a []float32, lda int,
	x []float32, incX int, beta float32, y []float32, incY int) {
	if !r.gemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY) {
		r.Implementation.Sgemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY)
	}
}

func (r *single) Sger(m, n int, alpha float32, x []float32, incX int, y []float32, incY int, a []float32, lda int) {
	if !r.ger(m, n, alpha, x, incX, y, incY, a, lda) {
		r.Implementation.Sger(m, n, alpha, x, incX, y, incY, a, lda)
	}
}

func (r *single) Ssymv(ul blas.Uplo, n int, alpha float32, a []float32, lda int,
	x []float32, incX int, beta float32, y []float32, incY int) {
	if !r.symv(ul, n, alpha, a, lda, x, incX, beta, y, incY) {
		r.Implementation.Ssymv(ul, n, alpha, a, lda, x, incX, beta, y, incY)
	}
}

func (r *single) Strmv(ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int, a []float32, lda int, x []float32, incX int) {
	if !r.trmv(ul, tA, d, n, a, lda, x, incX) {
		r.Implementation.Strmv(ul, tA, d, n, a, lda, x, incX)
	}
}

func (r *single) Strsv(ul blas.Uplo, tA blas.Transpose, d blas.Diag, n int, a []float32, lda int, x []float32, incX int) {
	if !r.trsv(ul, tA, d, n, a, lda, x, incX) {
		r.Implementation.Strsv(ul, tA, d, n, a, lda, x, incX)
	}
}

func (r *single) Sgemm(tA, tB blas.Transpose, m, n, k int, alpha float32, a []float32, lda int,
	b []float32, ldb int, beta float32, c []float32, ldc int) {
	if !r.gemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) {
		r.Implementation.Sgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
	}
}

func (r *single) Ssymm(side blas.Side, ul blas.Uplo, m, n int, alpha float32, a []float32, lda int,
	b []float32, ldb int, beta float32, c []float32, ldc int) {
	if !r.symm(side, ul, m, n, alpha, a, lda, b, ldb, beta, c, ldc) {
		r.Implementation.Ssymm(side, ul, m, n, alpha, a, lda, b, ldb, beta, c, ldc)
	}
}

func (r *single) Ssyrk(ul blas.Uplo, tA blas.Transpose, n, k int, alpha float32, a []float32, lda int,
	beta float32, c []float32, ldc int) {
	if !r.syrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc) {
		r.Implementation.Ssyrk(ul, tA, n, k, alpha, a, lda, beta, c, ldc)
	}
}

func (r *single) Strmm(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int,
	alpha float32, a []float32, lda int, b []float32, ldb int) {
	if !r.trmm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb) {
		r.Implementation.Strmm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb)
	}
}

func (r *single) Strsm(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int,
	alpha float32, a []float32, lda int, b []float32, ldb int) {
	if !r.trsm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb) {
		r.Implementation.Strsm(side, ul, tA, d, m, n, alpha, a, lda, b, ldb)
	}
}
