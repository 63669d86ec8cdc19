package gonumblas

import "github.com/tripledecomp/triple/tensor"

// triangle is one half of a square matrix whose rows or columns are contiguous.
type triangle[T tensor.Float] struct {
	square tensor.Matrix[T]
	upper  bool
	unit   bool // the diagonal is not stored, and holds ones
}

func (t *triangle[T]) order() int { return t.square.Rows }

func (t *triangle[T]) byRows() bool { return t.square.ColStride == 1 }

func (t *triangle[T]) transposed() triangle[T] { return triangle[T]{t.square.T(), !t.upper, t.unit} }

func (t *triangle[T]) diagonal(i int) T {
	if t.unit {
		return 1
	}
	return t.square.Data[i*(t.square.RowStride+t.square.ColStride)]
}

// line returns the entries beside the diagonal in row i, or in column i if columns are contiguous, and their indices.
func (t *triangle[T]) line(i int) (entries []T, first, end int) {
	first, end = 0, i
	if t.upper == t.byRows() {
		first, end = i+1, t.order()
	}
	return t.square.Data[i*max(t.square.RowStride, t.square.ColStride):][first:end], first, end
}

// invertible reports whether the reciprocal of every diagonal entry is finite.
func (t *triangle[T]) invertible() bool {
	for i := range t.order() {
		if reciprocal := 1 / t.diagonal(i); reciprocal-reciprocal != 0 {
			return false
		}
	}
	return true
}

// half is a triangle on the diagonal of a larger one, with the rows of a matrix that it applies to.
type half[T tensor.Float] struct {
	triangle triangle[T]
	rows     tensor.Matrix[T]
}

// halve cuts the product t·x in two: coupled.triangle·coupled.rows + corner·free.rows, and free.triangle·free.rows.
func (t *triangle[T]) halve(x tensor.Matrix[T]) (coupled, free half[T], corner tensor.Matrix[T]) {
	const wholeVectors = 16 // entries, on any back end
	top := t.order() / 2 / wholeVectors * wholeVectors
	bottom := t.order() - top
	part := func(start, size int) half[T] {
		return half[T]{triangle[T]{t.square.Block(start, start, size, size), t.upper, t.unit}, x.Block(start, 0, size, x.Cols)}
	}
	if t.upper {
		return part(0, top), part(top, bottom), t.square.Block(0, top, top, bottom)
	}
	return part(top, bottom), part(0, top), t.square.Block(top, 0, bottom, top)
}
