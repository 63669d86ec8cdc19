package autoregression

import (
	"math/rand/v2"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/series"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// system is the least squares for the gaps of some series: to minimise Σ w[t]·‖u[t]‖² over them. The first steps have no
// equation, and get the prior of an RMS of 1.
type system struct {
	worker *workers.Worker
	gaps   []int32
	// observed counts the series that are at each step.
	observed []float32
	// Scratch space. The direction is 0 outside the gaps.
	u, room, direction, product matrix
}

// newSystem returns the system for the NaNs of a row-major x. The caller must close it.
func newSystem(w *workers.Worker, x matrix) *system {
	s := &system{worker: w, observed: make([]float32, x.Cols), u: borrow(w, x.Rows, x.Cols-lags)}
	s.room, s.direction, s.product = borrow(w, x.Rows, x.Cols), borrow(w, x.Rows, x.Cols), borrow(w, x.Rows, x.Cols)
	clear(s.direction.Data)
	for i := range x.Rows {
		for t, v := range rowOf(x, i) {
			if series.IsGap(v) {
				s.gaps = append(s.gaps, int32(i*x.Cols+t))
			} else {
				s.observed[t]++
			}
		}
	}
	return s
}

func (s *system) close() { s.worker.Release(s.u.Data, s.room.Data, s.direction.Data, s.product.Data) }

// gradient sets g to half that of the sum at x, in the gaps. With a source of noise, each innovation is first moved by
// its own deviation, up or down. The minimum is then a draw from the posterior (Papandreou and Yuille, "Gaussian sampling
// by local perturbations", 2010).
func (s *system) gradient(g []float32, b *model, weights []float32, x matrix, noise *rand.Rand) {
	b.filter(s.worker, s.u, x, s.room)
	for i := range s.u.Rows {
		u := rowOf(s.u, i)
		if noise != nil {
			for t, weight := range weights {
				u[t] += float32(int(noise.Uint64()&2)-1) / numeric.Sqrt32(weight)
			}
		}
		s.worker.Multiply(u, u, weights)
	}
	b.filterT(s.worker, s.product, s.u, s.room)
	for i := range x.Rows {
		for t := range lags {
			rowOf(s.product, i)[t] += x.At(i, t)
		}
	}
	for k, at := range s.gaps {
		g[k] = s.product.Data[at]
	}
}

// solve moves the gaps of x towards the minimum, by conjugate gradients with Jacobi's preconditioner.
func (s *system) solve(b *model, weights []float32, x matrix, noise *rand.Rand, steps int) {
	w, n := s.worker, len(s.gaps)
	vectors := w.Borrow(5 * n)
	defer w.Release(vectors)
	gradient, scaled, direction, product := vectors[:n], vectors[n:2*n], vectors[2*n:3*n], vectors[3*n:4*n]
	inverse := vectors[4*n:]
	s.invertDiagonal(inverse, b, weights)
	s.gradient(gradient, b, weights, x, noise)
	clear(direction)
	last := 1.0
	for step := 0; step < steps && !w.Stopped(); step++ {
		w.Multiply(scaled, gradient, inverse)
		size := w.Dot(gradient, scaled)
		w.Axpby(-1, scaled, float32(size/last), direction)
		last = size
		for k, at := range s.gaps {
			s.direction.Data[at] = direction[k]
		}
		s.gradient(product, b, weights, s.direction, nil)
		const maxLength = 1e12 // the preconditioned step is near 1, unless rounding is all that is left
		length := size / w.Dot(direction, product)
		if !(length > 0 && length < maxLength) {
			return
		}
		w.Axpby(float32(length), product, 1, gradient)
		for k, at := range s.gaps {
			x.Data[at] += float32(length) * direction[k]
		}
	}
}

// invertDiagonal sets a value for each gap: about the reciprocal of its entry on the diagonal of the normal equations.
func (s *system) invertDiagonal(inverse []float32, b *model, weights []float32) {
	steps, curvatures := s.room.Cols, make([]float32, s.room.Rows)
	for i := range curvatures {
		curvatures[i] = b.curvature(i)
	}
	weight := func(t int) float32 { return weights[numeric.Clamp(t-lags, 0, len(weights)-1)] }
	for k, at := range s.gaps {
		t := int(at) % steps
		inverse[k] = 2 / (curvatures[int(at)/steps] * (weight(t) + weight(t+1)))
	}
}
