package main

import (
	"fmt"
	"math"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// instructionSet holds what differs between AVX2 and AVX-512.
type instructionSet struct {
	width         int // bytes in a vector
	rows, vectors int // the main tile
	unroll        int // steps of k in a round of the inner loop: 1 or 2
	laneMasks     Mem // AVX2 only
}

// AVX2 is unrolled because Haswell issues four instructions a cycle, and a step has 23 for its six cycles.
var instructionSets = map[string]instructionSet{
	"avx2":   {width: 32, rows: 6, vectors: 2, unroll: 2},
	"avx512": {width: 64, rows: 8, vectors: 3, unroll: 1},
}

func (s instructionSet) wide() bool { return s.width == 64 }

// declareLaneMasks emits 32 set bytes and 32 clear ones. A load across the boundary selects the leading lanes.
func declareLaneMasks() Mem {
	const set = 1<<64 - 1
	masks := GLOBL("laneMasks", RODATA|NOPTR)
	for i, bits := range []U64{set, set, set, set, 0, 0, 0, 0} {
		DATA(8*i, bits)
	}
	return masks
}

// target is an instruction set in one precision, with the instructions that depend on the precision.
type target struct {
	instructionSet
	name, element string
	size, lanes   int

	add, sub, mul, fma, fnma, broadcast, move func(...Op)
	maskedMove                                func(a, mask, b Op)
}

func newTarget(name string, set instructionSet, size int) target {
	t := target{instructionSet: set, name: name, size: size, lanes: set.width / size}
	if size == 8 {
		t.element, t.add, t.sub, t.mul, t.fma, t.fnma = "float64", VADDPD, VSUBPD, VMULPD, VFMADD231PD, VFNMADD231PD
		t.broadcast, t.move, t.maskedMove = VBROADCASTSD, VMOVUPD, VMASKMOVPD
	} else {
		t.element, t.add, t.sub, t.mul, t.fma, t.fnma = "float32", VADDPS, VSUBPS, VMULPS, VFMADD231PS, VFNMADD231PS
		t.broadcast, t.move, t.maskedMove = VBROADCASTSS, VMOVUPS, VMASKMOVPS
	}
	return t
}

// pick returns the float64 or the float32 form of something.
func pick[F any](t target, double, single F) F {
	if t.size == 8 {
		return double
	}
	return single
}

// group is the number of elements in 128 bits.
func (t target) group() int { return 16 / t.size }

func (t target) symbol(kernel string) string { return fmt.Sprintf("%sF%d%s", t.name, 8*t.size, kernel) }

// function opens a kernel and returns its name. T in the signature stands for the element type.
func (t target) function(kernel, signature string) string {
	name := t.symbol(kernel)
	TEXT(name, NOSPLIT, strings.ReplaceAll(signature, "T", t.element))
	Pragma("noescape")
	return name
}

func leave() {
	VZEROUPPER()
	RET()
}

// vector returns a register by its number. Avo's allocator would hand AVX2 code registers that only AVX-512 has.
func (t target) vector(n int) reg.VecPhysical {
	spec := reg.S256
	if t.wide() {
		spec = reg.S512
	} else if n > 15 {
		panic("AVX2 has sixteen vector registers")
	}
	return reg.Vector.Lookup(reg.Index(n), spec).(reg.VecPhysical)
}

func (t target) zero(v reg.VecPhysical) {
	if t.wide() {
		VPXORD(v, v, v)
	} else {
		VXORPS(v, v, v)
	}
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

// stride loads an argument that counts elements, as bytes.
func (t target) stride(name string) reg.Register {
	r := argument(name)
	SHLQ(pick(t, U8(3), U8(2)), r)
	return r
}

// slot returns the memory of an argument.
func slot(name string) Mem {
	basic, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// jumpIfAlphaIsOne lets a tile skip its scaling, which takes the pipes as long as a step of k.
func (t target) jumpIfAlphaIsOne(label string) {
	if t.size == 8 {
		one := GP64()
		MOVQ(U64(math.Float64bits(1)), one)
		CMPQ(slot("alpha"), one)
	} else {
		CMPL(slot("alpha"), U32(math.Float32bits(1)))
	}
	JEQ(LabelRef(label))
}

func (t target) jumpIfBetaIsZero(label string) {
	Comment("Beta is zero if no bit but its sign is set.")
	bits := GP64()
	if t.size == 8 {
		MOVQ(slot("beta"), bits)
		ADDQ(bits, bits)
	} else {
		MOVL(slot("beta"), bits.As32())
		ADDL(bits.As32(), bits.As32())
	}
	JZ(LabelRef(label))
}

func (t target) moveScalar(from, to Op) { pick(t, VMOVSD, VMOVSS)(from, to) }

// The mask of a ragged vector lives in K1, or under AVX2 in Y15.
func (t target) setMask(n reg.Register) {
	rest, mask := GP64(), GP64()
	MOVQ(n, rest)
	ANDQ(U8(t.lanes-1), rest)
	if t.wide() {
		XORQ(mask, mask)
		BTSQ(rest, mask)
		DECQ(mask)
		KMOVW(mask.As32(), reg.K1)
		return
	}
	NEGQ(rest)
	LEAQ(t.laneMasks, mask)
	VMOVDQU(Mem{Base: mask, Index: rest, Scale: uint8(t.size), Disp: 32}, reg.Y15)
}

// load reads a vector. If it is ragged, the lanes past the end are not read and become zero.
func (t target) load(from Mem, to reg.VecPhysical, ragged bool) {
	switch {
	case !ragged:
		t.move(from, to)
	case t.wide():
		pick(t, VMOVUPD_Z, VMOVUPS_Z)(from, reg.K1, to)
	default:
		t.maskedMove(from, reg.Y15, to)
	}
}

// operand returns a vector that one instruction is to use: in place, which spares the load, unless it is ragged.
func (t target) operand(from Mem, spare reg.VecPhysical, ragged bool) Op {
	if !ragged {
		return from
	}
	t.load(from, spare, true)
	return spare
}

func (t target) store(from reg.VecPhysical, to Mem, ragged bool) {
	switch {
	case !ragged:
		t.move(from, to)
	case t.wide():
		t.move(from, reg.K1, to)
	default:
		t.maskedMove(from, reg.Y15, to)
	}
}

// rowAddresses returns the addresses of up to eight rows from one base, using the odd multiples of the stride.
func rowAddresses(base, stride reg.Register, rows int) []Mem {
	multiple := map[int]reg.Register{1: stride}
	addresses := []Mem{{Base: base}}
	for row := 1; row < rows; row++ {
		scale := row & -row
		odd := row / scale
		if multiple[odd] == nil {
			multiple[odd] = GP64()
			LEAQ(Mem{Base: multiple[odd-2], Index: stride, Scale: 2}, multiple[odd])
		}
		addresses = append(addresses, Mem{Base: base, Index: multiple[odd], Scale: uint8(scale)})
	}
	return addresses
}
