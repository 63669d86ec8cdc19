package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels here serve products with a size too small to fill the main tile. They run along a long one.

// dots emits a backend.Dots. Each sum of the tile is one entry of C, spread over the lanes of a register.
func (t tile) dots() string {
	name := t.function(fmt.Sprintf("Dots%dx%d", t.height, t.breadth),
		"func(tiles, k int, a *T, rowA int, b *T, rowB int, c *T, rowC, colC int, alpha, beta T)")
	t.setMask(argument("k"))
	top, c, rowA, rowB := argument("a"), argument("c"), t.stride("rowA"), t.stride("rowB")
	a, b, left := GP64(), GP64(), GP64()
	rowsOfA, rowsOfB := rowAddresses(a, rowA, t.height), rowAddresses(b, rowB, t.breadth)
	step := func(ragged bool) {
		for j, row := range rowsOfB {
			t.load(row, t.spare(j), ragged)
		}
		for i, row := range rowsOfA {
			if t.breadth == 1 {
				t.fma(t.operand(row, t.entry(), ragged), t.spare(0), t.sum(i, 0))
				continue
			}
			t.load(row, t.entry(), ragged)
			for j := range t.breadth {
				t.fma(t.spare(j), t.entry(), t.sum(i, j))
			}
		}
	}

	Label("tile")
	for n := range t.height * t.breadth {
		t.zero(t.vector(n))
	}
	MOVQ(top, a)
	MOVQ(slot("b"), b)
	MOVQ(slot("k"), left)
	SUBQ(U8(t.lanes), left)
	JL(LabelRef("rest"))
	Label("inner")
	step(false)
	ADDQ(U8(t.width), a)
	ADDQ(U8(t.width), b)
	SUBQ(U8(t.lanes), left)
	JGE(LabelRef("inner"))
	Label("rest")
	ADDQ(U8(t.lanes), left)
	JZ(LabelRef("total"))
	step(true)

	Label("total")
	t.totalSums()
	rowC, colC := t.stride("rowC"), t.stride("colC")
	rowOfC, beta := rowAddresses(c, colC, t.breadth), t.spare(1).AsX()
	t.jumpIfBetaIsZero("overwrite")
	t.moveScalar(slot("beta"), beta)
	t.eachTotal(rowOfC, rowC, func(total reg.Register, at Mem) {
		pick(t.target, VFMADD231SD, VFMADD231SS)(at, beta, total)
		t.moveScalar(total, at)
	})
	JMP(LabelRef("next"))
	Label("overwrite")
	t.eachTotal(rowOfC, rowC, func(total reg.Register, at Mem) { t.moveScalar(total, at) })

	Label("next")
	IMUL3Q(U8(t.height), rowA, a)
	ADDQ(a, top)
	DECQ(slot("tiles"))
	JNZ(LabelRef("tile"))
	leave()
	return name
}

// totalSums adds up the lanes of each sum, by the same tree for all, and multiplies by alpha. The totals of each group
// of sums end in the low 128 bits of its first register.
func (t tile) totalSums() {
	last, other, alpha := t.height*t.breadth-1, t.spare(0), t.spare(1)
	// fold leaves in each 128 bits of u the sums of the two halves of those of u and of v, interleaved.
	fold := func(low, high func(...Op), u, v int) {
		high(t.vector(min(v, last)), t.vector(u), other)
		low(t.vector(min(v, last)), t.vector(u), t.vector(u))
		t.add(other, t.vector(u), t.vector(u))
	}
	t.broadcast(slot("alpha"), alpha)
	for first := 0; first <= last; first += t.group() {
		if t.size == 4 {
			for pair := first; pair <= min(first+2, last); pair += 2 {
				fold(VUNPCKLPS, VUNPCKHPS, pair, pair+1)
			}
		}
		second := first + t.group()/2
		if second > last {
			second = first
		}
		fold(VUNPCKLPD, VUNPCKHPD, first, second)
		sum := t.vector(first)
		if t.wide() {
			VEXTRACTF64X4(U8(1), sum, other.AsY())
			t.add(other.AsY(), sum.AsY(), sum.AsY())
			VEXTRACTF32X4(U8(1), sum.AsY(), other.AsX())
		} else {
			VEXTRACTF128(U8(1), sum, other.AsX())
		}
		t.add(other.AsX(), sum.AsX(), sum.AsX())
		t.mul(alpha.AsX(), sum.AsX(), sum.AsX())
	}
}

// eachTotal visits the totals, each in lane 0 of a register, beside their places in C. It moves past the tile.
func (t tile) eachTotal(row []Mem, stride reg.Register, visit func(total reg.Register, at Mem)) {
	total := t.spare(0).AsX()
	for i := range t.height {
		for j, at := range row {
			n := i*t.breadth + j
			lane := n % t.group()
			pick(t.target, VPERMILPD, VPERMILPS)(U8(lane), t.vector(n-lane).AsX(), total)
			visit(total, at)
		}
		ADDQ(stride, row[0].Base)
	}
}

// update emits a backend.Update. A row of A stays in the first registers while a row of C streams past.
func (t target) update(k int) string {
	name := t.function(fmt.Sprint("Update", k),
		"func(m, n int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T)")
	alpha, beta, sum, v := t.vector(k), t.vector(k+1), t.vector(k+2), t.vector(k+3)
	t.setMask(argument("n"))
	t.broadcast(slot("alpha"), alpha)
	t.broadcast(slot("beta"), beta)
	rowOfA, rowOfC, colA := argument("a"), argument("c"), t.stride("colA")
	b, c, left := GP64(), GP64(), GP64()
	rowsOfB := rowAddresses(b, t.stride("rowB"), k)
	step := func(readC, ragged bool) {
		t.mul(t.operand(rowsOfB[0], v, ragged), t.vector(0), sum)
		for p := 1; p < k; p++ {
			t.fma(t.operand(rowsOfB[p], v, ragged), t.vector(p), sum)
		}
		t.mul(alpha, sum, sum)
		if readC {
			t.fma(t.operand(Mem{Base: c}, v, ragged), beta, sum)
		}
		t.store(sum, Mem{Base: c}, ragged)
	}
	rows := func(label string, readC bool) {
		Label(label)
		MOVQ(rowOfA, left)
		for p := range k {
			t.broadcast(Mem{Base: left}, t.vector(p))
			ADDQ(colA, left)
		}
		MOVQ(slot("b"), b)
		MOVQ(rowOfC, c)
		MOVQ(slot("n"), left)
		SUBQ(U8(t.lanes), left)
		JL(LabelRef(label + "Rest"))
		Label(label + "Inner")
		step(readC, false)
		ADDQ(U8(t.width), b)
		ADDQ(U8(t.width), c)
		SUBQ(U8(t.lanes), left)
		JGE(LabelRef(label + "Inner"))
		Label(label + "Rest")
		ADDQ(U8(t.lanes), left)
		JZ(LabelRef(label + "Next"))
		step(readC, true)
		Label(label + "Next")
		ADDQ(t.stride("rowA"), rowOfA)
		ADDQ(t.stride("rowC"), rowOfC)
		DECQ(slot("m"))
		JNZ(LabelRef(label))
		leave()
	}
	t.jumpIfBetaIsZero("overwrite")
	rows("add", true)
	rows("overwrite", false)
	return name
}
