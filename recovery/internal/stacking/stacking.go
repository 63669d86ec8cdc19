// Package stacking combines fills f₁ … fₙ by stacked regression (Breiman, "Stacked regressions", 1996): the answer is
// Σ wᵢfᵢ, for the weights that have the least squared error on the held-out entries among those with w ≥ 0 and Σ wᵢ = 1.
package stacking

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Stack is a weighted mean of fits.
type Stack struct {
	// Shares holds each fit's weight, averaged over the held-out entries.
	Shares []float64
	// Predictions are for the held-out entries, and SquaredError is the mean of their squared errors.
	Predictions  []float64
	SquaredError float64

	block   *dataset.Block
	fits    []estimator.Fitted
	groups  Groups
	weights [][]float64 // by group and fit
}

// New stacks at least one fit. All must have a finite loss.
func New(b *dataset.Block, fits []estimator.Fitted, groups Groups) *Stack {
	validations := make([]dataset.Validation, len(fits))
	for i, f := range fits {
		validations[i] = f.Validation()
	}
	s := &Stack{block: b, fits: fits, groups: groups, weights: chooseWeights(b, validations, groups)}
	s.Shares = make([]float64, len(fits))
	s.Predictions = make([]float64, len(b.Held))
	for k, at := range b.Held {
		for i, weight := range s.weights[groups.Of(int(at))] {
			s.Predictions[k] += weight * validations[i].Predictions[k]
			s.Shares[i] += weight / float64(len(b.Held))
		}
	}
	s.SquaredError = b.MeanSquaredError(s.Predictions)
	return s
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

// Fill sets values to the block's own at some observed positions, and to the stack at all others.
func (s *Stack) Fill(w *workers.Worker, values []float64, observed []int32) {
	z := w.Borrow(len(values))
	defer w.Release(z)
	clear(values)
	groups := make([]int32, len(values))
	for at := range groups {
		groups[at] = int32(s.groups.Of(at))
	}
	for i, f := range s.fits {
		if s.Shares[i] == 0 {
			continue
		}
		f.Fill(w, z)
		view := f.Validation().View
		for at, group := range groups {
			if weight := s.weights[group][i]; weight > 0 {
				values[at] += weight * view.Restore(at, float64(z[at]))
			}
		}
	}
	for _, at := range observed {
		values[at] = s.block.Values[at]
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
		share := numeric.Square(s.Predictions[k]-b.Values[at]) / s.SquaredError / float64(len(b.Held))
		concentration += numeric.Square(share)
	}
	return min(1+choices*concentration, most)
}
