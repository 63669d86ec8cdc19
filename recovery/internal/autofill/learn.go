package autofill

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// lessonSteps is the number of conjugate-gradient steps between lessons. The solves need not converge, as each starts
// from the last.
const lessonSteps = 8

// learn improves the covariance until it has had some lessons in all. If careful, it keeps the one that best predicts
// the held-out entries, and stops once they show no gain.
func (p *process) learn(w *worker, lessons int, careful bool) {
	s := p.open(w)
	defer s.close()
	if p.lessons == 0 {
		s.solve(p.x, lessonSteps+2)
		p.judge()
	}
	var kept process
	saved := w.borrow(len(p.x))
	defer w.release(saved)
	for misses := 0; p.lessons < lessons && misses < 3 && !w.stopped(); {
		if careful && misses == 0 {
			kept = *p
			kept.prior = p.prior.clone()
			copy(saved, p.x)
		}
		s.lesson()
		s.solve(p.x, lessonSteps)
		p.judge()
		if misses++; !careful || p.loss < 0.999*kept.loss {
			misses = 0
		}
	}
	if careful && kept.x != nil && p.loss > 1.01*kept.loss {
		*p = kept
		copy(p.x, saved)
	}
}

// lesson takes one step up the marginal likelihood, in the spectrum and the learned bases. The gradient compares C⁻¹x
// of the data with that of the probe, which stands in for a trace that would cost too much.
func (s *system) lesson() {
	w, n, steps := s.w, len(s.x), lessonSteps
	if s.probe == nil {
		s.probe = make([]float32, n)
		s.redraw()
		s.sketch(s.probe)
		steps += 2
	} else {
		s.redraw()
	}
	s.solve(s.probe, steps)

	data, probe := w.borrow(n), w.borrow(n)
	defer w.release(data, probe)
	if w.stopped() || !s.weigh(data, s.x) || !s.weigh(probe, s.probe) {
		s.lessons++
		return
	}
	for mode := range s.axes {
		if s.axes[mode].learned {
			s.turn(mode, data, probe)
		}
	}
	for i, precision := range s.precisions {
		variance := 1 / precision
		data[i], probe[i] = data[i]*data[i]*variance, probe[i]*probe[i]*variance
	}
	s.spectrum.update(s.spectrum.pool(w, data), s.spectrum.pool(w, probe), s.observed)
	s.spectrum.precisions(s.precisions)
	s.lessons++
}

// redraw puts a draw from the present covariance into the probe's observed entries. It is made from the same random
// signs every time, so that the probe's last fill is a good start.
func (s *system) redraw() {
	draw, deviations := s.w.borrow(len(s.x)), s.w.borrow(len(s.x))
	defer s.w.release(draw, deviations)
	var signs uint64
	for i, precision := range s.precisions {
		if signs >>= 1; i%64 == 0 {
			signs = mix(s.seed, i)
		}
		draw[i], deviations[i] = float32(int(signs&1)*2-1), 1/sqrt32(precision)
	}
	s.filter(draw, draw, deviations)
	for i, gap := range s.gaps {
		s.probe[i] = gap*s.probe[i] + (1-gap)*draw[i]
	}
}

// weigh sets dst to the coefficients of C⁻¹x, scaled to the size that they should have. It fails if x is zero.
func (s *system) weigh(dst, x []float32) bool {
	s.transform(dst, s.spare, x, false)
	copy(s.spare, dst)
	multiply(dst, s.precisions)
	gain := math.Sqrt(s.observed / s.w.Dot(s.spare, dst))
	if !(gain > 0 && gain < 1e15) {
		return false
	}
	s.w.Axpby(0, dst, float32(gain), dst)
	return true
}

// turn rotates the basis of a mode. For this it reads the spectrum as a variance for each basis vector, times a weight
// for each fibre, above the fibre's noise.
func (s *system) turn(mode int, data, probe []float32) {
	n, level := s.shape[mode], float32(s.spectrum.level)
	slower, faster := around(s.shape, mode)
	each := func(visit func(i, at, fibre int)) {
		for slab := range slower {
			for i := range n {
				visit(i, (slab*n+i)*faster, slab*faster)
			}
		}
	}
	room := s.w.borrow(len(data))
	defer s.w.release(room)
	noise, weights := room[:slower*faster], room[slower*faster:2*slower*faster]
	clear(noise)
	clear(weights)
	each(func(_, at, fibre int) {
		for k, precision := range s.precisions[at : at+faster] {
			if precision > noise[fibre+k] {
				noise[fibre+k] = precision
			}
			weights[fibre+k] += 1 / precision
		}
	})
	for k := range noise {
		noise[k] = 0.9 / noise[k]
		weights[k] = weights[k]/float32(n) - noise[k]
	}
	variances, norms := make([]float64, n), make([]float64, n)
	each(func(i, at, fibre int) {
		var signal, norm float32
		for k, precision := range s.precisions[at : at+faster] {
			variance := 1 / precision
			trust := weights[fibre+k] / ((variance + level) * (variance + level))
			signal, norm = signal+trust*(variance-noise[fibre+k]), norm+trust*weights[fibre+k]
		}
		variances[i], norms[i] = variances[i]+float64(signal), norms[i]+float64(norm)
	})
	for i := range variances {
		variances[i] /= norms[i]
	}
	for k := range weights {
		weights[k] = sqrt32(weights[k])
	}
	var grams [2]tensor.Matrix[float32]
	for g, x := range [][]float32{data, probe} {
		copy(s.spare, x)
		each(func(_, at, fibre int) { multiply(s.spare[at:at+faster], weights[fibre:]) })
		grams[g] = tensor.NewMatrix[float32](n, n, nil)
		s.w.UnfoldedGram(grams[g], dense(s.spare, s.shape), tensor.Mode(mode))
	}
	s.axes[mode].turn(s.w, grams[0], grams[1], variances)
}
