package gonumblas

import "github.com/tripledecomp/triple/tensor"

// vector is n entries that lie a positive increment apart.
type vector[T tensor.Float] struct {
	data         []T
	n, increment int
}

// gather returns the entries side by side: in place if they lie so, and otherwise in the buffer.
func (v vector[T]) gather(b *buffer[T]) []T {
	if v.increment == 1 {
		return v.data[:v.n]
	}
	entries := b.take(v.n)
	for i := range entries {
		entries[i] = v.data[i*v.increment]
	}
	return entries
}

// scatter writes back what gather returned.
func (v vector[T]) scatter(entries []T) {
	if v.increment == 1 {
		return
	}
	for i, entry := range entries {
		v.data[i*v.increment] = entry
	}
}

func asColumn[T tensor.Float](x []T) tensor.Matrix[T] {
	return tensor.Matrix[T]{Rows: len(x), Cols: 1, RowStride: 1, ColStride: 1, Data: x}
}

func asRow[T tensor.Float](x []T) tensor.Matrix[T] {
	return tensor.Matrix[T]{Rows: 1, Cols: len(x), RowStride: len(x), ColStride: 1, Data: x}
}
