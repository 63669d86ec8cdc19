package main

import "fmt"

// The kernels here serve products with a size too small to fill the main tile. They run along a long one.

// More general registers, beside those of the tile kernels.
const (
	colC   register = startA + tileRows
	inRow  register = colC + 1    // walks along a row of A or C, or down a column of B
	startB register = scratch + 1 // the first of tileVectors, one for each row of B
)

// alongRow uses up stepsLeft entries: by vectors, and then singly. OffsetA counts their bytes from zero.
func (g *generator) alongRow(body func(n int)) {
	g.op("MOVD ZR, %v", offsetA)
	for _, n := range []int{g.lanes(), 1} {
		loop, done := g.label("loop"), g.label("done")
		g.op("SUBS $%d, %v", n, stepsLeft)
		g.op("BLT %s", done)
		g.mark(loop)
		body(n)
		g.op("ADD $%d, %v", n*g.size, offsetA)
		g.op("SUBS $%d, %v", n, stepsLeft)
		g.op("BGE %s", loop)
		g.mark(done)
		g.op("ADD $%d, %v", n, stepsLeft)
	}
}

// dots emits a backend.Dots. Each sum of the tile is one entry of C, spread over the lanes of a register.
func (g *generator) dots(rows, cols int) string {
	name := g.function(fmt.Sprintf("dots%dx%d", rows, cols), "tiles int", "k int", "a *T", "rowA int",
		"b *T", "rowB int", "c *T", "rowC int", "colC int", "alpha T", "beta T")
	t := tile{rows, cols * g.lanes()}
	g.argument(tilesLeft, "tiles")
	g.argument(startA, "a")
	g.stride(rowA, "rowA")
	g.stride(rowB, "rowB")
	g.argument(nextC, "c")
	g.stride(rowC, "rowC")
	g.stride(colC, "colC")
	g.repeat(tilesLeft, func() {
		g.pointAtRows(t)
		g.argument(startB, "b")
		for j := range register(cols - 1) {
			g.op("ADD %v, %v, %v", rowB, startB+j, startB+j+1)
		}
		for i := range rows {
			g.zero(g.vectors(t.row(i))...)
		}
		g.argument(stepsLeft, "k")
		g.alongRow(func(n int) {
			for j := range cols {
				g.loadNext(span{rowOfB + vector(j), n}, startB+register(j))
			}
			for i := range rows {
				a := entryOfA + vector(i%entries)
				g.loadNext(span{a, n}, startA+register(i))
				for j, sum := range g.vectors(t.row(i)) {
					g.do(multiplyAdd, sum, rowOfB+vector(j), a)
				}
			}
		})
		g.writeTotals(t)
		g.op("SUB %v, %v", offsetA, startA+register(rows-1))
		g.op("ADD %v, %v, %v", rowA, startA+register(rows-1), startA)
	})
	g.op("RET")
	return name
}

// loadNext loads a whole vector or a single entry, and moves base past it.
func (g *generator) loadNext(s span, base register) {
	letter := "Q"
	if s.entries == 1 {
		letter = g.letter
	}
	g.op("FMOV%s.P %d(%v), F%d", letter, s.entries*g.size, base, s.first)
}

// writeTotals adds up the lanes of each sum, sets C ← alpha·total + beta·C, and moves to the tile below.
func (g *generator) writeTotals(t tile) {
	const alpha, beta, old = entryOfA, entryOfA + 1, rowOfB
	g.scalar(alpha, "alpha")
	g.scalar(beta, "beta")
	for i := range t.rows {
		for _, sum := range g.vectors(t.row(i)) {
			for n := g.lanes(); n > 1; n /= 2 {
				g.do(addPairs, sum, sum, sum)
			}
			g.do(scale, sum, sum, alpha)
		}
	}
	g.byBeta(beta, func(readC bool) {
		for i := range t.rows {
			g.op("MOVD %v, %v", nextC, inRow)
			for _, sum := range g.vectors(t.row(i)) {
				if readC {
					g.load(span{old, 1}, inRow)
					g.do(scaleAdd, sum, old, beta)
				}
				g.store(span{sum, 1}, inRow)
				g.op("ADD %v, %v", colC, inRow)
			}
			g.op("ADD %v, %v", rowC, nextC)
		}
	})
}

// update emits a backend.Update. A row of A stays in the first registers while a row of C streams past.
func (g *generator) update(k int) string {
	name := g.function(fmt.Sprint("update", k), "m int", "n int", "a *T", "rowA int", "colA int",
		"b *T", "rowB int", "c *T", "rowC int", "alpha T", "beta T")
	const sum, v = xs, ys
	const rowsOfB, rowOfA = startA, startB
	g.argument(tilesLeft, "m")
	g.argument(rowOfA, "a")
	g.stride(rowA, "rowA")
	g.stride(colA, "colA")
	g.stride(rowB, "rowB")
	g.argument(nextC, "c")
	g.stride(rowC, "rowC")
	g.scalar(alphaV, "alpha")
	g.scalar(betaV, "beta")
	g.byBeta(betaV, func(readC bool) {
		g.repeat(tilesLeft, func() {
			g.op("MOVD %v, %v", rowOfA, inRow)
			for p := range vector(k) {
				g.load(span{p, 1}, inRow)
				g.op("ADD %v, %v", colA, inRow)
			}
			g.argument(rowsOfB, "b")
			for p := range register(k - 1) {
				g.op("ADD %v, %v, %v", rowB, rowsOfB+p, rowsOfB+p+1)
			}
			g.argument(stepsLeft, "n")
			g.alongRow(func(n int) {
				g.loadNext(span{v, n}, rowsOfB)
				g.do(scale, sum, v, 0)
				for p := 1; p < k; p++ {
					g.loadNext(span{v, n}, rowsOfB+register(p))
					g.do(scaleAdd, sum, v, vector(p))
				}
				g.do(scale, sum, sum, alphaV)
				g.op("ADD %v, %v, %v", offsetA, nextC, inRow)
				if readC {
					g.load(span{v, n}, inRow)
					g.do(scaleAdd, sum, v, betaV)
				}
				g.store(span{sum, n}, inRow)
			})
			g.op("ADD %v, %v", rowA, rowOfA)
			g.op("ADD %v, %v", rowC, nextC)
		})
	})
	g.op("RET")
	return name
}
