package gp

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Process is a Gaussian process with its fill. It is an [estimator.Fitted].
type Process struct {
	*kronecker.Field
	spectrum *spectrum
	// gains has a value for each pair of vectors of a learned basis that has been rotated; see [adaptGain].
	gains [3][]float32
	// probe is a draw from the process with the same gaps, filled likewise. It shows what the data would look like if
	// the covariance were right. It is nil outside training.
	probe      []float32
	seed       uint64
	steps      int // up the likelihood, so far
	validation dataset.Validation
}

// newProcess returns an untrained process that observes some entries. Its gaps begin as start, a standardised fill of
// the block, or as local means if that is nil.
func newProcess(w *workers.Worker, d design, entries []int32, start []float32, seed uint64) *Process {
	p := &Process{Field: kronecker.NewField(d.view, d.modes), seed: seed, validation: d.view.Unscored()}
	p.spectrum = newSpectrum(&p.Axes)
	if start != nil {
		p.Spread(p.X, start)
		p.Observe(w, entries)
		p.startBases(w, clipOfFill, 1)
		return p
	}
	p.Observe(w, entries)
	p.startBases(w, clipOfEntries, float32(len(entries))/float32(d.view.Shape.Len()))
	s := p.open(w)
	defer s.Close()
	s.Start(p.X)
	return p
}

func (p *Process) design() design { return design{p.View, p.Modes} }

// Validation returns how the process did on the held-out entries.
func (p *Process) Validation() dataset.Validation { return p.validation }

// system is the equations of a process.
type system struct {
	*kronecker.System
	p *Process
	// observed counts the entries of the windows that are no gaps.
	observed float64
}

// open returns the system under the present covariance. The caller must close it.
func (p *Process) open(w *workers.Worker) *system {
	const maxObservedShare = 0.95 // the spectrum's level falls to zero as the share nears 1
	s := &system{System: p.Open(w), p: p}
	n := float64(len(s.Gaps))
	s.observed = min(n-w.Dot(s.Gaps, s.Gaps), maxObservedShare*n)
	if p.spectrum.floor == 0 {
		p.spectrum.setFloor(s.observed)
	}
	p.spectrum.precisions(w, s.Precisions)
	return s
}
