package autofill

import (
	"cmp"
	"slices"
)

// scale makes the views and finds the ordered modes.
func (s *search) scale() {
	mean, deviation := s.moments(s.train)
	s.variance = deviation * deviation
	s.raw, s.views, s.sizes = newView(s.block, shifted(0)), []*view{newView(s.block, shifted(mean))}, nil
	if scaling := sliceScaling(s.block); scaling != nil {
		s.sizes = newView(s.block, scaling)
		s.views = append(s.views, s.sizes)
	}
	var order [3]float64
	for _, v := range s.views { // a scaling may hide an order as well as bring it out
		for mode, strength := range findOrder(v) {
			order[mode] = max(order[mode], strength)
		}
	}
	for mode, strength := range order {
		s.ordered[mode] = strength > 0
		s.smooth[mode] = strength > 0 && (strength > min(slices.Max(order[:])/2, 0.25) || !learnable(s.shape, mode))
	}
	if scaling := countScaling(s.block); scaling != nil {
		s.views = append(s.views, newView(s.block, scaling))
	}
}

const (
	pilotLessons = 2 // enough to rank processes
	mostLessons  = 12
)

// design is the choices that make a process.
type design struct {
	view   *view
	smooth [3]bool
}

// pilot tries some designs briefly, and adds their processes to the others.
func (s *search) pilot(designs []design) {
	pilots := make([]*process, len(designs))
	s.each(len(designs), func(w *worker, k int) {
		pilots[k] = newProcess(w, designs[k].view, designs[k].smooth, s.train, nil, s.options.Seed+uint64(k))
		pilots[k].learn(w, pilotLessons, false)
	})
	s.processes = append(s.processes, slices.DeleteFunc(pilots, func(p *process) bool { return p == nil })...)
	s.rank()
}

func (s *search) rank() {
	slices.SortStableFunc(s.processes, func(a, b *process) int { return a.compare(&b.forecast) })
}

// explore tries a process under each scaling, with cosines along the modes that are clearly ordered. Then it tries the
// best with cosines along each faintly ordered mode, and with none.
func (s *search) explore() {
	s.scale()
	smooth := s.smooth
	s.processes = nil
	var designs []design
	for _, v := range s.views {
		designs = append(designs, design{v, smooth})
	}
	if s.pilot(designs); s.stopped() {
		return
	}
	best, rough := s.processes[0].view, smooth
	designs = nil
	for mode, ordered := range s.ordered {
		rough[mode] = rough[mode] && !learnable(s.shape, mode)
		if ordered && !smooth[mode] {
			designs = append(designs, design{best, smooth})
			designs[len(designs)-1].smooth[mode] = true
		}
	}
	if rough != smooth {
		designs = append(designs, design{best, rough})
	}
	s.pilot(designs)
	s.prune()
}

// prune keeps the processes that may earn a place in the blend. The loss says little of small slices, so the best
// under their scaling stays whatever it is.
func (s *search) prune() {
	var kept []*process
	for _, p := range s.processes {
		forSmallSlices := p.view == s.sizes && !slices.ContainsFunc(kept, func(q *process) bool { return q.view == p.view })
		if len(kept) < 3 && p.loss <= 1.4*s.processes[0].loss || forSmallSlices {
			kept = append(kept, p)
		}
	}
	s.processes = kept
}

// teach carries the processes on, and adds the interpolation. If the factor models are good, a further process
// starts from their fill.
func (s *search) teach() {
	var seeded *process
	seeding, like := s.competitive(), design{s.processes[0].view, s.processes[0].smooth}
	s.each(len(s.processes)+2, func(w *worker, k int) {
		switch {
		case k == 0 && seeding:
			seeded = s.seedProcess(w, like)
			seeded.learn(w, mostLessons, true)
			seeded.probe = nil
		case k > 0 && k <= len(s.processes):
			s.processes[k-1].learn(w, mostLessons, true)
			s.processes[k-1].probe = nil
		case k > 0 && s.smooth != [3]bool{}:
			s.interpolation = newInterpolation(w, cmp.Or(s.sizes, s.views[0]), s.smooth)
		}
	})
	if s.rank(); seeded != nil {
		s.processes = append(s.processes, seeded)
	}
}

// seedProcess returns a process that starts from the ensemble's fill.
func (s *search) seedProcess(w *worker, d design) *process {
	z := w.borrow(s.shape.Len())
	defer w.release(z)
	s.ensemble.standardised(w, z)
	from, to := s.ensemble.view, d.view
	for at := range z {
		centre, scale := to.at(at)
		z[at] = float32((from.restore(at, float64(z[at])) - centre) / scale)
	}
	return newProcess(w, to, d.smooth, s.train, z, ^s.options.Seed)
}
