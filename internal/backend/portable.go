package backend

import "unsafe"

// Portable returns the back end in plain Go. Its vectors have one lane, so it has no ragged tiles.
func Portable() Pair { return Pair{portable[float64](), portable[float32]()} }

const portableRows, portableVectors = 4, 2

func portable[T Float]() *Table[T] {
	t := &Table[T]{
		Name: "portable", Lanes: 1, Rows: portableRows, Vectors: portableVectors, Group: 1, Tuning: DefaultTuning(),
		Copy: copyBlock[T], Axpby: axpby[T], Dot: dot[T], Distance: distance[T], Blend: blend[T], Peak: peak[T],
		Entrywise: portableEntrywise[T](), Fold: fold[T],
		Transpose: func(cols int, dst *T, rowDst int, src *T, _ int, alpha T) {
			for j, v := range unsafe.Slice(src, cols) {
				*at(dst, j*rowDst) = alpha * v
			}
		},
	}
	for rows := 1; rows <= t.Rows; rows++ {
		var products []Product[T]
		var dots []Dots[T]
		var solves []Solve[T]
		for cols := 1; cols <= t.Vectors; cols++ {
			products = append(products, func(tiles, n, k int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T, _ *T, _ int) {
				product(tiles*rows, n, k, a, rowA, colA, b, rowB, 1, c, rowC, 1, alpha, beta)
			})
			dots = append(dots, func(tiles, k int, a *T, rowA int, b *T, rowB int, c *T, rowC, colC int, alpha, beta T) {
				product(tiles*rows, cols, k, a, rowA, 1, b, 1, rowB, c, rowC, colC, alpha, beta)
			})
			solves = append(solves, func(k int, a *T, rowA, colA int, x *T, rowX int) {
				solve(rows, cols, k, a, rowA, colA, x, rowX)
			})
		}
		t.Whole, t.Solve = append(t.Whole, products), append(t.Solve, solves)
		t.Dots = append(t.Dots, dots)
		t.Update = append(t.Update, func(m, n int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T) {
			for i := range m {
				updateRow(n, rows, at(a, i*rowA), colA, b, rowB, at(c, i*rowC), alpha, beta)
			}
		})
	}
	return t
}

// at returns the address i elements after p.
func at[T Float](p *T, i int) *T {
	return (*T)(unsafe.Add(unsafe.Pointer(p), i*int(unsafe.Sizeof(*p))))
}

// product works on 4×2 tiles. At an edge it repeats the last row or column and stores only the real ones.
func product[T Float](m, n, k int, a *T, rowA, colA int, b *T, rowB, colB int, c *T, rowC, colC int, alpha, beta T) {
	for i := 0; i < m; i += portableRows {
		var sums [portableRows][portableVectors]T
		last := m - 1 - i
		sumTile(&sums, k, at(a, i*rowA), min(1, last)*rowA, min(2, last)*rowA, min(3, last)*rowA, colA, b, (n-1)*colB, rowB)
		for row := range min(portableRows, m-i) {
			for j := range n {
				store(at(c, (i+row)*rowC+j*colC), alpha, sums[row][j], beta)
			}
		}
	}
}

// store sets c ← alpha·sum + beta·c. With beta = 0 it does not read c.
func store[T Float](c *T, alpha, sum, beta T) {
	if beta == 0 {
		*c = alpha * sum
	} else {
		*c = alpha*sum + beta**c
	}
}

func updateRow[T Float](n, k int, a *T, colA int, b *T, rowB int, c *T, alpha, beta T) {
	for j := range n {
		var sum T
		for p := range k {
			sum += *at(a, p*colA) * *at(b, p*rowB+j)
		}
		store(at(c, j), alpha, sum, beta)
	}
}

// sumTile is the inner loop, on the rows of a at offsets 0, a1, a2 and a3 and the columns of b at 0 and b1. It is a
// function of its own, and keeps the loop's test in the middle, so that the compiler leaves the sums in registers.
//
//go:noinline
func sumTile[T Float](sums *[portableRows][portableVectors]T, k int, a *T, a1, a2, a3, colA int, b *T, b1, rowB int) {
	var s00, s01, s10, s11, s20, s21, s30, s31 T
	for {
		u, v, w0, w1 := *b, *at(b, b1), *a, *at(a, a1)
		s00, s01, s10, s11 = s00+w0*u, s01+w0*v, s10+w1*u, s11+w1*v
		if k--; k < 0 {
			break
		}
		w2, w3 := *at(a, a2), *at(a, a3)
		s20, s21, s30, s31 = s20+w2*u, s21+w2*v, s30+w3*u, s31+w3*v
		if k == 0 {
			break
		}
		a, b = at(a, colA), at(b, rowB)
	}
	*sums = [portableRows][portableVectors]T{{s00, s01}, {s10, s11}, {s20, s21}, {s30, s31}}
}

func solve[T Float](rows, cols, k int, a *T, rowA, colA int, x *T, rowX int) {
	if k > 0 {
		product(rows, cols, k, a, rowA, colA, x, rowX, 1, at(x, k*rowX), rowX, 1, -1, 1)
	}
	for i := range rows {
		for j := range cols {
			to := at(x, (k+i)*rowX+j)
			for p := k; p < k+i; p++ {
				*to -= *at(a, i*rowA+p*colA) * *at(x, p*rowX+j)
			}
			*to *= *at(a, i*rowA+(k+i)*colA)
		}
	}
}

func copyBlock[T Float](rows, cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T) {
	for i := range rows {
		to := unsafe.Slice(at(dst, i*rowDst), cols)
		for j, v := range unsafe.Slice(at(src, i*rowSrc), cols) {
			to[j] = alpha * v
		}
	}
}

func axpby[T Float](n int, alpha T, x *T, beta T, y *T) {
	to := unsafe.Slice(y, n)
	for i, v := range unsafe.Slice(x, n) {
		to[i] = alpha*v + beta*to[i]
	}
}

func dot[T Float](n int, x, y *T) T {
	var sum T
	other := unsafe.Slice(y, n)
	for i, v := range unsafe.Slice(x, n) {
		sum += v * other[i]
	}
	return sum
}

func distance[T Float](n int, x, y *T) T {
	var sum T
	other := unsafe.Slice(y, n)
	for i, v := range unsafe.Slice(x, n) {
		sum += (v - other[i]) * (v - other[i])
	}
	return sum
}

func blend[T Float](n int, alpha T, model *T, beta T, x *T, observed *bool) T {
	var sum T
	to, seen := unsafe.Slice(x, n), unsafe.Slice(observed, n)
	for i, v := range unsafe.Slice(model, n) {
		if seen[i] {
			sum += (to[i] - v) * (to[i] - v)
		} else {
			to[i] = alpha*v + beta*to[i]
		}
	}
	return sum
}

func peak[T Float](n int) {
	var s0, s1, s2, s3, s4, s5, s6, s7 T = 0, 1, 2, 3, 4, 5, 6, 7
	u := 1 / T(n+1)
	for range n {
		s0, s1, s2, s3, s4, s5, s6, s7 = s0*u+u, s1*u+u, s2*u+u, s3*u+u, s4*u+u, s5*u+u, s6*u+u, s7*u+u
	}
	if s0+s1+s2+s3+s4+s5+s6+s7 < 0 { // never true; it keeps the loop from being compiled away
		panic("backend: a sum of positive numbers is negative")
	}
}
