package gonumblas

import "math"

const (
	// shortVector is the length below which gonum's loops end before a kernel has started.
	shortVector = 32
	// vectorRun bounds one call of a vector kernel, which cannot be preempted. Runs are added in float64.
	vectorRun = 2048
	// swapRun is the number of entries that change places at a time, through a buffer that is quick to clear.
	swapRun = 64
	// leastSafeSquare is the mean square above which squares that underflowed do not matter, even in float32.
	leastSafeSquare = 1e-20
)

// contiguous reports whether two vectors are valid, have no gaps, and are long enough for a kernel.
func (r *routines[T]) contiguous(n int, x []T, incX int, y []T, incY int) bool {
	return n >= shortVector && incX == 1 && incY == 1 && len(x) >= n && len(y) >= n
}

// dot returns Σ x·y.
func (r *routines[T]) dot(n int, x []T, incX int, y []T, incY int) (sum T, done bool) {
	if !r.contiguous(n, x, incX, y, incY) {
		return 0, false
	}
	return T(r.sumOfProducts(x[:n], y)), true
}

func (r *routines[T]) sumOfProducts(x, y []T) (sum float64) {
	for i := 0; i < len(x); i += vectorRun {
		sum += float64(r.table.Dot(min(vectorRun, len(x)-i), &x[i], &y[i]))
	}
	return sum
}

// axpy computes y ← alpha·x + y.
func (r *routines[T]) axpy(n int, alpha T, x []T, incX int, y []T, incY int) bool {
	if alpha == 0 || !r.contiguous(n, x, incX, y, incY) {
		return false
	}
	for i := 0; i < n; i += vectorRun {
		r.table.Axpby(min(vectorRun, n-i), alpha, &x[i], 1, &y[i])
	}
	return true
}

// nrm2 returns ‖x‖ from plain squares. Where those are out of range it declines, since gonum scales every entry.
func (r *routines[T]) nrm2(n int, x []T, incX int) (norm T, done bool) {
	if !holds(x, n, 1, incX) {
		return 0, false
	}
	sum := 0.0
	if r.contiguous(n, x, incX, x, incX) {
		sum = r.sumOfProducts(x[:n], x)
	} else {
		for i := range n {
			entry := float64(x[i*incX])
			sum += entry * entry
		}
	}
	return T(math.Sqrt(sum)), sum > leastSafeSquare*float64(n) && !math.IsInf(sum, 0)
}

// swap exchanges x and y.
func (r *routines[T]) swap(n int, x []T, incX int, y []T, incY int) bool {
	if !r.contiguous(n, x, incX, y, incY) {
		return false
	}
	var held [swapRun]T
	for i := 0; i < n; i += swapRun {
		end := min(i+swapRun, n)
		copy(held[:], x[i:end])
		copy(x[i:end], y[i:end])
		copy(y[i:end], held[:])
	}
	return true
}
