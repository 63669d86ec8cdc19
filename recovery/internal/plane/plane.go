// Package plane sees a block as a stack of pictures or maps.
package plane

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// maxChannels is the most planes that are taken for the colours of one picture, as red, green, blue and alpha are.
const maxChannels = 4

// Stack is a row-major block as planes that lie along the modes Down and Right, and follow each other along Across.
type Stack struct {
	Across, Down, Right int
	Planes, Rows, Cols  int
	// Channels is how many planes in a row show one scene: all or one.
	Channels int

	strides [3]int
}

// New returns the stack whose planes follow each other along a mode.
func New(shape tensor.Shape, across int) Stack {
	s := Stack{Across: across, Down: 0, Right: 2, Channels: 1, strides: grid.Strides(shape)}
	switch across {
	case 0:
		s.Down = 1
	case 2:
		s.Right = 1
	}
	s.Planes, s.Rows, s.Cols = shape[across], shape[s.Down], shape[s.Right]
	if s.Planes <= maxChannels {
		s.Channels = s.Planes
	}
	return s
}

// Of returns the stack along the two most clearly ordered of some modes, or false if fewer than two are given.
func Of(data *dataset.Dataset, modes [3]bool) (Stack, bool) {
	across := 0
	for mode := range modes {
		if modes[across] && (!modes[mode] || data.Order[mode] < data.Order[across]) {
			across = mode
		}
	}
	s := New(data.Shape, across)
	return s, modes[s.Down] && modes[s.Right]
}

// Position returns that in the block of a point of a plane.
func (s Stack) Position(plane, row, col int) int {
	return plane*s.strides[s.Across] + row*s.strides[s.Down] + col*s.strides[s.Right]
}

// Read copies a plane of the block z into a row-major matrix.
func (s Stack) Read(dst, z []float32, plane int) {
	stride := s.strides[s.Right]
	for i := range s.Rows {
		from, to := z[s.Position(plane, i, 0):], dst[i*s.Cols:][:s.Cols]
		for j := range to {
			to[j] = from[j*stride]
		}
	}
}

// Write is the inverse of [Stack.Read].
func (s Stack) Write(z, src []float32, plane int) {
	stride := s.strides[s.Right]
	for i := range s.Rows {
		to := z[s.Position(plane, i, 0):]
		for j, v := range src[i*s.Cols:][:s.Cols] {
			to[j*stride] = v
		}
	}
}
