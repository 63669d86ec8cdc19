package gp

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Steps of conjugate gradients. The solves between likelihood steps need not converge, as each starts from the last.
const (
	warmSolve  = 7
	coldSolve  = 8
	finalSolve = 20
)

const (
	// maxSteps is the number of likelihood steps after which the loss hardly moves.
	maxSteps = 12
	// Training stops after patience steps that each leave more than minGain of the least loss. It goes back to that
	// least only if the last is worse by the factor clearlyWorse, since less is noise and the likelihood has risen.
	patience, minGain, clearlyWorse = 3, 0.999, 1.01
)

// trained returns a process after a fixed number of likelihood steps.
func trained(w *workers.Worker, d design, entries []int32, steps int, seed uint64) *Process {
	p := newProcess(w, d, entries, nil, seed)
	s := p.open(w)
	defer s.Close()
	s.solveAndValidate(coldSolve)
	for p.steps < steps && !w.Stopped() {
		s.likelihoodStep()
		s.solveAndValidate(warmSolve)
	}
	return p
}

// trainWhileItPays takes likelihood steps with early stopping on the held-out entries.
func (p *Process) trainWhileItPays(w *workers.Worker) {
	s := p.open(w)
	defer s.Close()
	if p.steps == 0 {
		s.solveAndValidate(coldSolve)
	}
	room := w.Borrow(len(p.X))
	defer w.Release(room)
	best := p.save(room)
	for misses := 0; p.steps < maxSteps && misses < patience && !w.Stopped(); {
		s.likelihoodStep()
		s.solveAndValidate(warmSolve)
		misses++
		if p.validation.Loss < minGain*best.validation.Loss {
			best = p.save(room)
			misses = 0
		}
	}
	if p.validation.Loss > clearlyWorse*best.validation.Loss {
		p.restore(best)
	}
	p.probe = nil
}

func (s *system) solveAndValidate(steps int) {
	s.Solve(s.X, steps)
	s.p.validation = s.View.Validate(s.At)
}

// Refit returns the task that takes in the held-out entries. The covariance learns from them for as long as a pilot does.
func (p *Process) Refit() []workers.Task {
	return []workers.Task{func(w *workers.Worker) {
		p.Observe(w, p.View.Known)
		s := p.open(w)
		defer s.Close()
		for range stepsOfPilot(p.View.Block) {
			s.Solve(p.X, warmSolve)
			s.likelihoodStep()
		}
		p.probe = nil
		s.Solve(p.X, finalSolve)
	}}
}

// checkpoint is the state of a process that training changes.
type checkpoint struct {
	x          []float32
	axes       [3]kronecker.Axis
	spectrum   *spectrum
	gains      [3][]float32 // not copied, as they only set the size of later steps
	steps      int
	validation dataset.Validation
}

// save returns a checkpoint, which keeps the fill in room.
func (p *Process) save(room []float32) checkpoint {
	copy(room, p.X)
	c := checkpoint{room, p.Axes, p.spectrum.clone(), p.gains, p.steps, p.validation}
	for _, mode := range p.learnedModes() {
		c.axes[mode].Basis = p.Axes[mode].Basis.Clone()
	}
	return c
}

func (p *Process) restore(c checkpoint) {
	copy(p.X, c.x)
	p.Axes = c.axes
	p.spectrum = c.spectrum
	p.gains = c.gains
	p.steps = c.steps
	p.validation = c.validation
}
