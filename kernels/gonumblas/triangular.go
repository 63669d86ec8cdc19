package gonumblas

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// largestTriangle bounds the order of a triangle that is copied whole. A larger one is halved, which leaves most of
	// its work to Gemm.
	largestTriangle = 64
	// smallTriangular is the order squared times the columns below which copying costs more than gonum's loops.
	smallTriangular = 1024
	// panelColumns is the number of columns that a triangle multiplies at a time. Their copy stays in cache.
	panelColumns = 192
)

// fromTheLeft returns the operands of trmm or trsm, transposed if need be so that the triangle stands on the left.
func (g *arguments[T]) fromTheLeft(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int,
	a []T, lda int, b []T, ldb int) (t triangle[T], x tensor.Matrix[T], work float64) {
	t, x = g.triangle(ul, tA, d, g.order(side, m, n), a, lda), g.operand(blas.NoTrans, m, n, b, ldb)
	if side == blas.Right {
		t, x = t.transposed(), x.T()
	}
	work = volume(m, n, t.order())
	g.require(work >= smallTriangular)
	return t, x, work
}

// trmm computes B ← alpha·op(A)·B, or the same with B·op(A), for a triangular A.
func (r *routines[T]) trmm(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int, alpha T,
	a []T, lda int, b []T, ldb int) bool {
	var g arguments[T]
	t, x, work := g.fromTheLeft(side, ul, tA, d, m, n, a, lda, b, ldb)
	if g.decline || alpha == 0 {
		return false
	}
	w := r.workspaces.borrow(work)
	defer r.workspaces.release(w)
	w.multiplyTriangle(alpha, t, x)
	return true
}

// multiplyTriangle computes x ← alpha·t·x.
func (w *workspace[T]) multiplyTriangle(alpha T, t triangle[T], x tensor.Matrix[T]) {
	if x.Cols == 1 {
		w.byColumns((*workspace[T]).multiplyVector, alpha, t, x)
		return
	}
	if t.order() > largestTriangle {
		coupled, free, corner := t.halve(x)
		w.multiplyTriangle(alpha, coupled.triangle, coupled.rows)
		w.Gemm(alpha, corner, free.rows, 1, coupled.rows)
		w.multiplyTriangle(alpha, free.triangle, free.rows)
		return
	}
	square := w.filledWithZeros(t)
	for j := 0; j < x.Cols; j += panelColumns {
		panel := x.Block(0, j, x.Rows, min(panelColumns, x.Cols-j))
		old := w.forPanel.matrix(panel.Rows, panel.Cols)
		if panel.ColStride != 1 {
			old = w.forPanel.matrix(panel.Cols, panel.Rows).T()
		}
		w.Copy(old, 1, panel)
		// The zeros would carry a NaN or an infinity to rows that do not depend on it.
		if math.IsNaN(w.SquaredDistance(old.Data, old.Data)) {
			w.byColumns((*workspace[T]).multiplyVector, alpha, t, panel)
		} else {
			w.Gemm(alpha, square, old, 0, panel)
		}
	}
}

// filledWithZeros returns t as a whole square in scratch space.
func (w *workspace[T]) filledWithZeros(t triangle[T]) tensor.Matrix[T] {
	n := t.order()
	square := w.forSquare.matrix(n, n)
	clear(square.Data)
	for i := range n {
		line, first, _ := t.line(i)
		copy(square.Data[i*n+first:], line)
		square.Data[i*n+i] = t.diagonal(i)
	}
	if t.byRows() {
		return square
	}
	return square.T()
}

// byColumns applies an operation to alpha times each column of x.
func (w *workspace[T]) byColumns(apply vectorOperation[T], alpha T, t triangle[T], x tensor.Matrix[T]) {
	for j := range x.Cols {
		column := x.Data[j*x.ColStride:]
		for i := range x.Rows {
			column[i*x.RowStride] *= alpha
		}
		apply(w, t, vector[T]{column, x.Rows, x.RowStride})
	}
}

// trsm computes B ← alpha·op(A)⁻¹·B, or the same with B·op(A)⁻¹, for a triangular A.
func (r *routines[T]) trsm(side blas.Side, ul blas.Uplo, tA blas.Transpose, d blas.Diag, m, n int, alpha T,
	a []T, lda int, b []T, ldb int) bool {
	var g arguments[T]
	t, x, work := g.fromTheLeft(side, ul, tA, d, m, n, a, lda, b, ldb)
	if g.decline || alpha == 0 || !t.invertible() {
		return false
	}
	w := r.workspaces.borrow(work)
	defer r.workspaces.release(w)
	w.solveTriangle(alpha, t, x)
	return true
}

// solveTriangle computes x ← alpha·t⁻¹·x.
func (w *workspace[T]) solveTriangle(alpha T, t triangle[T], x tensor.Matrix[T]) {
	if x.Cols == 1 {
		w.byColumns((*workspace[T]).solveVector, alpha, t, x)
		return
	}
	n := t.order()
	if n > largestTriangle {
		coupled, free, corner := t.halve(x)
		w.solveTriangle(alpha, free.triangle, free.rows)
		w.Gemm(-1, corner, free.rows, alpha, coupled.rows)
		w.solveTriangle(1, coupled.triangle, coupled.rows)
		return
	}
	square := w.filledWithZeros(t)
	for i := range n {
		square.Data[i*n+i] = 1 / square.Data[i*n+i]
	}
	lanes := w.table.Lanes
	widest := w.table.Vectors * lanes
	for j := 0; j < x.Cols; j += widest {
		cols := min(widest, x.Cols-j)
		panel := w.forPanel.matrix(n, (cols+lanes-1)/lanes*lanes)
		if cols < panel.Cols {
			clear(panel.Data) // stale lanes could be slow denormals
		}
		given, used := x.Block(0, j, n, cols), panel.Block(0, 0, n, cols)
		w.Copy(used, alpha, given)
		w.substitute(square, t.upper, panel)
		w.Copy(given, 1, used)
	}
}

// substitute solves for a panel of whole vectors, by a triangle whose diagonal holds reciprocals. An upper triangle is
// a lower one when it is read from its last entry backwards.
func (w *workspace[T]) substitute(square tensor.Matrix[T], upper bool, panel tensor.Matrix[T]) {
	n, vectors := square.Rows, panel.Cols/w.table.Lanes
	origin, direction := 0, 1
	if upper {
		origin, direction = n-1, -1
	}
	down, across := direction*square.RowStride, direction*square.ColStride
	corner, x := origin*(n+1), &panel.Data[origin*panel.RowStride]
	tiles := (n + w.table.Rows - 1) / w.table.Rows
	for tile := range tiles {
		i, end := parallel.Span(n, tiles, tile)
		w.table.Solve[end-i-1][vectors-1](i, &square.Data[corner+i*down], down, across, x, direction*panel.RowStride)
	}
}
