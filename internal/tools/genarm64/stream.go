package main

// The kernels here stream through memory: packing, and the vector kernels.

const (
	// unroll is the number of vectors that a streaming loop takes at a time.
	unroll = 4
	// Reductions take more, since each of their sums waits for its last multiply-add.
	unrollSums = 8
)

// Vector registers. The first four each start a run.
const (
	sums   vector = 0
	xs     vector = 8
	ys     vector = 16
	extra  vector = 24
	alphaV vector = 30
	betaV  vector = 31
)

// General registers.
const (
	left register = iota // entries to go
	nextX
	nextY
	nextFlag
	rowsLeft
	startX
	startY
	rowX
	rowY
)

// stream uses up the entries that are left: in blocks of the given number of vectors, then by vectors, then singly.
// After each call of body it moves nextX and nextY on.
func (g *generator) stream(vectors int, body func(n int)) {
	for _, n := range []int{vectors * g.lanes(), g.lanes(), 1} {
		loop, done := g.label("loop"), g.label("done")
		g.op("CMP $%d, %v", n, left)
		g.op("BLT %s", done)
		g.mark(loop)
		body(n)
		g.op("ADD $%d, %v", n*g.size, nextX)
		g.op("ADD $%d, %v", n*g.size, nextY)
		g.op("SUB $%d, %v", n, left)
		g.op("CMP $%d, %v", n, left)
		g.op("BGE %s", loop)
		g.mark(done)
	}
}

// packing loads the arguments that Copy and Transpose share. X is the source and Y the destination.
func (g *generator) packing() {
	g.argument(startY, "dst")
	g.stride(rowY, "rowDst")
	g.argument(startX, "src")
	g.stride(rowX, "rowSrc")
	g.scalar(alphaV, "alpha")
}

func (g *generator) copy() string {
	name := g.function("copy", "rows int", "cols int", "dst *T", "rowDst int", "src *T", "rowSrc int", "alpha T")
	g.packing()
	g.argument(rowsLeft, "rows")
	g.repeat(rowsLeft, func() {
		g.argument(left, "cols")
		g.op("MOVD %v, %v", startX, nextX)
		g.op("MOVD %v, %v", startY, nextY)
		g.stream(unroll, func(n int) {
			g.load(span{xs, n}, nextX)
			g.each(scale, span{xs, n}, xs, alphaV)
			g.store(span{xs, n}, nextY)
		})
		g.op("ADD %v, %v", rowX, startX)
		g.op("ADD %v, %v", rowY, startY)
	})
	g.op("RET")
	return name
}

// transpose turns squares of lanes×lanes entries in registers. It swaps the off-diagonal halves of 2×2 blocks, first of
// single entries and then of pairs.
func (g *generator) transpose() string {
	name := g.function("transpose", "cols int", "dst *T", "rowDst int", "src *T", "rowSrc int", "alpha T")
	lanes := vector(g.lanes())
	g.packing()
	g.argument(left, "cols")
	g.op("LSR $%d, %v", 4-g.shift(), left) // squares of 16 bytes a side
	g.repeat(left, func() {
		from, to := xs, ys
		g.op("MOVD %v, %v", startX, nextX)
		for i := range lanes {
			g.load(span{from + i, g.lanes()}, nextX)
			g.do(scale, from+i, from+i, alphaV)
			g.op("ADD %v, %v", rowX, nextX)
		}
		for step := vector(1); step < lanes; step *= 2 {
			for i := range lanes {
				if i&step == 0 {
					g.shuffle("TRN1", int(step)*g.size, to+i, from+i, from+i+step)
					g.shuffle("TRN2", int(step)*g.size, to+i+step, from+i, from+i+step)
				}
			}
			from, to = to, from
		}
		for i := range lanes {
			g.store(span{from + i, g.lanes()}, startY)
			g.op("ADD %v, %v", rowY, startY)
		}
		g.op("ADD $%d, %v", vectorBytes, startX)
	})
	g.op("RET")
	return name
}

// pairwise streams through two arguments, and calls body with n entries of each in xs and ys.
func (g *generator) pairwise(x, y string, vectors int, body func(n int)) {
	g.argument(left, "n")
	g.argument(nextX, x)
	g.argument(nextY, y)
	g.stream(vectors, func(n int) {
		g.load(span{xs, n}, nextX)
		g.load(span{ys, n}, nextY)
		body(n)
	})
}

// combine sets xs ← alpha·xs + beta·ys.
func (g *generator) combine(n int) {
	g.each(scale, span{xs, n}, xs, alphaV)
	g.each(scaleAdd, span{xs, n}, ys, betaV)
}

func (g *generator) axpby() string {
	name := g.function("axpby", "n int", "alpha T", "x *T", "beta T", "y *T")
	g.scalar(alphaV, "alpha")
	g.scalar(betaV, "beta")
	g.pairwise("x", "y", unroll, func(n int) {
		g.combine(n)
		g.store(span{xs, n}, nextY)
	})
	g.op("RET")
	return name
}

// reduce is pairwise for a body that adds to the registers from sums on. It returns the total of their lanes.
func (g *generator) reduce(x, y string, vectors int, body func(n int)) {
	g.zero(g.vectors(span{sums, vectors * g.lanes()})...)
	g.pairwise(x, y, vectors, body)
	for half := vector(vectors / 2); half > 0; half /= 2 {
		for i := range half {
			g.do(add, sums+i, sums+i, sums+i+half)
		}
	}
	for n := g.lanes(); n > 1; n /= 2 {
		g.do(addPairs, sums, sums, sums)
	}
	g.op("FMOV%s F%d, ret+%d(FP)", g.letter, sums, g.offsets["ret"])
	g.op("RET")
}

func (g *generator) dot() string {
	name := g.function("dot", "n int", "x *T", "y *T", "ret T")
	g.reduce("x", "y", unrollSums, func(n int) {
		for _, i := range g.vectors(span{0, n}) {
			g.do(multiplyAdd, sums+i, xs+i, ys+i)
		}
	})
	return name
}

func (g *generator) distance() string {
	name := g.function("distance", "n int", "x *T", "y *T", "ret T")
	g.reduce("x", "y", unrollSums, func(n int) {
		for _, i := range g.vectors(span{0, n}) {
			g.do(subtract, xs+i, xs+i, ys+i)
			g.do(multiplyAdd, sums+i, xs+i, xs+i)
		}
	})
	return name
}

// blend selects by bit masks and never multiplies by them, so a NaN on the other side of a mask has no effect.
func (g *generator) blend() string {
	name := g.function("blend", "n int", "alpha T", "model *T", "beta T", "x *T", "observed *bool", "ret T")
	const masks, difference = extra, extra + unroll
	g.scalar(alphaV, "alpha")
	g.scalar(betaV, "beta")
	g.argument(nextFlag, "observed")
	g.reduce("model", "x", unroll, func(n int) {
		g.loadMasks(masks, n)
		for _, i := range g.vectors(span{0, n}) {
			g.do(subtract, difference, ys+i, xs+i)
			g.op("VAND V%d.B16, V%d.B16, V%[2]d.B16", masks+i, difference)
			g.do(multiplyAdd, sums+i, difference, difference)
		}
		g.combine(n)
		for _, i := range g.vectors(span{0, n}) {
			g.op("VBIT V%d.B16, V%d.B16, V%d.B16", masks+i, ys+i, xs+i)
		}
		g.store(span{xs, n}, nextY)
	})
	return name
}

// loadMasks takes n bools from nextFlag, and makes each a lane of all ones or all zeros in the registers from first on.
func (g *generator) loadMasks(first vector, n int) {
	if n <= 2 {
		g.op("%s.P %d(%v), %v", map[int]string{1: "MOVBU", 2: "MOVHU"}[n], n, nextFlag, scratch)
		g.op("FMOVD %v, F%d", scratch, first)
	} else {
		g.op("%s.P %d(%v), F%d", map[int]string{4: "FMOVS", 8: "FMOVD", 16: "FMOVQ"}[n], n, nextFlag, first)
	}
	g.op("VCMTST V%d.B16, V%[1]d.B16, V%[1]d.B16", first)
	// Zipping a register with itself doubles its lanes. The last goes first, so that none is overwritten unread.
	for size := 1; size < g.size; size *= 2 {
		for i := vector((2*size*n - 1) / vectorBytes); i >= 0; i-- {
			g.shuffle([]string{"ZIP1", "ZIP2"}[i%2], size, first+i, first+i/2, first+i/2)
		}
	}
}
