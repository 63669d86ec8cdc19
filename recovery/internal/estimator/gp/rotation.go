package gp

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// rotateBasis turns a learned basis towards a higher likelihood, given the dual coefficients of the data and of the
// probe. The difference of their weighted Gram matrices along the mode is the gradient in that mode's covariance.
func (s *system) rotateBasis(mode int, data, probe []float32) {
	w, n := s.Worker, s.Shape[mode]
	room := w.Borrow(len(data))
	defer w.Release(room)
	variances, weights := s.separate(mode, room)
	for k, weight := range weights {
		weights[k] = numeric.Sqrt32(weight)
	}
	gram := func(x []float32) tensor.Matrix[float32] {
		eachRun(s.Shape, mode, func(_, at, fibre, length int) { w.Multiply(s.Spare[at:at+length], x[at:], weights[fibre:]) })
		g := tensor.NewMatrix[float32](n, n, nil)
		w.UnfoldedGram(g, grid.Dense(s.Spare, s.Shape), tensor.Mode(mode))
		return g
	}
	if s.p.gains[mode] == nil {
		s.p.gains[mode] = make([]float32, n*n)
	}
	half, spare := gram(data), gram(probe)
	halfAngles(half, spare, variances, s.p.gains[mode])
	cayley(w, s.Axes[mode].Basis, half, spare)
}

// eachRun visits the contiguous runs of entries that share their index i in a mode. A run begins at a position, and
// crosses the fibres along that mode from the given one on.
func eachRun(shape tensor.Shape, mode int, visit func(i, at, fibre, length int)) {
	slower, faster := grid.Around(shape, mode)
	for slab := range slower {
		for i := range shape[mode] {
			visit(i, (slab*shape[mode]+i)*faster, slab*faster, faster)
		}
	}
}

// separate approximates the spectrum by S[i,f] ≈ variances[i]·weights[f] + noise[f], for the basis vectors i of a mode
// and the fibres f along it. The variances are fitted by least squares, weighted by 1/(S + level)². The weights lie
// in room.
func (s *system) separate(mode int, room []float32) (variances []float64, weights []float32) {
	const noiseShare = 0.9 // of a fibre's least variance, which leaves every vector some signal
	n := s.Shape[mode]
	fibres := s.Shape.Len() / n
	noise, weights := room[:fibres], room[fibres:2*fibres]
	clear(room[:2*fibres])
	eachRun(s.Shape, mode, func(_, at, fibre, length int) {
		for k, precision := range s.Precisions[at : at+length] {
			if precision > noise[fibre+k] {
				noise[fibre+k] = precision
			}
			weights[fibre+k] += 1 / precision
		}
	})
	for k := range noise {
		noise[k] = noiseShare / noise[k]
		weights[k] = weights[k]/float32(n) - noise[k]
	}

	level := float32(s.p.spectrum.level)
	variances, norms := make([]float64, n), make([]float64, n)
	eachRun(s.Shape, mode, func(i, at, fibre, length int) {
		var signal, norm float32
		for k, precision := range s.Precisions[at : at+length] {
			variance := 1 / precision
			weight := weights[fibre+k] / ((variance + level) * (variance + level))
			signal += weight * (variance - noise[fibre+k])
			norm += weight * weights[fibre+k]
		}
		variances[i] += float64(signal)
		norms[i] += float64(norm)
	})
	for i := range variances {
		variances[i] /= norms[i]
	}
	return variances, weights
}

// halfAngles replaces the data's Gram matrix with the antisymmetric matrix of half the angles by which each pair of
// vectors turns. A majorisation step gives the change c of the covariance between vectors of variances u and v. The
// angle is about that of the Jacobi rotation which would take it out again:
//
//	c·(u − v) / ((u − v)² + c² + (closeness·(u + v))²).
func halfAngles(data, probe tensor.Matrix[float32], variances []float64, gains []float32) {
	const (
		priorFibres = 50  // damp the change as so many fibres would that agree with the present basis
		closeness   = 0.1 // variances within this share of their sum are too close to tell the vectors apart
		maxAngle    = 0.5 // all pairs turn at once, which is right only for small angles
	)
	n := data.Rows
	evidence := make([]float64, n)
	for i, v := range variances {
		evidence[i] = v * float64(data.At(i, i)+probe.At(i, i)) / 2
	}
	for i, u := range variances {
		data.Data[i*n+i] = 0
		for j := i + 1; j < n; j++ {
			v := variances[j]
			change := float64(data.Data[i*n+j]-probe.Data[i*n+j]) * u * v / (evidence[i] + evidence[j] + priorFibres)
			angle := change * (u - v) / (numeric.Square(u-v) + numeric.Square(change) + numeric.Square(closeness*(u+v)))
			angle *= adaptGain(&gains[i*n+j], angle)
			angle = numeric.Clamp(angle, -maxAngle, maxAngle)
			data.Data[i*n+j] = float32(angle / 2)
			data.Data[j*n+i] = float32(-angle / 2)
		}
	}
}

// adaptGain returns the gain for a pair's angle. It grows while the pair keeps turning one way and falls when it
// swings, as a step of Rprop does (Riedmiller and Braun, 1993). State holds the last gain, with the last angle's sign.
func adaptGain(state *float32, angle float64) float64 {
	const growth, cut, minGain, maxGain = 1.5, 0.5, 0.1, 4 // few steps are taken, so the gain must move fast
	last, gain := float64(*state), 1.0
	if last*angle > 0 {
		gain = min(growth*math.Abs(last), maxGain)
	} else if last != 0 {
		gain = max(cut*math.Abs(last), minGain)
	}
	*state = float32(math.Copysign(gain, angle))
	return gain
}

// cayley multiplies a basis by the Cayley transform (I + H)(I − H)⁻¹ = 2(I + H)(I + HᵀH)⁻¹ − I, which is orthogonal
// for any antisymmetric H. It overwrites h and spare.
func cayley(w *workers.Worker, basis, h, spare tensor.Matrix[float32]) {
	w.Gram(spare, h)
	for i := range h.Rows {
		h.Set(i, i, 1)
	}
	if w.Solve(h, h, spare, 1) != nil {
		return
	}
	copy(spare.Data, basis.Data)
	w.Gemm(2, h, spare, -1, basis)
}
