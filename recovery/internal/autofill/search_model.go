package autofill

import (
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

// Bounds on a model's loss, as shares of the data's variance.
const (
	nearlyExact = 1e-2  // worth polishing
	settled     = 1e-6  // no other rank or start is needed
	exact       = 1e-10 // no other predictor is needed
)

// climb finds the rank of the factor model, for the raw data and under the best scaling. It ends the search if the
// raw data has an exact model.
func (s *search) climb() {
	o := s.options
	ladders := []*ladder{{kind: o.Kind, seed: o.Seed, rank: o.Rank}, {kind: o.Kind, seed: o.Seed, rank: o.Rank}}
	s.each(len(ladders), func(w *worker, k int) {
		if k == 0 {
			ladders[0].climbFinely(w, s.raw, settled*s.variance, s.processes[0].loss)
		} else if len(s.views) > 1 {
			ladders[1].climbCoarsely(w, s.views[1:])
		}
	})
	if first := ladders[0].best; first != nil && first.loss > settled*s.variance && first.loss < s.processes[0].loss {
		ladders[0].insist(s.crew)
	}
	var best []*member
	for _, l := range ladders {
		if s.Sweeps += l.sweeps; l.best != nil {
			best = append(best, l.best)
		}
	}
	if best == nil {
		return
	}
	if m := best[0]; m.view == s.raw {
		s.Model = rescale(tensor.ConvertModel[float64](m.model), s.raw.gain)
		if m.loss < nearlyExact*s.variance && m.loss < 2*s.leastLoss() {
			s.finishExactly(m)
		}
	}
	m := slices.MinFunc(best, func(a, b *member) int { return a.compare(&b.forecast) })
	s.ensemble, s.Rank = newEnsemble([]*member{m}), m.model.Rank()
}

func (s *search) finishExactly(m *member) {
	w, sweeps := s.workers[0], m.sweeps
	model, values := polish(w, m, w.Threads()*len(s.workers), exact*s.variance)
	if s.Sweeps += m.sweeps - sweeps; model != nil {
		s.Exact, s.Model, s.ModelShare = true, model, 1
		s.filled, s.squaredError = values, s.meanSquaredError(m.heldOut)
	}
}

// competitive reports whether the factor models may earn a place in the blend.
func (s *search) competitive() bool {
	return s.ensemble != nil && s.ensemble.loss < 1.8*s.processes[0].loss
}

// gather fits more models like the best, for their mean errs less than any one.
func (s *search) gather() {
	if !s.competitive() {
		return
	}
	first := s.ensemble.members[0]
	members := make([]*member, 4)
	s.each(len(members), func(w *worker, k int) {
		strength := min(8*first.strength, firstStrength)
		members[k] = anneal(w, first.view, s.options.Kind, s.Rank, strength, mix(s.options.Seed, k))
	})
	members = slices.DeleteFunc(members, func(m *member) bool { return m == nil })
	for _, m := range members {
		s.Sweeps += m.sweeps
	}
	s.ensemble = newEnsemble(append(members, first))
}
