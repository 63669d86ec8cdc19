package main

import "fmt"

// The main tile takes 24 of the 32 vector registers. That covers four FMA pipes with a latency of four cycles (Neoverse
// V1 and V2, Apple's cores), and leaves four registers for a row of B and four for entries of A. A step is 24
// multiply-adds on eight load instructions. Each entry of A has a load of its own, so A may have any strides.
const tileRows, tileVectors = 6, 4

const (
	rowOfB   vector = tileRows * tileVectors
	entryOfA vector = rowOfB + tileVectors
	entries         = 32 - int(entryOfA) // how many registers take turns at holding an entry of A
)

// The general registers of the tile kernels.
const (
	tilesLeft register = iota
	stepsLeft
	rowA
	colA
	offsetA // of the current column of A, in bytes
	nextB
	rowB
	nextC
	rowC
	startA // the first of tileRows, one for each row of A
)

// A product's hint: the next address to prefetch, and the bytes from one to the next.
const ahead, pace = startA + tileRows, startA + tileRows + 1

// A tile is a block of sums held in registers.
type tile struct{ rows, cols int }

func (t tile) row(i int) span { return span{vector(i * tileVectors), t.cols} }

// pointAtRows sets the address of every row of A from that of the first, and goes to column 0.
func (g *generator) pointAtRows(t tile) {
	for i := range register(t.rows - 1) {
		g.op("ADD %v, %v, %v", rowA, startA+i, startA+i+1)
	}
	g.op("MOVD ZR, %v", offsetA)
}

// entry loads row i of the current column of A.
func (g *generator) entry(i int) vector {
	v := entryOfA + vector(i%entries)
	g.op("FMOV%s (%v)(%v), F%d", g.letter, startA+register(i), offsetA, v)
	return v
}

// accumulate adds to the tile, or subtracts from it, the outer products of stepsLeft columns of A and rows of B.
// Each step ends with whatever also emits.
func (g *generator) accumulate(t tile, update instruction, also func()) {
	g.repeat(stepsLeft, func() {
		g.load(span{rowOfB, t.cols}, nextB)
		g.op("ADD %v, %v", rowB, nextB)
		for i := range t.rows {
			g.each(update, t.row(i), rowOfB, g.entry(i))
		}
		g.op("ADD %v, %v", colA, offsetA)
		also()
	})
}

// product opens a function of type backend.Product.
func (g *generator) product(kind string, rows, vectors int) string {
	name := g.function(fmt.Sprintf("%s%dx%d", kind, rows, vectors), "tiles int", "n int", "k int",
		"a *T", "rowA int", "colA int", "b *T", "rowB int", "c *T", "rowC int", "alpha T", "beta T", "ahead *T", "pace int")
	g.argument(tilesLeft, "tiles")
	g.argument(startA, "a")
	g.stride(rowA, "rowA")
	g.stride(colA, "colA")
	g.stride(rowB, "rowB")
	g.argument(nextC, "c")
	g.stride(rowC, "rowC")
	g.argument(ahead, "ahead")
	g.argument(pace, "pace")
	return name
}

func (g *generator) whole(rows, vectors int) string {
	name := g.product("whole", rows, vectors)
	g.column(tile{rows, vectors * g.lanes()})
	return name
}

// ragged has a body for each width that ends inside the last vector, since NEON has no masked loads or stores.
func (g *generator) ragged(rows, vectors int) string {
	name := g.product("ragged", rows, vectors)
	widest := vectors*g.lanes() - 1
	for cols := (vectors-1)*g.lanes() + 1; cols < widest; cols++ {
		wider := g.label("wider")
		g.argument(scratch, "n")
		g.op("CMP $%d, %v", cols, scratch)
		g.op("BNE %s", wider)
		g.column(tile{rows, cols})
		g.mark(wider)
	}
	g.column(tile{rows, widest})
	return name
}

// column computes C ← alpha·A·B + beta·C, tile after tile, and returns.
func (g *generator) column(t tile) {
	g.repeat(tilesLeft, func() {
		g.pointAtRows(t)
		g.argument(nextB, "b")
		g.argument(stepsLeft, "k")
		for i := range t.rows {
			g.zero(g.vectors(t.row(i))...)
		}
		g.accumulate(t, scaleAdd, func() {
			g.op("PRFM (%v), PLDL2KEEP", ahead)
			g.op("ADD %v, %v", pace, ahead)
		})
		g.writeBack(t)
		g.op("ADD %v, %v, %v", rowA, startA+register(t.rows-1), startA)
	})
	g.op("RET")
}

// writeBack sets C ← alpha·tile + beta·C without reading C if beta is 0, and moves to the tile below.
func (g *generator) writeBack(t tile) {
	const alpha, beta, rowOfC = entryOfA, entryOfA + 1, rowOfB
	g.scalar(alpha, "alpha")
	g.scalar(beta, "beta")
	for i := range t.rows {
		g.each(scale, t.row(i), t.row(i).first, alpha)
	}
	g.byBeta(beta, func(readC bool) {
		for i := range t.rows {
			if readC {
				g.load(span{rowOfC, t.cols}, nextC)
				g.each(scaleAdd, t.row(i), rowOfC, beta)
			}
			g.store(t.row(i), nextC)
			g.op("ADD %v, %v", rowC, nextC)
		}
	})
}

// byBeta emits body twice, and runs the one that does not read C if beta is 0.
func (g *generator) byBeta(beta vector, body func(readC bool)) {
	overwrite, done := g.label("overwrite"), g.label("done")
	g.op("FCMP%s $(0.0), F%d", g.letter, beta)
	g.op("BEQ %s", overwrite)
	body(true)
	g.op("B %s", done)
	g.mark(overwrite)
	body(false)
	g.mark(done)
}

// solve emits a backend.Solve. The k known rows of X take the place of B, and the unknown ones that of C.
func (g *generator) solve(rows, vectors int) string {
	name := g.function(fmt.Sprintf("solve%dx%d", rows, vectors),
		"k int", "a *T", "rowA int", "colA int", "x *T", "rowX int")
	t := tile{rows, vectors * g.lanes()}
	g.argument(stepsLeft, "k")
	g.argument(startA, "a")
	g.stride(rowA, "rowA")
	g.stride(colA, "colA")
	g.argument(nextB, "x")
	g.stride(rowB, "rowX")
	g.pointAtRows(t)

	g.op("MADD %v, %v, %v, %v", rowB, nextB, stepsLeft, nextC)
	for i := range rows {
		g.load(t.row(i), nextC)
		g.op("ADD %v, %v", rowB, nextC)
	}
	triangle := g.label("triangle")
	g.op("CBZ %v, %s", stepsLeft, triangle)
	g.accumulate(t, scaleSubtract, func() {})

	// Finish each row in turn, and take it out of those below.
	g.mark(triangle)
	for p := range rows {
		known := t.row(p)
		g.each(scale, known, known.first, g.entry(p))
		g.store(known, nextB)
		if p == rows-1 {
			break
		}
		for i := p + 1; i < rows; i++ {
			g.each(scaleSubtract, t.row(i), known.first, g.entry(i))
		}
		g.op("ADD %v, %v", rowB, nextB)
		g.op("ADD %v, %v", colA, offsetA)
	}
	g.op("RET")
	return name
}

// peak emits the main tile's multiply-adds with no loads.
func (g *generator) peak() string {
	name := g.function("peak", "n int")
	sums := span{0, tileRows * tileVectors * g.lanes()}
	g.argument(stepsLeft, "n")
	g.zero(g.vectors(sums)...)
	g.zero(rowOfB, entryOfA)
	g.repeat(stepsLeft, func() {
		for _, sum := range g.vectors(sums) {
			g.do(scaleAdd, sum, rowOfB, entryOfA)
		}
	})
	g.op("RET")
	return name
}
