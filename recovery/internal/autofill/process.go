package autofill

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// process is a Gaussian process whose covariance C is diagonal in a product of one basis for each mode. Its fill is the
// conditional mean: the x that agrees with the observed entries and has the least xᵀC⁻¹x.
//
// Its arrays have the shape of the axes' windows, which is the block's unless a mode is long.
type process struct {
	forecast
	prior
	shape   tensor.Shape
	smooth  [3]bool // the modes that were given cosines
	entries []int32 // those that the fill agrees with, which are the first of the view's known ones
	x       []float32
	// probe is a draw from the process with the same gaps, filled likewise. It shows what the data would look like if
	// the covariance were right.
	probe   []float32
	seed    uint64
	lessons int
}

// prior is the covariance of a process.
type prior struct {
	axes     [3]axis
	spectrum *spectrum // nil for an interpolation
}

func (p prior) clone() prior {
	for mode, a := range p.axes {
		if a.learned {
			p.axes[mode].basis = a.basis.Clone()
		}
	}
	p.spectrum = p.spectrum.clone()
	return p
}

// newProcess returns a process with cosines along the smooth modes. The other bases begin as the singular vectors of
// the observed entries, or of start, a standardised fill of the block, unless that is nil.
func newProcess(w *worker, v *view, smooth [3]bool, entries []int32, start []float32, seed uint64) *process {
	p := &process{forecast: forecast{view: v, loss: math.Inf(1)}, smooth: smooth, seed: seed}
	for mode, n := range v.shape {
		p.axes[mode] = newAxis(n, n > 1 && !smooth[mode] && learnable(v.shape, mode))
		p.shape[mode] = p.axes[mode].size()
	}
	p.spectrum, p.x = newSpectrum(&p.axes), make([]float32, p.shape.Len())
	if start != nil {
		p.spread(p.x, start)
	}
	p.observe(w, entries)

	// Spikes are clipped, or each would claim a basis vector. Gaps thin the products of two slices twice and the squares
	// once; to undo that in part is better than in full, which leaves a noisy matrix.
	clipped, limit := w.borrow(len(p.x)), float32(2)
	defer w.release(clipped)
	thinning := sqrt32(float32(len(entries)) / float32(v.shape.Len()))
	if start != nil {
		limit, thinning = 1000, 1
	}
	for i, z := range p.x {
		clipped[i] = min(max(z, -limit), limit)
	}
	for mode := range p.axes {
		if a := &p.axes[mode]; a.learned && !w.stopped() {
			gram := tensor.NewMatrix[float32](a.size(), a.size(), nil)
			w.UnfoldedGram(gram, dense(clipped, p.shape), tensor.Mode(mode))
			for i := range gram.Rows {
				gram.Set(i, i, thinning*gram.At(i, i))
			}
			a.diagonalise(gram)
		}
	}
	if start == nil {
		s := p.open(w)
		s.sketch(p.x)
		s.close()
	}
	return p
}

// spread copies an array of the block's shape into the windows.
func (p *process) spread(dst, z []float32) {
	n, length := p.view.shape, p.axes[2].basis.Rows
	for i := range p.shape[0] {
		for j := range p.shape[1] {
			fibre := z[(p.axes[0].origin(i)*n[1]+p.axes[1].origin(j))*n[2]:]
			for _, start := range p.axes[2].starts {
				dst = dst[copy(dst, fibre[start:start+length]):]
			}
		}
	}
}

// gather is the inverse of spread.
func (p *process) gather(z, x []float32) {
	for _, i := range p.axes[0].place {
		for _, j := range p.axes[1].place {
			fibre := x[(i*p.shape[1]+j)*p.shape[2]:]
			for t, place := range p.axes[2].place {
				z[t] = fibre[place]
			}
			z = z[len(p.axes[2].place):]
		}
	}
}

// place returns where the windows hold an entry of the block.
func (p *process) place(at int) int {
	i := indexOf(p.view.shape, at)
	return (p.axes[0].place[i[0]]*p.shape[1]+p.axes[1].place[i[1]])*p.shape[2] + p.axes[2].place[i[2]]
}

func (p *process) standardised(_ *worker, z []float32) {
	p.gather(z, p.x)
	for mode, counts := range p.view.counts(p.entries) {
		if !p.smooth[mode] { // a learned basis knows nothing of an empty slice
			bridge(z, p.view.shape, mode, counts, p.view.ordered[mode])
		}
	}
}

// observe makes x agree with the given entries from now on.
func (p *process) observe(w *worker, entries []int32) {
	z := w.borrow(p.view.shape.Len())
	defer w.release(z)
	p.gather(z, p.x)
	for k, at := range entries {
		z[at] = p.view.z[k]
	}
	p.spread(p.x, z)
	p.entries = entries
}

// system is what the solves of a process need, in a worker's scratch space.
type system struct {
	*process
	w          *worker
	gaps       []float32 // 1 in a gap and 0 elsewhere
	precisions []float32
	spare      []float32
	observed   float64
}

func (p *process) open(w *worker) *system {
	n := len(p.x)
	s := &system{process: p, w: w, gaps: w.borrow(n), precisions: w.borrow(n), spare: w.borrow(n)}
	s.hide(func(int) bool { return false })
	if p.spectrum == nil {
		s.laplacian()
		return s
	}
	if p.spectrum.floor == 0 {
		p.spectrum.setFloor(s.observed)
	}
	p.spectrum.precisions(s.precisions)
	return s
}

func (s *system) close() { s.w.release(s.gaps, s.precisions, s.spare) }

// hide makes gaps of all but those of the process's entries that are not hidden.
func (s *system) hide(hidden func(at int) bool) {
	flags := s.spare[:s.view.shape.Len()]
	for at := range flags {
		flags[at] = 1
	}
	for _, at := range s.entries {
		if !hidden(int(at)) {
			flags[at] = 0
		}
	}
	s.spread(s.gaps, flags)
	s.observed = min(float64(len(s.gaps))-s.w.Dot(s.gaps, s.gaps), 0.95*float64(len(s.gaps)))
}

// transform takes src to its coefficients in dst, or back. It overwrites room, which may be src.
func (s *system) transform(dst, room, src []float32, back bool) {
	for mode := range s.axes {
		basis := s.axes[mode].basis
		if back {
			basis = basis.T()
		}
		slower, faster := around(s.shape, mode)
		batch := tensor.Shape{slower * len(s.axes[mode].starts), basis.Rows, faster}
		if basis.Rows == 1 {
			copy(dst, src)
		} else {
			s.w.ModeProduct(dense(dst, batch), dense(src, batch), 1, basis)
		}
		src, dst, room = dst, room, dst
	}
}

// filter sets dst to src with each coefficient multiplied by a gain. The two may be the same.
func (s *system) filter(dst, src, gains []float32) {
	s.transform(s.spare, dst, src, false)
	multiply(s.spare, gains)
	s.transform(dst, s.spare, s.spare, true)
}

func multiply(x, by []float32) {
	by = by[:len(x)]
	for ; len(x) >= 4 && len(by) >= 4; x, by = x[4:], by[4:] {
		x[0], x[1], x[2], x[3] = x[0]*by[0], x[1]*by[1], x[2]*by[2], x[3]*by[3]
	}
	for i := range x {
		x[i] *= by[i]
	}
}

// solve moves the gaps of x towards the conditional mean by at most some steps of conjugate gradients.
func (s *system) solve(x []float32, steps int) {
	w := s.w
	gradient, direction, image := w.borrow(len(x)), w.borrow(len(x)), w.borrow(len(x))
	defer w.release(gradient, direction, image)
	s.filter(gradient, x, s.precisions)
	energy := w.Dot(x, gradient)
	multiply(gradient, s.gaps)
	copy(direction, gradient)
	size := w.Dot(gradient, gradient)
	for ; steps > 0 && !w.stopped(); steps-- {
		s.filter(image, direction, s.precisions)
		length := size / w.Dot(direction, image)
		if !(length > 0 && length < math.MaxFloat32) {
			return
		}
		w.Axpby(float32(-length), direction, 1, x)
		if length*size < 1e-5*energy {
			return
		}
		multiply(image, s.gaps)
		w.Axpby(float32(-length), image, 1, gradient)
		last := size
		size = w.Dot(gradient, gradient)
		w.Axpby(1, gradient, float32(size/last), direction)
	}
}

func (p *process) judge() {
	p.forecast = p.view.forecast(func(at int) float64 { return float64(p.x[p.place(at)]) })
}

// refits returns the task that takes in the held-out entries, and learns a little from them.
func (p *process) refits() []func(*worker) {
	return []func(*worker){func(w *worker) {
		p.observe(w, p.view.known)
		s := p.open(w)
		defer s.close()
		for k := 0; p.spectrum != nil && k < 2; k++ {
			s.solve(p.x, lessonSteps)
			s.lesson()
		}
		p.probe = nil
		s.solve(p.x, 20)
	}}
}
