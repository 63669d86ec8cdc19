package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

// stages is the number of times that the search of a block reports its progress.
const stages = 7

// outcome is the fill of a block, in the block's units but the caller's order of modes.
type outcome struct {
	Report
	filled []float64
	// squaredError estimates the mean over the gaps, and meanSquare that of the true values.
	squaredError, meanSquare float64
}

// search finds the fill of one block. Every stage leaves it able to give an answer.
type search struct {
	*crew
	*block
	options  Options
	progress func(stage int, heldOut float64)

	outcome
	variance float64
	smooth   [3]bool // the modes in which cosines are the first choice
	raw      *view
	views    []*view // the centred ones, the plain one first
	sizes    *view   // the one that standardises slices, or nil

	processes     []*process // the best first
	ensemble      *ensemble
	interpolation *process
	spikeLoss     float64 // the spikes' part of the mean squared error
}

func (s *search) fill() *outcome {
	mean, deviation := s.moments(s.known)
	s.meanSquare = mean*mean + deviation*deviation
	s.filled = make([]float64, s.shape.Len())
	if deviation == 0 || len(s.held) == 0 || len(s.train) < 2 {
		for at := range s.filled {
			s.filled[at] = mean
		}
		if s.Exact = deviation == 0; len(s.known) < 2 || !s.Exact {
			s.squaredError = math.NaN()
		}
		return &s.outcome
	}

	for stage, run := range []func(){s.explore, s.removeSpikes, s.climb, s.gather, s.teach} {
		if stage == 0 || !s.stopped() && !s.Exact {
			run()
			s.report(stage+1, s.leastLoss())
		}
	}
	if !s.Exact {
		s.conclude()
	}
	for mode, counts := range s.counts(s.known) {
		s.Ordered[slices.Index(s.modes[:], tensor.Mode(mode))] = s.ordered[mode]
		if s.Exact || !s.ordered[mode] {
			bridge(s.filled, s.shape, mode, counts, s.ordered[mode])
		}
	}
	s.squaredError += s.spikeLoss
	s.progress(stages, math.Sqrt(s.squaredError/s.meanSquare))
	return &s.outcome
}

func (s *search) report(stage int, loss float64) { s.progress(stage, math.Sqrt(loss/s.meanSquare)) }

// predictors returns all that are fit to be blended.
func (s *search) predictors() []predictor {
	all := []predictor{newCentres(s.views[0])}
	if s.sizes != nil {
		all = append(all, newCentres(s.sizes))
	}
	if s.ensemble != nil {
		all = append(all, s.ensemble)
	}
	if s.interpolation != nil {
		all = append(all, s.interpolation)
	}
	for _, p := range s.processes {
		all = append(all, p)
	}
	return slices.DeleteFunc(all, func(p predictor) bool { return math.IsInf(p.judged().loss, 1) })
}

func (s *search) leastLoss() float64 {
	least := math.Inf(1)
	for _, p := range s.predictors() {
		least = min(least, p.judged().loss)
	}
	return least
}
