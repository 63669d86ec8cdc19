package autofill

import "math"

// newInterpolation returns the harmonic fill along the smooth modes: the process whose precision is their
// Laplacian, which cosines diagonalise. A learned process follows slopes into a wide hole and may overshoot; this one
// never does.
func newInterpolation(w *worker, v *view, smooth [3]bool) *process {
	p := &process{forecast: forecast{view: v}, smooth: smooth}
	for mode, n := range v.shape {
		p.axes[mode] = newAxis(n, false)
		p.shape[mode] = p.axes[mode].size()
	}
	p.x = make([]float32, p.shape.Len())
	p.observe(w, v.train)
	s := p.open(w)
	defer s.close()
	s.sketch(p.x)
	s.solve(p.x, 25)
	p.judge()
	return p
}

// laplacian sets the precisions of an interpolation.
func (s *system) laplacian() {
	clear(s.precisions)
	for mode, smooth := range s.smooth {
		if lines, length := vectors(s.shape, 1), s.axes[mode].basis.Rows; smooth {
			for i := range lines[mode] {
				lines[mode][i] = 2 - 2*math.Cos(math.Pi*float64(i%length)/float64(length)) + 1e-5
			}
			addOuter(s.precisions, lines)
		}
	}
}

// sketch fills the gaps of x with local means along the smooth modes, from wide ones to narrow. Conjugate gradients
// would take long to reach the middle of a hole.
func (s *system) sketch(x []float32) {
	if s.smooth == [3]bool{} {
		return
	}
	w, n := s.w, len(x)
	fill, gains, misses, weights := w.borrow(n), w.borrow(n), w.borrow(n), w.borrow(n)
	defer w.release(fill, gains, misses, weights)
	clear(fill)
	for _, width := range []float64{16, 6, 2.5, 1} {
		lines := vectors(s.shape, 1)
		for mode, line := range lines {
			for i := range line {
				if length := s.axes[mode].basis.Rows; s.smooth[mode] {
					line[i] = math.Exp(-min(square(width*math.Pi*float64(i%length)/float64(length))/2, 15))
				}
			}
		}
		clear(gains)
		addOuter(gains, lines)
		for i, gap := range s.gaps {
			misses[i], weights[i] = (1-gap)*(x[i]-fill[i]), 1-gap
		}
		s.filter(misses, misses, gains)
		s.filter(weights, weights, gains)
		for i, weight := range weights {
			fill[i] += misses[i] / (max(weight, 0) + 0.02)
		}
	}
	for i, gap := range s.gaps {
		x[i] = gap*fill[i] + (1-gap)*x[i]
	}
}
