package main

import (
	"fmt"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// entrywise emits a backend.Entrywise for each operation, and returns them as the elements of a Go array.
func (t target) entrywise() string {
	const greater = U8(0x1e) // ordered and quiet, so false for NaN
	x, y, zero := t.vector(0), t.vector(1), t.vector(2)
	divide, compare := pick(t, VDIVPD, VDIVPS), pick(t, VCMPPD, VCMPPS)
	var elements strings.Builder
	// Each body leaves its result in x.
	kernel := func(operation string, body func()) {
		name := t.function(operation, "func(n int, dst, x, y *T)")
		n, dst, left, right := argument("n"), argument("dst"), argument("x"), argument("y")
		t.zero(zero)
		t.setMask(n)
		t.streamMasked(n, func(at func(reg.Register) Mem, _ int, ragged bool) {
			t.load(at(left), x, ragged)
			t.load(at(right), y, ragged)
			body()
			t.store(x, at(dst), ragged)
		})
		leave()
		fmt.Fprintf(&elements, "backend.%s: %s,\n", operation, name)
	}
	kernel("Add", func() { t.add(y, x, x) })
	kernel("Subtract", func() { t.sub(y, x, x) })
	kernel("Multiply", func() { t.mul(y, x, x) })
	kernel("Divide", func() { divide(y, x, x) })
	kernel("DivideByRoot", func() {
		pick(t, VSQRTPD, VSQRTPS)(y, y)
		divide(y, x, x)
	})
	kernel("Larger", func() { pick(t, VMAXPD, VMAXPS)(y, x, x) })
	kernel("Gate", func() {
		if t.wide() {
			compare(greater, zero, y, reg.K2)
			pick(t, VMOVUPD_Z, VMOVUPS_Z)(x, reg.K2, x)
			return
		}
		compare(greater, zero, y, y)
		VANDPS(y, x, x)
	})
	return elements.String()
}

// fold emits a kernel that moves in from both ends of a row, a vector at a time. Its last pair of vectors meets in the
// middle, and may overlap the pair before.
func (t target) fold() string {
	reversal := GLOBL(t.symbol("Reversal"), RODATA|NOPTR) // indices of 32-bit words
	for word, words := 0, t.size/4; word < t.width/4; word++ {
		DATA(4*word, U32((t.lanes-1-word/words)*words+word%words))
	}
	name := t.function("Fold", "func(rows, n int, dst *T, rowDst int, src *T, rowSrc int)")
	rows, dst, src := argument("rows"), argument("dst"), argument("src")
	rowDst, rowSrc := t.stride("rowDst"), t.stride("rowSrc")
	end, middle, front, back := argument("n"), GP64(), GP64(), GP64()
	LEAQ(Mem{Base: end, Disp: 1 - 2*t.lanes}, middle)
	SHRQ(U8(1), middle)
	SUBQ(U8(t.lanes), end)
	u, v, difference, order := t.vector(0), t.vector(1), t.vector(2), t.vector(3)
	VMOVUPS(reversal, order)
	pair := func(front reg.Register) {
		MOVQ(end, back)
		SUBQ(front, back)
		t.move(t.elementAt(src, front, 0), u)
		VPERMPS(t.elementAt(src, back, 0), order, v)
		t.sub(v, u, difference)
		t.add(v, u, u)
		VPERMPS(difference, order, difference)
		t.move(difference, t.elementAt(dst, back, 0))
		t.move(u, t.elementAt(dst, front, 0))
	}

	Label("row")
	XORQ(front, front)
	JMP(LabelRef("test"))
	Label("pair")
	pair(front)
	ADDQ(U8(t.lanes), front)
	Label("test")
	CMPQ(front, middle)
	JL(LabelRef("pair"))
	pair(middle)
	ADDQ(rowDst, dst)
	ADDQ(rowSrc, src)
	DECQ(rows)
	JNZ(LabelRef("row"))
	leave()
	return name
}
