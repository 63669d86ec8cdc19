// Package grid works on a flat array as a row-major tensor. A position is an offset into that array, and an index is
// the three numbers of the same entry.
package grid

import "github.com/tripledecomp/triple/tensor"

// Index returns the index of the entry at a position, which must be below 2³².
func Index(shape [3]int, at int) [3]int {
	fibre := uint32(at) / uint32(shape[2])
	i := fibre / uint32(shape[1])
	return [3]int{int(i), int(fibre) - int(i)*shape[1], at - int(fibre)*shape[2]}
}

// Strides returns for each mode the distance between the positions of neighbours.
func Strides(shape tensor.Shape) [3]int { return [3]int{shape[1] * shape[2], shape[2], 1} }

// Around returns the numbers of entries in the modes that run slower and faster than the given one.
func Around(shape tensor.Shape, mode int) (slower, faster int) {
	faster = Strides(shape)[mode]
	return shape.Len() / shape[mode] / faster, faster
}

// Dense views the front of data as a tensor. It panics if data is too short.
func Dense[T tensor.Float](data []T, shape tensor.Shape) *tensor.Dense[T] {
	x, err := tensor.FromSlice(data[:shape.Len()], shape[0], shape[1], shape[2])
	if err != nil {
		panic(err)
	}
	return x
}

// Vectors returns for each mode a vector that holds v for each slice.
func Vectors(shape tensor.Shape, v float64) (all [3][]float64) {
	for mode, n := range shape {
		all[mode] = make([]float64, n)
		for i := range n {
			all[mode][i] = v
		}
	}
	return all
}

// AddOuter adds the outer product of three vectors to dst.
func AddOuter[T tensor.Float](dst []T, vectors [3][]float64) {
	for _, a := range vectors[0] {
		for _, b := range vectors[1] {
			for k, c := range vectors[2] {
				dst[k] += T(a * b * c)
			}
			dst = dst[len(vectors[2]):]
		}
	}
}
