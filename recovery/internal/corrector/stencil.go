package corrector

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// reach is how far a stencil looks along smooth modes, in steps along all of them together.
	reach = 3
	// maxAlikeLength is the longest mode in which like slices are sought, at a cost of that length for each entry.
	maxAlikeLength = 400
	// acrossGain shrinks the difference to a like slice, which is larger than those along smooth modes.
	acrossGain = 0.3
)

// stencil describes an entry by how the fill varies around it. In any other mode the neighbours of a slice are
// the two that are most like it.
type stencil struct {
	view *dataset.View
	// steps[mode][i][reach+d] is the distance in storage from index i to its neighbour d.
	steps [3][][2*reach + 1]int
	taps  []tap
	// mirrors holds the permutation of the taps for each way to reverse smooth modes.
	mirrors    [][]int
	floor      float32 // the least that differences are divided by
	usualScale float64 // a typical scale of the view
}

// tap is the difference of two neighbours.
type tap struct {
	from, to [3]int
	gain     float32
}

// extras counts the inputs after the taps: the level, the sign, the roughness, the scale and a constant.
const extras = 5

func (s *stencil) inputs() int { return len(s.taps) + extras }

// newStencil takes a standardised fill of the view's block, which has a smooth mode.
func newStencil(w *workers.Worker, v *dataset.View, smooth [3]bool, z []float32) *stencil {
	s := &stencil{view: v}
	var widths [3]int
	for mode, n := range v.Shape {
		s.steps[mode] = make([][2*reach + 1]int, n)
		switch {
		case smooth[mode]:
			widths[mode] = reach
			for i := range n {
				for d := -reach; d <= reach; d++ {
					to := i + d
					if to < 0 || to >= n {
						to = min(max(i-d, 0), n-1)
					}
					s.steps[mode][i][reach+d] = (to - i) * grid.Strides(v.Shape)[mode]
				}
			}
		case n > 1 && n <= maxAlikeLength:
			widths[mode] = 1
			s.findAlike(w, mode, slices.Index(smooth[:], true), z)
		}
	}
	s.taps = placeTaps(smooth, widths)
	s.mirrors = mirrorsOf(s.taps, smooth)
	s.floor, s.usualScale = s.calibrate(z)
	return s
}

// calibrate returns the floor of the roughness and the geometric mean of the scales, from a sample of the entries.
func (s *stencil) calibrate(z []float32) (floor float32, usualScale float64) {
	const (
		maxSamples = 2000
		floorShare = 0.15  // of the usual roughness; in flatter places the differences are noise, and are not blown up
		tiny       = 1e-12 // for a constant fill
	)
	var rough, logScale float64
	samples, row := min(len(z), maxSamples), make([]float32, s.inputs())
	for k := range samples {
		at := int(numeric.Hash(0, k) % uint64(len(z)))
		_, scale := s.view.At(at)
		rough += float64(s.differences(row, z, at))
		logScale += math.Log(scale)
	}
	return float32(floorShare*math.Sqrt(rough/float64(samples))) + tiny, math.Exp(logScale / float64(samples))
}

// findAlike gives each slice of a mode the two others whose changes along a smooth mode are most like its own.
func (s *stencil) findAlike(w *workers.Worker, mode, along int, z []float32) {
	shape, strides := s.view.Shape, grid.Strides(s.view.Shape)
	changes := w.Borrow(len(z))
	defer w.Release(changes)
	for at := range z {
		changes[at] = 0
		if grid.Index(shape, at)[along] > 0 {
			changes[at] = z[at] - z[at-strides[along]]
		}
	}
	n := shape[mode]
	gram := tensor.NewMatrix[float32](n, n, nil)
	w.UnfoldedGram(gram, grid.Dense(changes, shape), tensor.Mode(mode))
	for i := range n {
		first, second := i, i
		most, next := float32(-math.MaxFloat32), float32(-math.MaxFloat32)
		for j := range n {
			switch likeness := gram.At(i, j) / numeric.Sqrt32(gram.At(j, j)); {
			case j == i:
			case likeness > most:
				second, next = first, most
				first, most = j, likeness
			case likeness > next:
				second, next = j, likeness
			}
		}
		s.steps[mode][i][reach+1] = (first - i) * strides[mode]
		s.steps[mode][i][reach-1] = (second - i) * strides[mode]
	}
}

// placeTaps takes all neighbours within reach in the entry's own slices, and the nearest in each slice that is alike.
func placeTaps(smooth [3]bool, widths [3]int) (taps []tap) {
	box := tensor.Shape{2*widths[0] + 1, 2*widths[1] + 1, 2*widths[2] + 1}
	for k := range box.Len() {
		t := tap{gain: 1}
		along, across := 0, 0
		for mode, i := range grid.Index(box, k) {
			d := i - widths[mode]
			t.to[mode] = d
			if smooth[mode] {
				along += max(d, -d)
			} else {
				t.from[mode] = d
				across += max(d, -d)
			}
		}
		if across == 1 && along == 0 {
			t.from = [3]int{}
			t.gain = acrossGain
		}
		if across == 0 && along > 0 && along <= reach || across == 1 && along <= 1 {
			taps = append(taps, t)
		}
	}
	return taps
}

// mirrorsOf returns the permutation of the taps for each set of smooth modes that is reversed, the whole set last.
func mirrorsOf(taps []tap, smooth [3]bool) (mirrors [][]int) {
	for flips := range 1 << len(smooth) {
		mirror, valid := make([]int, len(taps)), true
		for k, t := range taps {
			for mode := range 3 {
				if flips>>mode&1 == 1 {
					t.to[mode] = -t.to[mode]
					valid = valid && smooth[mode]
				}
			}
			mirror[k] = slices.Index(taps, t)
		}
		if valid {
			mirrors = append(mirrors, mirror)
		}
	}
	return mirrors
}

// differences sets the taps of a row, and returns their mean square.
func (s *stencil) differences(row, z []float32, at int) float32 {
	index := grid.Index(s.view.Shape, at)
	a, b, c := &s.steps[0][index[0]], &s.steps[1][index[1]], &s.steps[2][index[2]]
	var sum float32
	for k := range s.taps {
		t := &s.taps[k]
		to := a[reach+t.to[0]] + b[reach+t.to[1]] + c[reach+t.to[2]]
		from := a[reach+t.from[0]] + b[reach+t.from[1]] + c[reach+t.from[2]]
		d := t.gain * (z[at+to] - z[at+from])
		row[k] = d
		sum += d * d
	}
	return sum / float32(len(s.taps))
}

// describe sets a row to the inputs for an entry. It returns the roughness that they were divided by, and the entry's
// scale beside the usual one.
func (s *stencil) describe(row, z []float32, at int) (roughness, scale float32) {
	roughness = numeric.Sqrt32(s.differences(row, z, at) + s.floor*s.floor)
	for k := range s.taps {
		row[k] *= 1 / roughness
	}
	_, size := s.view.At(at)
	// Each further input is brought to about unit size.
	const maxLevel, signInput, usualLogRoughness = 2, 0.5, 1.5
	rest := row[len(s.taps):]
	rest[0] = maxLevel * z[at] / numeric.Sqrt32(maxLevel*maxLevel+z[at]*z[at])
	rest[1] = signInput
	rest[2] = float32(math.Log(float64(roughness/s.floor))) - usualLogRoughness
	rest[3] = float32(math.Tanh(math.Log(size/s.usualScale) / 2))
	rest[4] = 1
	return roughness, float32(size / s.usualScale)
}

// reflect copies a row as it would be under a mirror, and with the data multiplied by sign.
func (s *stencil) reflect(dst, row []float32, mirror int, sign float32) {
	for k, from := range s.mirrors[mirror] {
		dst[k] = sign * row[from]
	}
	n := len(s.taps)
	copy(dst[n:], row[n:n+extras])
	dst[n] *= sign
	dst[n+1] *= sign
}
