package harmonic

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/estimator/harmonic/internal/multigrid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// tolerance is the RMS of the error in the gaps at which a solution stands. The data has an RMS of 1.
	tolerance = 5e-4
	// maxSteps is several times what the hardest media take.
	maxSteps = 200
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

// solve moves the gaps of z to the solution, by preconditioned conjugate gradients (Hestenes and Stiefel, 1952).
// It returns their steps.
func (s system) solve(w *workers.Worker, z []float32) (steps int) {
	a := s.inGaps
	x, gradient, direction, image, room := a.NewVector(), a.NewVector(), a.NewVector(), a.NewVector(), a.NewVector()
	copy(a.Points(x), z)
	s.apply(gradient, room, x)
	last := math.Inf(1)
	for ; steps < maxSteps && !w.Stopped(); steps++ {
		s.cycle.Apply(image, gradient) // about the error
		if !(w.Dot(image, image) > tolerance*tolerance*float64(len(a.Rows))) {
			break
		}
		energy := w.Dot(image, gradient)
		w.Axpby(1, image, float32(energy/last), direction)
		s.apply(image, room, direction)
		length := float32(energy / w.Dot(direction, image))
		if !(length > 0 && length < math.MaxFloat32) {
			break
		}
		w.Axpby(-length, direction, 1, x)
		w.Axpby(-length, image, 1, gradient)
		last = energy
	}
	copy(z, a.Points(x))
	return steps
}
