package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (t target) copyBlock() string {
	name := t.function("Copy", "func(rows, cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T)")
	rows, cols, dst, src := argument("rows"), argument("cols"), argument("dst"), argument("src")
	rowDst, rowSrc := t.stride("rowDst"), t.stride("rowSrc")
	alpha, v := t.vector(0), t.vector(1)
	t.broadcast(slot("alpha"), alpha)
	t.setMask(cols)
	Label("row")
	t.streamMasked(cols, func(at func(reg.Register) Mem, _ int, ragged bool) {
		t.load(at(src), v, ragged)
		t.mul(alpha, v, v)
		t.store(v, at(dst), ragged)
	})
	ADDQ(rowDst, dst)
	ADDQ(rowSrc, src)
	DECQ(rows)
	JNZ(LabelRef("row"))
	leave()
	return name
}

// transpose lets the loads do the moves between 128-bit quarters, so that only small squares are left to shuffle.
func (t target) transpose() string {
	name := t.function("Transpose", "func(cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T)")
	cols, dst, rowDst, rowSrc := argument("cols"), argument("dst"), t.stride("rowDst"), t.stride("rowSrc")
	alpha, group := t.vector(8), t.group()
	t.broadcast(slot("alpha"), alpha)

	bases := []reg.Register{argument("src")}
	rows := rowAddresses(bases[0], rowSrc, 4)
	for len(rows) < t.lanes {
		base := GP64()
		LEAQ(Mem{Base: bases[len(bases)-1], Index: rowSrc, Scale: 4}, base)
		bases = append(bases, base)
		for _, row := range rows[:4] {
			row.Base = base
			rows = append(rows, row)
		}
	}

	Label("strip")
	for j := range group {
		v := t.vector(j)
		VMOVUPS(rows[j], v.AsX())
		for quarter := 1; quarter < t.lanes/group; quarter++ {
			if t.wide() {
				VINSERTF32X4(U8(quarter), rows[quarter*group+j], v, v)
			} else {
				VINSERTF128(U8(quarter), rows[quarter*group+j], v, v)
			}
		}
	}
	for _, column := range t.transposeSquares() {
		t.mul(alpha, column, column)
		t.move(column, Mem{Base: dst})
		ADDQ(rowDst, dst)
	}
	for _, base := range bases {
		ADDQ(U8(16), base)
	}
	SUBQ(U8(group), cols)
	JG(LabelRef("strip"))
	leave()
	return name
}

// transposeSquares transposes the 2×2 or 4×4 square in each quarter of the first registers, and returns the results.
func (t target) transposeSquares() []reg.VecPhysical {
	v := t.vector
	if t.size == 8 {
		VUNPCKLPD(v(1), v(0), v(2))
		VUNPCKHPD(v(1), v(0), v(3))
		return []reg.VecPhysical{v(2), v(3)}
	}
	VUNPCKLPS(v(1), v(0), v(4))
	VUNPCKHPS(v(1), v(0), v(5))
	VUNPCKLPS(v(3), v(2), v(6))
	VUNPCKHPS(v(3), v(2), v(7))
	VUNPCKLPD(v(6), v(4), v(0))
	VUNPCKHPD(v(6), v(4), v(1))
	VUNPCKLPD(v(7), v(5), v(2))
	VUNPCKHPD(v(7), v(5), v(3))
	return []reg.VecPhysical{v(0), v(1), v(2), v(3)}
}
