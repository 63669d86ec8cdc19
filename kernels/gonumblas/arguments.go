package gonumblas

import (
	"math/bits"

	"gonum.org/v1/gonum/blas"

	"github.com/tripledecomp/triple/tensor"
)

// arguments turns the arguments of a BLAS routine into views, and notes if the call should go to gonum.
type arguments[T tensor.Float] struct{ decline bool }

func (g *arguments[T]) require(condition bool) { g.decline = g.decline || !condition }

// holds reports whether data has so many runs of a length, which start stride apart, and none of them is empty.
func holds[T tensor.Float](data []T, runs, length, stride int) bool {
	if runs < 1 || length < 1 || stride < length || len(data) < length {
		return false
	}
	overflow, last := bits.Mul(uint(runs-1), uint(stride))
	return overflow == 0 && last <= uint(len(data)-length)
}

// operand returns op(A), which is rows×cols.
func (g *arguments[T]) operand(op blas.Transpose, rows, cols int, a []T, lda int) tensor.Matrix[T] {
	if op == blas.NoTrans {
		g.require(holds(a, rows, cols, lda))
		return tensor.Matrix[T]{Rows: rows, Cols: cols, RowStride: lda, ColStride: 1, Data: a}
	}
	g.require((op == blas.Trans || op == blas.ConjTrans) && holds(a, cols, rows, lda))
	return tensor.Matrix[T]{Rows: rows, Cols: cols, RowStride: 1, ColStride: lda, Data: a}
}

func (g *arguments[T]) vector(n int, x []T, increment int) vector[T] {
	g.require(holds(x, n, 1, increment))
	return vector[T]{x, n, increment}
}

func (g *arguments[T]) upper(ul blas.Uplo) bool {
	g.require(ul == blas.Upper || ul == blas.Lower)
	return ul == blas.Upper
}

// triangle returns op(A) for a triangular A of order n.
func (g *arguments[T]) triangle(ul blas.Uplo, op blas.Transpose, diagonal blas.Diag, n int, a []T, lda int) triangle[T] {
	g.require(diagonal == blas.Unit || diagonal == blas.NonUnit)
	return triangle[T]{g.operand(op, n, n, a, lda), g.upper(ul) == (op == blas.NoTrans), diagonal == blas.Unit}
}

// order returns the size of a square matrix that multiplies an m×n one from the given side.
func (g *arguments[T]) order(side blas.Side, m, n int) int {
	if side == blas.Left {
		return m
	}
	g.require(side == blas.Right)
	return n
}
