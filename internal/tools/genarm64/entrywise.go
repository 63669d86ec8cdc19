package main

import (
	"fmt"
	"strings"
)

// entrywise emits a backend.Entrywise for each operation, and returns them as the elements of a Go array.
func (g *generator) entrywise() string {
	const nextResult, zero, mask = startY, extra, extra + 1
	var elements strings.Builder
	// Each body leaves its result in x.
	kernel := func(operation string, body func(x, y vector)) {
		name := g.function(strings.ToLower(operation[:1])+operation[1:], "n int", "dst *T", "x *T", "y *T")
		g.argument(nextResult, "dst")
		g.zero(zero)
		g.pairwise("x", "y", unroll, func(n int) {
			for _, i := range g.vectors(span{0, n}) {
				body(xs+i, ys+i)
			}
			g.store(span{xs, n}, nextResult)
			g.op("ADD $%d, %v", n*g.size, nextResult)
		})
		g.op("RET")
		fmt.Fprintf(&elements, "backend.%s: %s,\n", operation, name)
	}
	kernel("Add", func(x, y vector) { g.do(add, x, x, y) })
	kernel("Subtract", func(x, y vector) { g.do(subtract, x, x, y) })
	kernel("Multiply", func(x, y vector) { g.do(multiply, x, x, y) })
	kernel("Divide", func(x, y vector) { g.do(divide, x, x, y) })
	kernel("DivideByRoot", func(x, y vector) {
		g.do(root, y, y, 0)
		g.do(divide, x, x, y)
	})
	kernel("Larger", func(x, y vector) {
		g.do(greater, mask, x, y)
		g.op("VBIF V%d.B16, V%d.B16, V%d.B16", mask, y, x)
	})
	kernel("Gate", func(x, y vector) {
		g.do(greater, mask, y, zero)
		g.op("VAND V%d.B16, V%d.B16, V%[2]d.B16", mask, x)
	})
	return elements.String()
}

// fold emits a kernel that moves in from both ends of a row, a vector at a time. Its last pair of vectors meets in the
// middle, and may overlap the pair before. Places count bytes.
func (g *generator) fold() string {
	const end, middle, front, back, place = left, nextX, nextY, nextFlag, rowY + 1
	const u, v, difference = xs, ys, extra
	name := g.function("fold", "rows int", "n int", "dst *T", "rowDst int", "src *T", "rowSrc int")
	g.argument(rowsLeft, "rows")
	g.argument(startY, "dst")
	g.stride(rowY, "rowDst")
	g.argument(startX, "src")
	g.stride(rowX, "rowSrc")
	g.argument(middle, "n")
	g.op("SUB $%d, %v", 2*g.lanes()-1, middle)
	g.op("LSR $1, %v", middle)
	g.op("LSL $%d, %v", g.shift(), middle)
	g.stride(end, "n")
	g.op("SUB $%d, %v", vectorBytes, end)
	move := func(transfer func(span, register), v vector, row, offset register) {
		g.op("ADD %v, %v, %v", offset, row, place)
		transfer(span{v, g.lanes()}, place)
	}
	pair := func(front register) {
		g.op("SUB %v, %v, %v", front, end, back)
		move(g.load, u, startX, front)
		move(g.load, v, startX, back)
		g.reverse(v)
		g.do(subtract, difference, u, v)
		g.do(add, u, u, v)
		g.reverse(difference)
		move(g.store, difference, startY, back)
		move(g.store, u, startY, front)
	}

	g.repeat(rowsLeft, func() {
		loop, test := g.label("pair"), g.label("test")
		g.op("MOVD ZR, %v", front)
		g.op("B %s", test)
		g.mark(loop)
		pair(front)
		g.op("ADD $%d, %v", vectorBytes, front)
		g.mark(test)
		g.op("CMP %v, %v", middle, front)
		g.op("BLT %s", loop)
		pair(middle)
		g.op("ADD %v, %v", rowX, startX)
		g.op("ADD %v, %v", rowY, startY)
	})
	g.op("RET")
	return name
}

// reverse turns the order of a vector's lanes round.
func (g *generator) reverse(v vector) {
	if g.precision == single {
		g.op("VREV64 V%d.S4, V%[1]d.S4", v)
	}
	g.op("VEXT $8, V%d.B16, V%[1]d.B16, V%[1]d.B16", v)
}
