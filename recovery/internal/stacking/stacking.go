// Package stacking combines fills f₁ … fₙ by stacked regression (Breiman, "Stacked regressions", 1996): the answer is
// Σ wᵢfᵢ, for the weights that have the least squared error on the held-out entries among those with w ≥ 0 and Σ wᵢ = 1.
package stacking

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/depth"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// A fit is worth its refit if it has minShare of the weight over all gaps, or minOwnShare over those of one series or
// one class of depth.
const minShare, minOwnShare = 0.03, 0.25

// Stack is a weighted mean of fits.
type Stack struct {
	// Shares holds each fit's weight, averaged over the gaps.
	Shares []float64
	// Predictions are for the held-out entries, and SquaredError is the mean of their squared errors.
	Predictions  []float64
	SquaredError float64

	block   *dataset.Block
	fits    []estimator.Fitted
	cells   cells
	weights [][]float64 // by cell and fit
	// places holds the result of [cells.between] for each gap and held-out entry.
	places []place
}

type place struct {
	cell   int32
	onward float32
}

// New stacks at least one fit. All must have a finite loss.
func New(b *dataset.Block, fits []estimator.Fitted, groups Groups) *Stack {
	validations := make([]dataset.Validation, len(fits))
	best := 0
	for i, f := range fits {
		if validations[i] = f.Validation(); validations[i].Loss < validations[best].Loss {
			best = i
		}
	}
	s := &Stack{block: b, fits: fits, cells: cellsOf(b, groups), places: make([]place, len(b.Values))}
	gaps, used := s.locate()
	s.weights = s.chooseWeights(newEvidence(s.cells, validations), best, gaps, used)

	s.Shares = make([]float64, len(fits))
	for cell, share := range gaps {
		for i := range fits {
			if share > 0 {
				s.Shares[i] += share * s.weights[cell][i]
			}
		}
	}
	s.Predictions = make([]float64, len(b.Held))
	for k, at := range b.Held {
		for i, v := range validations {
			s.Predictions[k] += s.weight(int(at), i) * v.Predictions[k]
		}
		s.Predictions[k] = b.Floor(int(at), s.Predictions[k])
	}
	s.SquaredError = b.MeanSquaredError(s.Predictions)
	return s
}

// locate sets the places. It returns the share of the gaps in each cell, and the cells whose weights are needed.
func (s *Stack) locate() (gaps []float64, used []bool) {
	b := s.block
	gaps, used = make([]float64, s.cells.count()), make([]bool, s.cells.count())
	note := func(at int, share float64) {
		cell, onward := s.cells.between(at)
		s.places[at] = place{int32(cell), float32(onward)}
		gaps[cell] += share * (1 - onward)
		used[cell] = true
		if onward > 0 {
			gaps[cell+1] += share * onward
			used[cell+1] = true
		}
	}
	for at, v := range b.Values {
		if math.IsNaN(v) {
			note(at, 1/float64(len(b.Values)-len(b.Known)))
		}
	}
	for _, at := range b.Held {
		note(int(at), 0)
	}
	return gaps, used
}

// chooseWeights returns those of each cell that is in use. A first choice, made from the best single fit, shows the size
// of the errors in each cell and the fits that matter. A second is made among those, in those units.
func (s *Stack) chooseWeights(e *evidence, best int, gaps []float64, used []bool) [][]float64 {
	corner := make([]float64, len(s.fits))
	corner[best] = 1
	e.reweigh(func(int) []float64 { return corner })
	first := e.solve(used)
	e.reweigh(func(cell int) []float64 { return first[cell] })
	var kept []int
	for i := range s.fits {
		if i == best || s.matters(i, first, gaps) {
			kept = append(kept, i)
		}
	}
	e.keep(kept)
	weights := make([][]float64, len(used))
	for cell, own := range e.solve(used) {
		weights[cell] = make([]float64, len(s.fits))
		for k, weight := range own {
			weights[cell][kept[k]] = weight
		}
	}
	return weights
}

// matters reports whether a fit is worth its refit, under some weights.
func (s *Stack) matters(fit int, weights [][]float64, gaps []float64) bool {
	overall, surplus := 0.0, make([]float64, depth.Classes+s.cells.series)
	for cell, share := range gaps {
		if share > 0 {
			overall += share * weights[cell][fit]
			above := share * (weights[cell][fit] - minOwnShare)
			surplus[cell%depth.Classes] += above
			surplus[depth.Classes+cell/depth.Classes] += above
		}
	}
	return overall >= minShare || slices.Max(surplus) > 0
}

// weight returns that of a fit at a gap or a held-out entry.
func (s *Stack) weight(at, fit int) float64 {
	p := s.places[at]
	weight := s.weights[p.cell][fit]
	if p.onward > 0 {
		weight += float64(p.onward) * (s.weights[p.cell+1][fit] - weight)
	}
	return weight
}

// Refit returns the tasks that make the fits with a share use the held-out entries too.
func (s *Stack) Refit() (tasks []workers.Task) {
	for i, f := range s.fits {
		if s.Shares[i] > 0 {
			tasks = append(tasks, f.Refit()...)
		}
	}
	return tasks
}

// Fill sets values to the block's own at the observed positions, and to the stack in the gaps.
func (s *Stack) Fill(w *workers.Worker, values []float64) {
	b, z := s.block, w.Borrow(len(values))
	defer w.Release(z)
	clear(values)
	for i, f := range s.fits {
		if s.Shares[i] == 0 {
			continue
		}
		f.Fill(w, z)
		view := f.Validation().View
		for at, v := range b.Values {
			if !math.IsNaN(v) {
				continue
			}
			if weight := s.weight(at, i); weight > 0 {
				values[at] += weight * view.Restore(at, float64(z[at]))
			}
		}
	}
	for at, v := range b.Values {
		if math.IsNaN(v) {
			v = b.Floor(at, values[at])
		}
		values[at] = v
	}
}

// FillHeldOut is [Stack.Fill] with the predictions in the place of the held-out entries. It is for use before the refit.
func (s *Stack) FillHeldOut(w *workers.Worker, values []float64) {
	s.Fill(w, values)
	for k, at := range s.block.Held {
		values[at] = s.Predictions[k]
	}
}

// Optimism returns the factor by which the held-out entries flatter a stack that was chosen on them. It grows with
// Σe⁴/(Σe²)², the reciprocal of the effective number of entries that carry the squared error.
func (s *Stack) Optimism() float64 {
	const choices, most = 5, 1.2 // about as many free weights, each of which fits one such entry
	if s.SquaredError == 0 {
		return 1
	}
	b, concentration := s.block, 0.0
	for k, at := range b.Held {
		share := b.SquaredError(int(at), s.Predictions[k]) / s.SquaredError / float64(len(b.Held))
		concentration += numeric.Square(share)
	}
	return min(1+choices*concentration, most)
}
