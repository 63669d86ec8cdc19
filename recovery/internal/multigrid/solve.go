package multigrid

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// tolerance is the RMS of the error in the unknowns at which a solution stands. It suits values of about 1.
	tolerance = 5e-4
	// maxSteps is several times what the hardest media take.
	maxSteps = 200
)

// Solve moves the vector x to the solution of M·x = b in the operator's rows, by conjugate gradients (Hestenes and
// Stiefel, 1952) with the cycle as their preconditioner. It returns their steps.
//
// M is symmetric positive definite and near the cycle's operator, and apply sets dst to M·x. The gradient must hold
// M·x − b in the rows and zero elsewhere, and is overwritten.
func (c *Cycle) Solve(w *workers.Worker, apply func(dst, x []float32), x, gradient []float32) (steps int) {
	direction, image := c.a.NewVector(), c.a.NewVector()
	last := math.Inf(1)
	for ; steps < maxSteps && !w.Stopped(); steps++ {
		c.Apply(image, gradient) // about the error
		if !(w.Dot(image, image) > tolerance*tolerance*float64(len(c.a.Rows))) {
			break
		}
		energy := w.Dot(image, gradient)
		w.Axpby(1, image, float32(energy/last), direction)
		apply(image, direction)
		length := float32(energy / w.Dot(direction, image))
		if !(length > 0 && length < math.MaxFloat32) {
			break
		}
		w.Axpby(-length, direction, 1, x)
		w.Axpby(-length, image, 1, gradient)
		last = energy
	}
	return steps
}
