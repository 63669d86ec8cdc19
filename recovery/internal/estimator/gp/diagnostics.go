package gp

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// DualWeights returns α = K⁻¹y for the training entries y. Each is the entry's leave-one-out residual over the variance
// of that residual (Rasmussen and Williams, equation 5.12).
func (p *Process) DualWeights(w *workers.Worker) []float64 {
	s := p.open(w)
	defer s.Close()
	padded := w.Borrow(len(p.X))
	defer w.Release(padded)
	s.Filter(padded, p.X, s.Precisions)
	weights := make([]float64, len(p.View.Train))
	for k, at := range p.View.Train {
		weights[k] = float64(padded[p.Place(int(at))])
	}
	return weights
}

// PilotOn returns a new pilot of the same design for a block of the same shape.
func (p *Process) PilotOn(w *workers.Worker, b *dataset.Block) *Process {
	return trained(w, design{dataset.NewView(b, p.View.Scaling), p.Modes}, b.Train, stepsOfPilot(b), p.seed)
}

// Unbiased returns a function that trains a new process of the same design on all known entries. That process has seen
// the held-out entries exactly as much as any others. The function does not read p, which may be refitted meanwhile.
func (p *Process) Unbiased() func(*workers.Worker) *Process {
	const mostSteps = 6 // its errors are only compared with one another
	d, steps, seed := p.design(), min(p.steps, mostSteps), p.seed
	return func(w *workers.Worker) *Process {
		fresh := trained(w, d, d.view.Known, steps, seed)
		fresh.probe = nil
		return fresh
	}
}

// FillWithout returns the standardised fill of the block when some observed positions are gaps too, under the same
// covariance. The array is borrowed from the worker. Several workers may call it at once.
func (p *Process) FillWithout(w *workers.Worker, hidden []int32) []float32 {
	// A short solve remembers its start, so the gaps start from the components that are far stronger than the level, to
	// which a hidden entry has added little.
	const strongPerLevel, foldSolve = 30, 20
	s := p.open(w)
	defer s.Close()
	s.Hide(hidden)
	x, gains := w.Borrow(len(p.X)), w.Borrow(len(p.X))
	defer w.Release(x)
	strong := float32(strongPerLevel * p.spectrum.level)
	for i, precision := range s.Precisions {
		gains[i] = 1 / (1 + strong*precision)
	}
	s.Filter(x, p.X, gains)
	w.Release(gains)
	s.Merge(x, x, p.X)
	s.Solve(x, foldSolve)

	z := w.Borrow(p.View.Shape.Len())
	p.Gather(z, x)
	return z
}
