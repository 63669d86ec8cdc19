package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

// reach is how far a stencil looks along ordered modes, in steps along all of them together.
const reach = 3

// stencil describes an entry by how the fill varies around it. In a mode with no order, the neighbours of a slice are
// the two that are most like it.
type stencil struct {
	view *view
	// steps[mode][i][reach+d] is the distance in storage from index i to its neighbour d.
	steps [3][][2*reach + 1]int
	taps  []tap
	// mirrors holds the permutation of the taps for each way to reverse ordered modes.
	mirrors [][]int
	floor   float32 // the least that differences are divided by
	usual   float64 // a typical scale of the view
}

// tap is the difference of two neighbours.
type tap struct {
	from, to [3]int
	gain     float32
}

// extras counts the inputs after the taps: the level, the sign, the roughness, the scale and a constant.
const extras = 5

func (s *stencil) inputs() int { return len(s.taps) + extras }

// newStencil takes a standardised fill of the view's block, which has an ordered mode.
func newStencil(w *worker, v *view, ordered [3]bool, z []float32) *stencil {
	s := &stencil{view: v}
	var widths [3]int
	for mode, n := range v.shape {
		s.steps[mode] = make([][2*reach + 1]int, n)
		switch {
		case ordered[mode]:
			widths[mode] = reach
			for i := range n {
				for d := -reach; d <= reach; d++ {
					to := i + d
					if to < 0 || to >= n {
						to = min(max(i-d, 0), n-1)
					}
					s.steps[mode][i][reach+d] = (to - i) * stridesOf(v.shape)[mode]
				}
			}
		case n > 1 && n <= longestBasis:
			widths[mode] = 1
			s.findAlike(w, mode, slices.Index(ordered[:], true), z)
		}
	}
	s.placeTaps(ordered, widths)

	var rough, logScale float64
	samples, row := min(len(z), 2000), make([]float32, s.inputs())
	for k := range samples {
		at := int(mix(0, k) % uint64(len(z)))
		_, scale := v.at(at)
		rough, logScale = rough+float64(s.differences(row, z, at)), logScale+math.Log(scale)
	}
	s.floor, s.usual = float32(0.15*math.Sqrt(rough/float64(samples)))+1e-12, math.Exp(logScale/float64(samples))
	return s
}

// findAlike gives each slice of a mode the two others whose changes along an ordered mode are most like its own.
func (s *stencil) findAlike(w *worker, mode, along int, z []float32) {
	shape, strides := s.view.shape, stridesOf(s.view.shape)
	changes := w.borrow(len(z))
	defer w.release(changes)
	for at := range z {
		if changes[at] = 0; indexOf(shape, at)[along] > 0 {
			changes[at] = z[at] - z[at-strides[along]]
		}
	}
	n := shape[mode]
	gram := tensor.NewMatrix[float32](n, n, nil)
	w.UnfoldedGram(gram, dense(changes, shape), tensor.Mode(mode))
	for i := range n {
		first, second, most, next := i, i, float32(-math.MaxFloat32), float32(-math.MaxFloat32)
		for j := range n {
			switch likeness := gram.At(i, j) / sqrt32(gram.At(j, j)); {
			case j == i:
			case likeness > most:
				first, second, most, next = j, first, likeness, most
			case likeness > next:
				second, next = j, likeness
			}
		}
		s.steps[mode][i][reach+1], s.steps[mode][i][reach-1] = (first-i)*strides[mode], (second-i)*strides[mode]
	}
}

// placeTaps takes all neighbours within reach in the entry's own slices, and the nearest in each slice that is alike.
func (s *stencil) placeTaps(ordered [3]bool, widths [3]int) {
	box := tensor.Shape{2*widths[0] + 1, 2*widths[1] + 1, 2*widths[2] + 1}
	for k := range box.Len() {
		t, along, across := tap{gain: 1}, 0, 0
		for mode, i := range indexOf(box, k) {
			d := i - widths[mode]
			if t.to[mode] = d; ordered[mode] {
				along += max(d, -d)
			} else {
				t.from[mode], across = d, across+max(d, -d)
			}
		}
		if across == 1 && along == 0 {
			t.from, t.gain = [3]int{}, 0.3
		}
		if across == 0 && along > 0 && along <= reach || across == 1 && along <= 1 {
			s.taps = append(s.taps, t)
		}
	}
	for flips := range 8 {
		mirror, valid := make([]int, len(s.taps)), true
		for k, t := range s.taps {
			for mode := range 3 {
				if flips>>mode&1 == 1 {
					t.to[mode], valid = -t.to[mode], valid && ordered[mode]
				}
			}
			mirror[k] = slices.Index(s.taps, t)
		}
		if valid {
			s.mirrors = append(s.mirrors, mirror)
		}
	}
}

// differences sets the taps of a row, and returns their mean square.
func (s *stencil) differences(row, z []float32, at int) float32 {
	index := indexOf(s.view.shape, at)
	a, b, c := &s.steps[0][index[0]], &s.steps[1][index[1]], &s.steps[2][index[2]]
	var sum float32
	for k := range s.taps {
		t := &s.taps[k]
		to := a[reach+t.to[0]] + b[reach+t.to[1]] + c[reach+t.to[2]]
		from := a[reach+t.from[0]] + b[reach+t.from[1]] + c[reach+t.from[2]]
		d := t.gain * (z[at+to] - z[at+from])
		row[k], sum = d, sum+d*d
	}
	return sum / float32(len(s.taps))
}

// describe sets a row to the inputs for an entry. It returns the roughness that they were divided by, and the entry's
// scale beside the usual one.
func (s *stencil) describe(row, z []float32, at int) (roughness, scale float32) {
	roughness = sqrt32(s.differences(row, z, at) + s.floor*s.floor)
	for k := range s.taps {
		row[k] *= 1 / roughness
	}
	_, size := s.view.at(at)
	rest := row[len(s.taps):]
	rest[0], rest[1] = 2*z[at]/sqrt32(4+z[at]*z[at]), 0.5
	rest[2] = float32(math.Log(float64(roughness/s.floor))) - 1.5
	rest[3], rest[4] = float32(math.Tanh(math.Log(size/s.usual)/2)), 1
	return roughness, float32(size / s.usual)
}

// reflect copies a row as it would be under a mirror, and with the data multiplied by sign.
func (s *stencil) reflect(dst, row []float32, mirror int, sign float32) {
	for k, from := range s.mirrors[mirror] {
		dst[k] = sign * row[from]
	}
	n := len(s.taps)
	copy(dst[n:], row[n:n+extras])
	dst[n], dst[n+1] = sign*dst[n], sign*dst[n+1]
}
