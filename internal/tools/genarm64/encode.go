package main

import (
	"fmt"
	"strings"
)

// Go's assembler lacks most floating-point vector instructions, so they are encoded here, each with its mnemonic in
// Arm's syntax beside it. A test in kernels/arm64 holds every pair against the disassembler.

// An instruction has up to three register operands. Its opcode is that of the 128-bit float32 form with all of them V0.
type instruction struct {
	mnemonic string
	opcode   uint32
	last     operand
}

// An operand is what an instruction takes of the register m.
type operand int

const (
	allLanes  operand = iota
	firstLane         // spread over all lanes
	nothing           // m must be 0
)

var (
	add         = instruction{"fadd", 0x4e20d400, allLanes}  // d ← n + m
	subtract    = instruction{"fsub", 0x4ea0d400, allLanes}  // d ← n − m
	multiply    = instruction{"fmul", 0x6e20dc00, allLanes}  // d ← n·m
	divide      = instruction{"fdiv", 0x6e20fc00, allLanes}  // d ← n/m
	greater     = instruction{"fcmgt", 0x6ea0e400, allLanes} // d ← all ones where n > m, and zeros elsewhere
	addPairs    = instruction{"faddp", 0x6e20d400, allLanes} // d ← the sums of neighbouring lanes of n, then of m
	multiplyAdd = instruction{"fmla", 0x4e20cc00, allLanes}  // d ← d + n·m

	scale         = instruction{"fmul", 0x4f809000, firstLane} // d ← n·m[0]
	scaleAdd      = instruction{"fmla", 0x4f801000, firstLane} // d ← d + n·m[0]
	scaleSubtract = instruction{"fmls", 0x4f805000, firstLane} // d ← d − n·m[0]

	root = instruction{"fsqrt", 0x6ea1f800, nothing} // d ← √n
)

// doubleBit turns the float32 form of each instruction into the float64 form.
const doubleBit = 1 << 22

// do emits an instruction on whole vectors.
func (g *generator) do(in instruction, d, n, m vector) {
	word := in.opcode | uint32(m)<<16 | uint32(n)<<5 | uint32(d)
	if g.precision == double {
		word |= doubleBit
	}
	letter := strings.ToLower(g.letter)
	all := fmt.Sprint(g.lanes(), letter)
	last := map[operand]string{allLanes: fmt.Sprintf(", v%d.%s", m, all), firstLane: fmt.Sprintf(", v%d.%s[0]", m, letter)}
	g.op("WORD $0x%08x // %s v%d.%s, v%d.%s%s", word, in.mnemonic, d, all, n, all, last[in.last])
}

// each emits an instruction for every register of the span to, with the matching one from those that start at from.
func (g *generator) each(in instruction, to span, from, scalar vector) {
	for i, v := range g.vectors(to) {
		g.do(in, v, from+vector(i), scalar)
	}
}
