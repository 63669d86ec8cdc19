package backend

import (
	"math"
	"unsafe"
)

// Entrywise computes dst[i] ← x[i] ∘ y[i] for i < n, which is at least 1. The function is made for one [Operation], whose
// result IEEE 754 fixes to the bit. Dst may be x or y.
type Entrywise[T Float] func(n int, dst, x, y *T)

// Operation is a function of two entries x and y.
type Operation int

const (
	Add          Operation = iota // x + y
	Subtract                      // x − y
	Multiply                      // x·y
	Divide                        // x/y
	DivideByRoot                  // x/√y, with the root rounded first
	Larger                        // x if x > y, and otherwise y
	Gate                          // x if y > 0, and otherwise 0
	// Operations is their number.
	Operations
)

func portableEntrywise[T Float]() (kernels [Operations]Entrywise[T]) {
	for op := range Operations {
		kernels[op] = func(n int, dst, x, y *T) {
			entrywise(op, unsafe.Slice(dst, n), unsafe.Slice(x, n), unsafe.Slice(y, n))
		}
	}
	return kernels
}

func entrywise[T Float](op Operation, dst, x, y []T) {
	x, y = x[:len(dst)], y[:len(dst)]
	switch op {
	case Add:
		for i := range dst {
			dst[i] = x[i] + y[i]
		}
	case Subtract:
		for i := range dst {
			dst[i] = x[i] - y[i]
		}
	case Multiply:
		for i := range dst {
			dst[i] = x[i] * y[i]
		}
	case Divide:
		for i := range dst {
			dst[i] = x[i] / y[i]
		}
	case DivideByRoot:
		for i := range dst {
			dst[i] = x[i] / T(math.Sqrt(float64(y[i])))
		}
	case Larger:
		for i := range dst {
			dst[i] = choose(x[i] > y[i], x[i], y[i])
		}
	case Gate:
		for i := range dst {
			dst[i] = choose(y[i] > 0, x[i], 0)
		}
	}
}

// choose compiles to no branch, which half of the entries would mispredict.
func choose[T Float](first bool, x, y T) T {
	index := 0
	if first {
		index = 1
	}
	return [2]T{y, x}[index]
}

func fold[T Float](rows, n int, dst *T, rowDst int, src *T, rowSrc int) {
	for i := range rows {
		to, from := unsafe.Slice(at(dst, i*rowDst), n), unsafe.Slice(at(src, i*rowSrc), n)
		for j, k := 0, n-1; j <= k; j, k = j+1, k-1 {
			to[k], to[j] = from[j]-from[k], from[j]+from[k]
		}
	}
}
