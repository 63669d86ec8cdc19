package fuzz

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/tensor"
)

func FuzzTableProduct(f *testing.F)   { tableProduct.fuzz(f) }
func FuzzTableDots(f *testing.F)      { tableDots.fuzz(f) }
func FuzzTableUpdate(f *testing.F)    { tableUpdate.fuzz(f) }
func FuzzTableSolve(f *testing.F)     { tableSolve.fuzz(f) }
func FuzzTablePack(f *testing.F)      { tablePack.fuzz(f) }
func FuzzTableVector(f *testing.F)    { tableVector.fuzz(f) }
func FuzzTableEntrywise(f *testing.F) { tableEntrywise.fuzz(f) }

// largest returns the greatest value of a property among the usable float32 tables, whose tiles are the widest.
func largest(property func(*backend.Table[float32]) int) (most int) {
	for _, pair := range usable.Pairs() {
		most = max(most, property(pair.Float32))
	}
	return most
}

func tallest() int { return largest(func(t *backend.Table[float32]) int { return t.Rows }) }

// everySize lists every m and n from 1 up to the given ones, with a k from 3 to 6: odd and even, and beyond the first
// round of an unrolled loop.
func everySize(m, n int) (sizes [][3]int) {
	for i := 1; i <= m; i++ {
		for j := 1; j <= n; j++ {
			sizes = append(sizes, [3]int{i, j, 3 + (i+j)%4})
		}
	}
	return sizes
}

// productEntry is entry [i,j] of alpha·a·b + beta·c.
func productEntry[T tensor.Float](alpha T, a, b *block[T], beta T, c *block[T], i, j int) (s sum) {
	for p := range a.cols {
		s = s.plus(a.get(i, p), b.get(p, j))
	}
	if a.cols > 0 {
		s = s.times(float64(alpha))
	}
	if beta != 0 {
		s = s.plus(float64(beta), c.get(i, j))
	}
	return s
}

// productOperands returns A, B and C.
func (r *trial[T]) productOperands(m, n, k int, beta T, ofB, ofC layout) (a, b, c *block[T]) {
	a, b = r.operand("A", m, k, strided, multiplier), r.operand("B", k, n, ofB, data)
	return a, b, r.addend(m, n, beta, ofC)
}

// addend returns the C of a product. With beta = 0 it is all NaN.
func (r *trial[T]) addend(m, n int, beta T, kind layout) *block[T] {
	if beta == 0 {
		return r.result("C", m, n, kind)
	}
	return r.operand("C", m, n, kind, data)
}

var tableProduct = target{checkProduct[float64], checkProduct[float32], func() []input {
	widest := largest(func(t *backend.Table[float32]) int { return t.Vectors * t.Lanes })
	tiles := everySize(tallest(), widest)
	return slices.Concat(plain(general, tiles...), plain(overwrite, tiles...), plain(edges, tiles...),
		everyStyle([3]int{1, 1, 1}, [3]int{tallest(), widest, 2}, [3]int{5, widest - 1, 9}, [3]int{3, 3, 40}))
}}

// productKernel returns the kernel for a tile of rows×n entries, and its name.
func productKernel[T tensor.Float](t *backend.Table[T], rows, n int) (backend.Product[T], string) {
	grid, kind := t.Whole, "Whole"
	if n%t.Lanes != 0 {
		grid, kind = t.Ragged, "Ragged"
	}
	vectors := (n + t.Lanes - 1) / t.Lanes
	return grid[rows-1][vectors-1], fmt.Sprintf("%s%dx%d", kind, rows, vectors)
}

func checkProduct[T tensor.Float](r *trial[T]) {
	t := r.table
	tiles, rows, n, k := 1+r.IntN(3), within(r.m, 1, t.Rows), within(r.n, 1, t.Vectors*t.Lanes), within(r.k, 1, 300)
	alpha, beta := r.alphaBeta()
	a, b, c := r.productOperands(tiles*rows, n, k, beta, byRows, byRows)

	kernel, name := productKernel(t, rows, n)
	r.kernel = name
	i, j := r.IntN(c.rows), r.IntN(n)
	alone := slices.Repeat([]T{*c.at(i, j)}, t.Lanes) // a whole vector, for emulators that touch masked lanes
	kernel(tiles, n, k, a.at(0, 0), a.rowStride, a.colStride, b.at(0, 0), b.rowStride,
		c.at(0, 0), c.rowStride, alpha, beta, b.at(0, 0), 64)
	c.each(func(i, j int) { r.expect(c, i, j, productEntry(alpha, a, b, beta, c, i, j)) })

	kernel, _ = productKernel(t, 1, 1)
	kernel(1, 1, k, a.at(i, 0), a.rowStride, a.colStride, b.at(0, j), b.rowStride, &alone[0], 1, alpha, beta, nil, 0)
	if bitsOf(&alone[0]) != bitsOf(c.at(i, j)) && !math.IsNaN(c.get(i, j)) {
		r.fail("C[%d,%d] is %g, but %g in a tile of its own", i, j, c.get(i, j), alone[0])
	}
}

var tableDots = target{checkDots[float64], checkDots[float32], func() []input {
	lanes := largest(func(t *backend.Table[float32]) int { return t.Lanes })
	widest := largest(func(t *backend.Table[float32]) int { return t.Vectors })
	var sizes [][3]int
	for _, tile := range everySize(tallest(), widest) {
		for _, k := range []int{1, 2 * lanes, 2*lanes + 1 + len(sizes)%lanes} {
			sizes = append(sizes, [3]int{tile[0], tile[1], k})
		}
	}
	return slices.Concat(plain(general, sizes...), plain(overwrite, sizes...),
		everyStyle([3]int{1, 1, 1}, [3]int{tallest(), widest, 2}, [3]int{3, 2, 41}))
}}

func checkDots[T tensor.Float](r *trial[T]) {
	t := r.table
	tiles, rows, cols, k := 1+r.IntN(3), within(r.m, 1, t.Rows), within(r.n, 1, t.Vectors), within(r.k, 1, 300)
	r.kernel = fmt.Sprintf("Dots%dx%d", rows, cols)
	alpha, beta := r.alphaBeta()
	a, b := r.operand("A", tiles*rows, k, byRows, multiplier), r.operand("B", k, cols, byColumns, data)
	c := r.addend(tiles*rows, cols, beta, strided)

	i, j := r.IntN(c.rows), r.IntN(cols)
	alone := *c.at(i, j)
	t.Dots[rows-1][cols-1](tiles, k, a.at(0, 0), a.rowStride, b.at(0, 0), b.colStride,
		c.at(0, 0), c.rowStride, c.colStride, alpha, beta)
	c.each(func(i, j int) { r.expect(c, i, j, productEntry(alpha, a, b, beta, c, i, j)) })

	t.Dots[0][0](1, k, a.at(i, 0), 0, b.at(0, j), 0, &alone, 0, 0, alpha, beta)
	r.expectExactly(c, i, j, alone)
}

var tableUpdate = target{checkUpdate[float64], checkUpdate[float32], func() []input {
	sizes := everySize(tallest(), largest(func(t *backend.Table[float32]) int { return 2*t.Lanes + 1 }))
	return slices.Concat(plain(general, sizes...), plain(overwrite, sizes...),
		everyStyle([3]int{1, 1, 1}, [3]int{tallest(), 37, 2}))
}}

func checkUpdate[T tensor.Float](r *trial[T]) {
	t := r.table
	k, n, m := within(r.m, 1, t.Rows), within(r.n, 1, 300), within(r.k, 1, 4)
	r.kernel = fmt.Sprint("Update", k)
	alpha, beta := r.alphaBeta()
	a, b, c := r.productOperands(m, n, k, beta, byRows, byRows)

	i, j := r.IntN(m), r.IntN(n)
	alone := slices.Repeat([]T{*c.at(i, j)}, t.Lanes)
	t.Update[k-1](m, n, a.at(0, 0), a.rowStride, a.colStride, b.at(0, 0), b.rowStride, c.at(0, 0), c.rowStride, alpha, beta)
	c.each(func(i, j int) { r.expect(c, i, j, productEntry(alpha, a, b, beta, c, i, j)) })

	t.Update[k-1](1, 1, a.at(i, 0), 0, a.colStride, b.at(0, j), b.rowStride, &alone[0], 0, alpha, beta)
	r.expectExactly(c, i, j, alone[0])
}

var tableSolve = target{checkSubstitution[float64], checkSubstitution[float32], func() []input {
	widest := largest(func(t *backend.Table[float32]) int { return t.Vectors })
	tiles := everySize(tallest(), widest)
	for _, tile := range tiles {
		tiles = append(tiles, [3]int{tile[0], tile[1], 0})
	}
	return slices.Concat(plain(general, tiles...),
		everyStyle([3]int{1, 1, 1}, [3]int{tallest(), widest, 2}, [3]int{3, 2, 40}))
}}

// checkSubstitution holds each row against the rows that the kernel found before it, so the bound does not depend on
// the condition of L.
func checkSubstitution[T tensor.Float](r *trial[T]) {
	t := r.table
	rows, vectors, k := within(r.m, 1, t.Rows), within(r.n, 1, t.Vectors), within(r.k, 0, 200)
	r.kernel = fmt.Sprintf("Solve%dx%d", rows, vectors)
	a, x := r.operand("A", rows, k+rows, backAll, multiplier), r.operand("X", k+rows, vectors*t.Lanes, backRows, data)
	for i := range rows {
		a.set(i, k+i, r.value(factor))
		for p := k + i + 1; p < k+rows; p++ {
			a.set(i, p, canary[T]())
		}
	}
	t.Solve[rows-1][vectors-1](k, a.at(0, 0), a.rowStride, a.colStride, x.at(0, 0), x.rowStride)
	for i := range rows {
		for j := range x.cols {
			s := product(1, x.get(k+i, j))
			for p := range k + i {
				s = s.plus(-a.get(i, p), x.get(p, j))
			}
			r.expect(x, k+i, j, s.times(a.get(i, k+i)))
		}
	}
}

// lengths lists the lengths that take a streaming kernel through each of its loops with every remainder.
func lengths() (sizes [][3]int) {
	lanes := largest(func(t *backend.Table[float32]) int { return t.Lanes })
	for n := 1; n <= 10*lanes; n++ {
		sizes = append(sizes, [3]int{1 + n%3, n, 1 + n%5})
	}
	return append(sizes, [3]int{2, 19*lanes - 1, 7})
}

func streamSeeds() []input {
	return slices.Concat(plain(general, lengths()...), everyStyle([3]int{1, 1, 1}, [3]int{2, 7, 2}, [3]int{3, 95, 3}))
}

var tablePack = target{checkPacking[float64], checkPacking[float32], streamSeeds}

func checkPacking[T tensor.Float](r *trial[T]) {
	t := r.table
	alpha, _ := r.alphaBeta()

	r.kernel = "Copy"
	rows, cols := within(r.m, 1, 20), within(r.n, 1, 400)
	src, dst := r.operand("src", rows, cols, byRows, data), r.result("dst", rows, cols, byRows)
	t.Copy(rows, cols, dst.at(0, 0), dst.rowStride, src.at(0, 0), src.rowStride, alpha)
	dst.each(func(i, j int) { r.expectExactly(dst, i, j, alpha*T(src.get(i, j))) })

	r.kernel = "Transpose"
	cols = t.Group * within(r.k, 1, 40)
	src, dst = r.operand("src", t.Lanes, cols, byRows, data), r.result("dst", cols, t.Lanes, byRows)
	t.Transpose(cols, dst.at(0, 0), dst.rowStride, src.at(0, 0), src.rowStride, alpha)
	dst.each(func(i, j int) { r.expectExactly(dst, i, j, alpha*T(src.get(j, i))) })

	r.kernel = "Fold"
	cols = 2*t.Lanes + within(r.n, 1, 400) - 1
	src, dst = r.operand("src", rows, cols, byRows, data), r.result("dst", rows, cols, byRows)
	t.Fold(rows, cols, dst.at(0, 0), dst.rowStride, src.at(0, 0), src.rowStride)
	dst.each(func(i, j int) {
		own, mirrored := T(src.get(i, j)), T(src.get(i, cols-1-j))
		if 2*j >= cols {
			own = -own
		}
		r.expectExactly(dst, i, j, mirrored+own)
	})
}

// expectExactly is expect for a result of one operation, which IEEE 754 fixes to the bit.
func (r *trial[T]) expectExactly(b *block[T], i, j int, want T) {
	got := b.accept(i, j)
	if bitsOf(b.at(i, j)) != bitsOf(&want) && !(math.IsNaN(got) && math.IsNaN(float64(want))) {
		r.fail("%s[%d,%d] is %g, want exactly %g", b.name, i, j, got, want)
	}
}

var tableVector = target{checkStreams[float64], checkStreams[float32], streamSeeds}

func checkStreams[T tensor.Float](r *trial[T]) {
	t, n := r.table, within(r.n, 1, 2100)
	checkVectors(r, n,
		func(alpha T, x []T, beta T, y []T) { t.Axpby(n, alpha, &x[0], beta, &y[0]) },
		func(x, y []T) float64 { return float64(t.Dot(n, &x[0], &y[0])) },
		func(x, y []T) float64 { return float64(t.Distance(n, &x[0], &y[0])) })
	checkBlend(r, n)
}

var tableEntrywise = target{checkEntrywise[float64], checkEntrywise[float32], streamSeeds}

func checkEntrywise[T tensor.Float](r *trial[T]) {
	n := within(r.n, 1, 400)
	x, y, third := r.vector("x", n, data), r.vector("y", n, data), r.result("dst", 1, n, byRows)
	for op := range backend.Operations {
		r.kernel = fmt.Sprint("Entrywise", op)
		dst := []*block[T]{third, third, x, y}[r.IntN(4)]
		left, right := slices.Clone(x.known), slices.Clone(y.known)
		r.table.Entrywise[op](n, dst.at(0, 0), x.at(0, 0), y.at(0, 0))
		for j := range n {
			r.expectExactly(dst, 0, j, operate(op, left[j], right[j]))
			x.set(0, j, left[j])
			y.set(0, j, right[j])
		}
	}
}

func operate[T tensor.Float](op backend.Operation, x, y T) T {
	results := [backend.Operations]T{
		backend.Add: x + y, backend.Subtract: x - y, backend.Multiply: x * y, backend.Divide: x / y,
		backend.DivideByRoot: x / T(math.Sqrt(float64(y))), backend.Larger: y,
	}
	if x > y {
		results[backend.Larger] = x
	}
	if y > 0 {
		results[backend.Gate] = x
	}
	return results[op]
}

func checkVectors[T tensor.Float](r *trial[T], n int, axpby func(T, []T, T, []T),
	dot, distance func(x, y []T) float64) {
	r.kernel = "Dot"
	u, x := r.vector("u", n, multiplier), r.vector("x", n, data)
	var want sum
	x.each(func(_, j int) { want = want.plus(u.get(0, j), x.get(0, j)) })
	r.hold("the sum", 0, 0, dot(u.slice(), x.slice()), want)

	r.kernel = "Axpby"
	alpha, beta := r.alphaBeta()
	y := x
	if r.IntN(4) != 0 {
		y = r.vector("y", n, data)
	}
	axpby(alpha, x.slice(), beta, y.slice())
	y.each(func(_, j int) {
		r.expect(y, 0, j, product(float64(alpha), x.get(0, j)).plus(float64(beta), y.get(0, j)))
	})

	r.kernel = "Distance"
	v, w := r.vector("v", n, squared), r.vector("w", n, squared)
	want = sum{}
	v.each(func(_, j int) { want = want.plusSquare(v.get(0, j), w.get(0, j)) })
	r.hold("the sum", 0, 0, distance(v.slice(), w.slice()), want)
}

// checkBlend runs with a mask and then with its complement, so that each lane is seen both observed and hidden.
func checkBlend[T tensor.Float](r *trial[T], n int) {
	r.kernel = "Blend"
	as := []role{data, squared}[r.IntN(2)]
	alpha, beta := r.alphaBeta()
	model, x, observed := r.vector("model", n, as), r.vector("x", n, as), r.flags(n)
	if r.mix == special {
		x.set(0, r.IntN(n), canary[T]())
	}
	for range 2 {
		got := r.table.Blend(n, alpha, model.at(0, 0), beta, x.at(0, 0), &observed[0])
		var want sum
		for j, seen := range observed {
			if seen {
				want = want.plusSquare(x.get(0, j), model.get(0, j))
			} else {
				r.expect(x, 0, j, product(float64(alpha), model.get(0, j)).plus(float64(beta), x.get(0, j)))
			}
			if bitsOf(x.at(0, j)) != bitsOf(&x.known[j]) {
				r.fail("the observed x[%d] lost its bits", j)
			}
			observed[j] = !seen
		}
		r.hold("the sum", 0, 0, float64(got), want)
	}
}
