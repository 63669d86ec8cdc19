//go:build race

package backend

import (
	"runtime"
	"unsafe"
)

// Raced wraps each kernel of p so that the race detector, which cannot see into assembly, learns what it touches.
func Raced(p Pair) Pair { return Pair{raced(*p.Float64), raced(*p.Float32)} }

// touch reports a rows×cols block to the detector, in contiguous runs where there are any.
func touch[T Float](report func(unsafe.Pointer, int), p *T, rows, cols, rowStride, colStride int) {
	size := int(unsafe.Sizeof(*p))
	switch {
	case cols == 0:
	case colStride == 1:
		for i := range rows {
			report(unsafe.Pointer(at(p, i*rowStride)), cols*size)
		}
	case rowStride == 1:
		touch(report, p, cols, rows, colStride, 1)
	default:
		for i := range rows {
			touch(report, at(p, i*rowStride), cols, 1, colStride, 1)
		}
	}
}

func reads[T Float](p *T, rows, cols, stride int) {
	touch(runtime.RaceReadRange, p, rows, cols, stride, 1)
}
func writes[T Float](p *T, rows, cols, stride int) {
	touch(runtime.RaceWriteRange, p, rows, cols, stride, 1)
}

func wrapGrid[K any](grid [][]K, wrap func(kernel K, rows, vectors int) K) [][]K {
	wrapped := make([][]K, len(grid))
	for i, row := range grid {
		for j, kernel := range row {
			wrapped[i] = append(wrapped[i], wrap(kernel, i+1, j+1))
		}
	}
	return wrapped
}

func raced[T Float](plain Table[T]) *Table[T] {
	t := plain
	product := func(kernel Product[T], rows, _ int) Product[T] {
		return func(tiles, n, k int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T, ahead *T, pace int) {
			touch(runtime.RaceReadRange, a, tiles*rows, k, rowA, colA)
			reads(b, k, n, rowB)
			writes(c, tiles*rows, n, rowC)
			kernel(tiles, n, k, a, rowA, colA, b, rowB, c, rowC, alpha, beta, ahead, pace)
		}
	}
	t.Whole, t.Ragged = wrapGrid(plain.Whole, product), wrapGrid(plain.Ragged, product)
	t.Dots = wrapGrid(plain.Dots, func(kernel Dots[T], rows, cols int) Dots[T] {
		return func(tiles, k int, a *T, rowA int, b *T, rowB int, c *T, rowC, colC int, alpha, beta T) {
			reads(a, tiles*rows, k, rowA)
			reads(b, cols, k, rowB)
			touch(runtime.RaceWriteRange, c, tiles*rows, cols, rowC, colC)
			kernel(tiles, k, a, rowA, b, rowB, c, rowC, colC, alpha, beta)
		}
	})
	t.Update = nil
	for last, kernel := range plain.Update {
		t.Update = append(t.Update, func(m, n int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T) {
			touch(runtime.RaceReadRange, a, m, last+1, rowA, colA)
			reads(b, last+1, n, rowB)
			writes(c, m, n, rowC)
			kernel(m, n, a, rowA, colA, b, rowB, c, rowC, alpha, beta)
		})
	}
	t.Solve = wrapGrid(plain.Solve, func(kernel Solve[T], rows, vectors int) Solve[T] {
		return func(k int, a *T, rowA, colA int, x *T, rowX int) {
			touch(runtime.RaceReadRange, a, rows, k, rowA, colA)
			for i := range rows {
				touch(runtime.RaceReadRange, at(a, i*rowA+k*colA), 1, i+1, 0, colA)
			}
			reads(x, k, vectors*t.Lanes, rowX)
			writes(at(x, k*rowX), rows, vectors*t.Lanes, rowX)
			kernel(k, a, rowA, colA, x, rowX)
		}
	})
	t.Copy = func(rows, cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T) {
		reads(src, rows, cols, rowSrc)
		writes(dst, rows, cols, rowDst)
		plain.Copy(rows, cols, dst, rowDst, src, rowSrc, alpha)
	}
	t.Transpose = func(cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T) {
		reads(src, t.Lanes, cols, rowSrc)
		writes(dst, cols, t.Lanes, rowDst)
		plain.Transpose(cols, dst, rowDst, src, rowSrc, alpha)
	}
	t.Fold = func(rows, n int, dst *T, rowDst int, src *T, rowSrc int) {
		reads(src, rows, n, rowSrc)
		writes(dst, rows, n, rowDst)
		plain.Fold(rows, n, dst, rowDst, src, rowSrc)
	}
	for op, kernel := range plain.Entrywise {
		t.Entrywise[op] = func(n int, dst, x, y *T) {
			reads(x, 1, n, 0)
			reads(y, 1, n, 0)
			writes(dst, 1, n, 0)
			kernel(n, dst, x, y)
		}
	}
	t.Axpby = func(n int, alpha T, x *T, beta T, y *T) {
		reads(x, 1, n, 0)
		writes(y, 1, n, 0)
		plain.Axpby(n, alpha, x, beta, y)
	}
	reduction := func(kernel func(int, *T, *T) T) func(int, *T, *T) T {
		return func(n int, x, y *T) T {
			reads(x, 1, n, 0)
			reads(y, 1, n, 0)
			return kernel(n, x, y)
		}
	}
	t.Dot, t.Distance = reduction(plain.Dot), reduction(plain.Distance)
	t.Blend = func(n int, alpha T, model *T, beta T, x *T, observed *bool) T {
		reads(model, 1, n, 0)
		writes(x, 1, n, 0)
		runtime.RaceReadRange(unsafe.Pointer(observed), n)
		return plain.Blend(n, alpha, model, beta, x, observed)
	}
	return &t
}
