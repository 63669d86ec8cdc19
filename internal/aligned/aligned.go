// Package aligned allocates the buffers that vector kernels work on. It pads a buffer by a cache line at most, so that
// callers can count their memory by the sizes that they ask for.
package aligned

import "unsafe"

const (
	line     = 64
	hugePage = 2 << 20
	// A huge page costs less to touch than this many bytes of small pages.
	worthHuge = hugePage / 4
	// The Go runtime cuts smaller objects from spans that lie anywhere in the heap, and are often touched already.
	largeObject = 32 << 10
)

// Make returns n zeros that start on a cache line. A large buffer also asks for huge pages, which spare strided loops
// a miss in the TLB at every row.
func Make[T float32 | float64](n int) []T { return new(Arena[T]).Make(n) }

// Arena is [Make] for many buffers that are made one after another. Once they add up to a fair part of a huge page it
// asks for such pages, since a short run can otherwise spend more on page faults than on its work.
// The zero value is ready to use.
type Arena[T float32 | float64] struct {
	total int // bytes, up to worthHuge
}

// Make returns n zeros that start on a cache line.
func (a *Arena[T]) Make(n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	all := make([]T, n+line/size)
	start := uintptr(unsafe.Pointer(&all[0]))
	a.total = min(a.total+n*size, worthHuge)
	if a.total == worthHuge && n*size > largeObject {
		adviseHuge(hugePagesUnder(start, uintptr(len(all)*size)))
	}
	skip := int(-start%line) / size
	return all[skip : skip+n : skip+n]
}

// hugePagesUnder returns the whole huge pages that hold a buffer. It shares the first and the last with its neighbours
// in the heap, which the runtime maps in larger units. Pages of its own would cost up to 4 MiB of padding.
func hugePagesUnder(start, bytes uintptr) (first, length uintptr) {
	first = start &^ (hugePage - 1)
	return first, (start + bytes - first + hugePage - 1) &^ (hugePage - 1)
}

// Stride returns a row stride of at least n elements that is an odd number of cache lines, so that the rows of a
// matrix start on lines and spread over all the sets of a cache.
func Stride[T float32 | float64](n int) int {
	perLine := line / int(unsafe.Sizeof(T(0)))
	return ((n+perLine-1)/perLine | 1) * perLine
}
