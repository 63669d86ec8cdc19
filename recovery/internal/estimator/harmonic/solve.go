package harmonic

import (
	"github.com/tripledecomp/triple/recovery/internal/multigrid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// system is the equations (A + τ·A·diag(A)⁻¹·A)·z = 0 in the gaps, where A = −∇·D∇.
type system struct {
	stiffness float32 // τ
	// inGaps is the rows of A in the gaps. Where τ > 0, nearGaps has those of their neighbours too.
	inGaps, nearGaps *multigrid.Operator
	// cycle inverts A alone. That leaves a condition number of about 1 + 2τ, however wide a hole is.
	cycle *multigrid.Cycle
}

// newSystem returns the system for the ascending positions of the gaps.
func newSystem(m medium, gaps []int32, stiffness float32) system {
	a := m.operator(gaps, stiffness > 0)
	inGaps := a.Head(len(gaps))
	return system{stiffness, inGaps, a, multigrid.New(inGaps)}
}

// apply sets dst to the left side of the equations for a vector x. It overwrites room.
func (s system) apply(dst, room, x []float32) {
	if s.stiffness == 0 {
		s.inGaps.Apply(dst, x)
		return
	}
	a := s.nearGaps
	a.Apply(room, x)
	bends, points, centre := a.Points(room), a.Points(x), a.Stencil.Centre()
	for k, at := range a.Rows {
		bends[at] = points[at] + s.stiffness*bends[at]/a.Row(k)[centre]
	}
	s.inGaps.Apply(dst, room)
}

// solve moves the gaps of z to the solution, and returns the steps that it took.
func (s system) solve(w *workers.Worker, z []float32) (steps int) {
	a := s.inGaps
	x, gradient, room := a.NewVector(), a.NewVector(), a.NewVector()
	apply := func(dst, x []float32) { s.apply(dst, room, x) }
	copy(a.Points(x), z)
	apply(gradient, x)
	steps = s.cycle.Solve(w, apply, x, gradient)
	copy(z, a.Points(x))
	return steps
}
