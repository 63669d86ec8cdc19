package harmonic

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/multigrid"
	"github.com/tripledecomp/triple/recovery/internal/plane"
	"github.com/tripledecomp/triple/tensor"
)

// medium is the conductivity D at every point of a grid.
type medium struct {
	shape tensor.Shape
	// along is the conductance between neighbours along each mode, or 0. A grain takes its place in the planes.
	along [3]float32
	grain *grain
}

// uniform returns the medium in which A is the Laplacian along some modes.
func uniform(shape tensor.Shape, modes [3]bool) medium {
	m := medium{shape: shape}
	for mode, tied := range modes {
		if tied {
			m.along[mode] = 1
		}
	}
	return m
}

// following returns the medium with the grain of a fill z in some planes.
func (m medium) following(planes plane.Stack, z []float32) medium {
	grain, level := findGrain(planes, z)
	m.grain = grain
	if m.along[planes.Across] > 0 {
		m.along[planes.Across] = quantise(min(level/changeAcross(planes, z), 1/grainFloor) + leastConductance)
	}
	return m
}

// stencil returns the steps along the modes that conduct, with the diagonal ones in the plane of the grain.
func (m medium) stencil() multigrid.Stencil {
	return slices.DeleteFunc(multigrid.Box([3]bool{true, true, true}), func(step [3]int) bool {
		if m.grain != nil && step[m.grain.Across] == 0 {
			return false
		}
		moves := 0
		for mode, d := range step {
			if d != 0 && m.along[mode] == 0 {
				return true
			}
			moves += d * d
		}
		return moves > 1
	})
}

// operator returns the rows of A = −∇·D∇ at some positions, and after them those of their neighbours if asked.
// Nothing flows across the ends of the grid.
func (m medium) operator(positions []int32, withNeighbours bool) *multigrid.Operator {
	a := &multigrid.Operator{Shape: m.shape, Stencil: m.stencil(), Rows: positions}
	if withNeighbours {
		a.Rows = slices.Concat(positions, neighbours(a))
	}
	a.Weights = make([]float32, len(a.Rows)*len(a.Stencil))
	for k, at := range a.Rows {
		i, row := grid.Index(m.shape, int(at)), a.Row(k)
		var inPlane [3][3]float32
		if m.grain != nil {
			inPlane = m.grain.conductances(i)
		}
		var sum float32
		for s, step := range a.Stencil {
			if s == a.Stencil.Centre() || !within(m.shape, i, step) {
				continue
			}
			conductance := m.along[0]*float32(step[0]&1) + m.along[1]*float32(step[1]&1) + m.along[2]*float32(step[2]&1)
			if g := m.grain; g != nil && step[g.Across] == 0 {
				conductance = inPlane[step[g.Down]+1][step[g.Right]+1]
			}
			row[s] = -conductance
			sum += conductance
		}
		row[a.Stencil.Centre()] = sum
	}
	return a
}

// neighbours returns the positions that are a step from a row of an operator, and are none themselves.
func neighbours(a *multigrid.Operator) (found []int32) {
	const row, neighbour = 1, 2
	marks, offsets := make([]uint8, a.Shape.Len()+2*a.Margin()), a.Stencil.Offsets(a.Shape)
	margin := a.Margin()
	for _, at := range a.Rows {
		marks[margin+int(at)] |= row
		for _, offset := range offsets { // a step that wraps round marks a point too many, which does no harm
			marks[margin+int(at)+offset] |= neighbour
		}
	}
	for at, mark := range marks[margin:][:a.Shape.Len()] {
		if mark == neighbour {
			found = append(found, int32(at))
		}
	}
	return found
}

// within reports whether a step from an index stays on the grid.
func within(shape tensor.Shape, i, step [3]int) bool {
	return uint(i[0]+step[0]) < uint(shape[0]) && uint(i[1]+step[1]) < uint(shape[1]) && uint(i[2]+step[2]) < uint(shape[2])
}

// quantise rounds a conductance so that sums of a few are exact in float32. A row of A then sums to zero, and nothing
// leaks away on the long way across a hole.
func quantise(conductance float64) float32 {
	const unit = 1 << 14
	return float32(math.Round(conductance*unit) / unit)
}
