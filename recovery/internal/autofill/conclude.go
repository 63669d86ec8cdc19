package autofill

import (
	"math"
	"slices"
)

// conclude blends the predictors, refits them to all known entries, learns a correction, and fills the block.
func (s *search) conclude() {
	bl := newBlend(s.block, s.predictors(), s.sizes)
	s.squaredError = bl.loss
	var refits []func(*worker)
	for i, p := range bl.predictors {
		switch p.(type) {
		case *ensemble:
			s.ModelShare += bl.shares[i]
		case *process:
			s.ProcessShare += bl.shares[i]
		}
		if bl.shares[i] > 0 {
			refits = append(refits, p.refits()...)
		}
	}

	// A twin of the best process sees the held-out entries as much as any others, so it can tell how typical they are.
	var twin *process
	if !s.stopped() {
		s.expand(bl, s.train)
		best := s.processes[0]
		d, seed, lessons := design{best.view, best.smooth}, best.seed, min(best.lessons, 6)
		refits = slices.Insert(refits, 0, func(w *worker) {
			twin = newProcess(w, d.view, d.smooth, s.known, nil, seed)
			twin.learn(w, lessons, false)
			twin.probe = nil
		})
	}
	s.each(len(refits), func(w *worker, i int) { refits[i](w) })
	s.report(stages-1, s.squaredError)

	var k *corrector
	if r := rehearse(s.crew, twin); r != nil {
		if k = newCorrector(s.crew, r, s.options.Seed); k != nil {
			s.weigh(k, bl)
		}
		s.squaredError *= r.adjustment() * s.optimism(bl)
	}
	s.expand(bl, s.known)
	if s.Correction == 0 {
		return
	}
	gaps := make([]int32, 0, len(s.values)-len(s.known))
	for at, v := range s.values {
		if math.IsNaN(v) {
			gaps = append(gaps, int32(at))
		}
	}
	k.corrections(s.crew, s.filled, gaps, func(i int, correction float64) {
		s.filled[gaps[i]] = s.clamp(s.filled[gaps[i]] + s.Correction*correction)
	})
}

// expand fills the block with the blend, and puts back some observed entries.
func (s *search) expand(bl *blend, observed []int32) {
	bl.fill(s.workers[0], s.filled)
	for _, at := range observed {
		s.filled[at] = s.values[at]
	}
}

// weigh finds how much of the correction suits the held-out entries, and takes off half a standard error.
// The block must be filled as it was without them.
func (s *search) weigh(k *corrector, bl *blend) {
	corrections := make([]float64, len(s.held))
	k.corrections(s.crew, s.filled, s.held, func(i int, correction float64) { corrections[i] = correction })
	var product, spread, size float64
	for i, c := range corrections {
		agreement := c * (s.values[s.held[i]] - bl.heldOut[i])
		product, spread, size = product+agreement, spread+agreement*agreement, size+c*c
	}
	weight := (product - 0.5*math.Sqrt(spread)) / size
	if !(weight > 0) || s.stopped() {
		return
	}
	s.Correction = min(weight, 1.1)
	for i, c := range corrections {
		corrections[i] = s.clamp(bl.heldOut[i] + s.Correction*c)
	}
	s.squaredError = s.meanSquaredError(corrections)
}

// optimism returns the factor by which the held-out entries flatter a blend that was chosen on them. It is large when
// few of them carry the error.
func (s *search) optimism(bl *blend) float64 {
	if bl.loss == 0 {
		return 1
	}
	concentration := 0.0
	for k, at := range s.held {
		concentration += square(square(bl.heldOut[k]-s.values[at]) / bl.loss / float64(len(s.held)))
	}
	return min(1+5*concentration, 1.2)
}
