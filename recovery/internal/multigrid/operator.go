// Package multigrid approximates the inverse of a symmetric positive definite stencil on some points of a grid, in a
// time that is linear in their number however wide the regions that they form. It is a V-cycle with Gauss–Seidel
// smoothing, linear interpolation and Galerkin's coarse operators, and halves one mode at each level (Trottenberg,
// Oosterlee and Schüller, "Multigrid", 2001).
package multigrid

import (
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// Stencil lists the steps from a point to its neighbours and to itself, each of at most 1 along a mode. They are in
// lexical order and come in opposite pairs, so the point itself is in the middle.
type Stencil [][3]int

// Box returns the stencil of all steps along some modes.
func Box(modes [3]bool) (s Stencil) {
	for k := range 27 {
		step, fits := grid.Index([3]int{3, 3, 3}, k), true
		for mode := range step {
			step[mode]--
			fits = fits && (modes[mode] || step[mode] == 0)
		}
		if fits {
			s = append(s, step)
		}
	}
	return s
}

// Centre returns the place of the point itself.
func (s Stencil) Centre() int { return len(s) / 2 }

// modes marks those along which the stencil steps.
func (s Stencil) modes() (modes [3]bool) {
	for _, step := range s {
		for mode, d := range step {
			modes[mode] = modes[mode] || d != 0
		}
	}
	return modes
}

// Offsets returns the steps as distances between positions.
func (s Stencil) Offsets(shape tensor.Shape) []int {
	strides, offsets := grid.Strides(shape), make([]int, len(s))
	for k, step := range s {
		offsets[k] = step[0]*strides[0] + step[1]*strides[1] + step[2]
	}
	return offsets
}

// Operator is some rows of a symmetric matrix on the points of a grid.
type Operator struct {
	Shape   tensor.Shape
	Stencil Stencil
	// Rows lists positions. Weights has the stencil's entries for each, which are zero for a step off the grid.
	Rows    []int32
	Weights []float32
}

// Margin returns the zeros that a vector has before and after the grid's points, so that no step needs a test.
func (a *Operator) Margin() int { return a.Stencil.Offsets(a.Shape)[len(a.Stencil)-1] }

// NewVector returns zeros for the grid and both margins.
func (a *Operator) NewVector() []float32 { return make([]float32, a.Shape.Len()+2*a.Margin()) }

// Points returns the part of a vector that lies on the grid.
func (a *Operator) Points(vector []float32) []float32 { return vector[a.Margin():][:a.Shape.Len()] }

// Row returns the weights of the kth row.
func (a *Operator) Row(k int) []float32 { return a.Weights[k*len(a.Stencil):][:len(a.Stencil)] }

// Head returns the operator of the first n rows.
func (a *Operator) Head(n int) *Operator {
	return &Operator{a.Shape, a.Stencil, a.Rows[:n], a.Weights[:n*len(a.Stencil)]}
}

// reach returns the places in a vector of the neighbours of position 0.
func (a *Operator) reach() []int {
	places, margin := a.Stencil.Offsets(a.Shape), a.Margin()
	for k := range places {
		places[k] += margin
	}
	return places
}

// Apply sets the vector dst to A·x in the operator's rows.
func (a *Operator) Apply(dst, x []float32) {
	reach, points := a.reach(), a.Points(dst)
	for k, at := range a.Rows {
		points[at] = weigh(a.Row(k), x[at:], reach)
	}
}

// weigh returns Σ weights[k]·x[places[k]].
func weigh(weights, x []float32, places []int) (sum float32) {
	weights = weights[:len(places)]
	for k, place := range places {
		sum += weights[k] * x[place]
	}
	return sum
}
