package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is a block of sums held in registers, height rows of breadth vectors. If ragged, its last vector is partial.
type tile struct {
	target
	height, breadth int
	ragged          bool
}

func (t tile) sum(row, v int) reg.VecPhysical { return t.vector(row*t.breadth + v) }

// spare returns one of the registers after the sums: first a row of B, then one for an entry of A.
func (t tile) spare(n int) reg.VecPhysical { return t.vector(t.rows*t.vectors + n) }

func (t tile) entry() reg.VecPhysical { return t.spare(t.vectors) }

func (t tile) partial(v int) bool { return t.ragged && v == t.breadth-1 }

// eachSum visits the sums beside their places in a matrix. It moves the pointer down past the tile.
func (t tile) eachSum(pointer, stride reg.Register, visit func(sum reg.VecPhysical, at Mem, ragged bool)) {
	for row := range t.height {
		for v := range t.breadth {
			visit(t.sum(row, v), Mem{Base: pointer, Disp: v * t.width}, t.partial(v))
		}
		ADDQ(stride, pointer)
	}
}

// accumulate is the inner loop: k ≥ 1 rank-one updates of the sums. It moves a and b past them. Each round ends
// with whatever also emits.
func (t tile) accumulate(update func(...Op), k reg.Register, a []Mem, colA, b, rowB reg.Register, also func()) {
	step := func(row Mem) {
		for v := range t.breadth {
			t.load(row.Offset(v*t.width), t.spare(v), t.partial(v))
		}
		for i := range t.height {
			t.broadcast(a[i], t.entry())
			for v := range t.breadth {
				update(t.spare(v), t.entry(), t.sum(i, v))
			}
		}
		ADDQ(colA, a[0].Base)
	}
	if t.unroll == 2 {
		Comment("An odd k enters at the second step.")
		TESTQ(U32(1), k)
		JZ(LabelRef("inner"))
		SUBQ(rowB, b)
		JMP(LabelRef("second"))
	}
	Label("inner")
	step(Mem{Base: b})
	if t.unroll == 2 {
		Label("second")
		step(Mem{Base: b, Index: rowB, Scale: 1})
	}
	also()
	LEAQ(Mem{Base: b, Index: rowB, Scale: uint8(t.unroll)}, b)
	SUBQ(U8(t.unroll), k)
	JG(LabelRef("inner"))
}

// product emits a backend.Product.
func (t tile) product() string {
	kind := "Whole"
	if t.ragged {
		kind = "Ragged"
	}
	name := t.function(fmt.Sprintf("%s%dx%d", kind, t.height, t.breadth),
		"func(tiles, n, k int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T, ahead *T, pace int)")
	if t.ragged {
		t.setMask(argument("n"))
	}
	tiles, top, c := argument("tiles"), argument("a"), argument("c")
	rowA, colA, rowB, rowC := t.stride("rowA"), t.stride("colA"), t.stride("rowB"), t.stride("rowC")
	a, ahead := GP64(), argument("ahead")
	if t.unroll == 2 {
		SHLQ(U8(1), slot("pace"))
	}
	rowsOfA := rowAddresses(a, rowA, t.height)

	Label("tile")
	MOVQ(c, a)
	t.eachSum(a, rowC, func(sum reg.VecPhysical, at Mem, _ bool) {
		PREFETCHT0(at)
		t.zero(sum)
	})
	MOVQ(top, a)
	t.accumulate(t.fma, argument("k"), rowsOfA, colA, argument("b"), rowB, func() {
		PREFETCHT1(Mem{Base: ahead})
		ADDQ(slot("pace"), ahead) // no register is left for it
	})

	alpha, beta := t.spare(0), t.spare(1)
	t.jumpIfAlphaIsOne("scaled")
	t.broadcast(slot("alpha"), alpha)
	for n := range t.height * t.breadth {
		t.mul(alpha, t.vector(n), t.vector(n))
	}
	Label("scaled")
	t.jumpIfBetaIsZero("store")
	t.broadcast(slot("beta"), beta)
	// All loads come first: one from the next row would wait for a ragged store whose vector reaches into that row.
	MOVQ(c, a)
	t.eachSum(a, rowC, func(sum reg.VecPhysical, at Mem, ragged bool) {
		t.load(at, t.entry(), ragged)
		t.fma(beta, t.entry(), sum)
	})
	Label("store")
	t.eachSum(c, rowC, t.store)

	IMUL3Q(U8(t.height), rowA, a)
	ADDQ(a, top)
	DECQ(tiles)
	JNZ(LabelRef("tile"))
	leave()
	return name
}

// solve emits a backend.Solve.
func (t tile) solve() string {
	name := t.function(fmt.Sprintf("Solve%dx%d", t.height, t.breadth), "func(k int, a *T, rowA, colA int, x *T, rowX int)")
	k, a, x := argument("k"), argument("a"), argument("x")
	colA, rowX := t.stride("colA"), t.stride("rowX")
	rowsOfA := rowAddresses(a, t.stride("rowA"), t.height)

	own := GP64()
	MOVQ(k, own)
	IMULQ(rowX, own)
	ADDQ(x, own)
	t.eachSum(own, rowX, func(sum reg.VecPhysical, at Mem, _ bool) { t.move(at, sum) })
	TESTQ(k, k)
	JZ(LabelRef("triangle"))
	t.accumulate(t.fnma, k, rowsOfA, colA, x, rowX, func() {})

	Label("triangle")
	for pivot := range t.height {
		t.broadcast(rowsOfA[pivot], t.entry())
		for v := range t.breadth {
			t.mul(t.entry(), t.sum(pivot, v), t.sum(pivot, v))
			t.move(t.sum(pivot, v), Mem{Base: x, Disp: v * t.width})
		}
		for row := pivot + 1; row < t.height; row++ {
			t.broadcast(rowsOfA[row], t.entry())
			for v := range t.breadth {
				t.fnma(t.sum(pivot, v), t.entry(), t.sum(row, v))
			}
		}
		ADDQ(colA, a)
		ADDQ(rowX, x)
	}
	leave()
	return name
}

// peak emits the loop of multiply-adds that measures the machine.
func (t target) peak() string {
	name := t.function("Peak", "func(n int)")
	n, sums := argument("n"), t.rows*t.vectors
	for v := range sums + 1 {
		t.zero(t.vector(v))
	}
	Label("round")
	for v := range sums {
		t.fma(t.vector(sums), t.vector(sums), t.vector(v))
	}
	DECQ(n)
	JNZ(LabelRef("round"))
	leave()
	return name
}
