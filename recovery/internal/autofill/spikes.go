package autofill

import (
	"math"
	"slices"
)

// outlandish is the multiple of the median miss beyond which an entry is suspect: six standard deviations of a normal.
const outlandish = 9

// removeSpikes turns observed entries that nothing predicts into gaps, if the others are much better predicted
// without them. Large spikes hide smaller ones, so it takes a few rounds.
func (s *search) removeSpikes() {
	for range 3 {
		before := s.processes[0]
		after := s.withoutSuspects(before)
		if after == nil || s.stopped() {
			return
		}
		z := func(at int32) float64 { return float64(after.x[after.place(int(at))]) }
		miss := func(at int32) float64 { return math.Abs(after.view.standard(int(at)) - z(at)) }
		misses := make([]float64, len(s.held))
		for k, at := range s.held {
			misses[k] = miss(at)
		}
		limit := outlandish * median(slices.Clone(misses))
		var was, now float64
		for k, at := range s.held {
			if misses[k] <= limit {
				was, now = was+square(before.heldOut[k]-s.values[at]), now+square(after.heldOut[k]-s.values[at])
			}
		}
		if !(now < 0.75*was) || s.meanSquaredError(after.heldOut) > 1.03*s.meanSquaredError(before.heldOut) {
			return
		}

		known, left := len(s.known)+s.Spikes, len(s.known)
		for _, at := range s.known {
			if miss(at) > limit { // an entry that the process was given is not missed
				s.spikeLoss += square(s.values[at]-after.view.restore(int(at), z(at))) / float64(known)
				s.values[at] = math.NaN()
				s.Spikes++
				left--
			}
		}
		s.list(left)
		if s.explore(); s.stopped() {
			return
		}
	}
}

// withoutSuspects returns a process like p that is not given the entries which pull hardest on p, or nil if none
// stands out.
func (s *search) withoutSuspects(p *process) *process {
	if len(s.held) < 50 {
		return nil
	}
	w := s.workers[0]
	system, pull := p.open(w), w.borrow(len(p.x))
	system.filter(pull, p.x, system.precisions)
	pulls := make([]float64, len(s.train))
	for k, at := range s.train {
		pulls[k] = math.Abs(float64(pull[p.place(int(at))]))
	}
	system.close()
	w.release(pull)

	limit, b := outlandish*median(slices.Clone(pulls)), *s.block
	b.known = make([]int32, 0, len(s.known))
	for k, at := range s.train {
		if pulls[k] <= limit {
			b.known = append(b.known, at)
		}
	}
	if b.train = b.known; len(b.train) == len(s.train) || len(b.train) < len(s.train)*3/4 {
		return nil
	}
	b.known = append(b.known, s.held...)
	v := newView(&b, p.view.scaling)
	trial := newProcess(w, v, p.smooth, b.train, nil, p.seed)
	trial.learn(w, pilotLessons, false)
	return trial
}
