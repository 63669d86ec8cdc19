package autofill

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/tensor"
)

// source is the caller's tensor. Blocks hold its values divided by unit, so that no square overflows.
type source[T tensor.Float] struct {
	dst, x     *tensor.Dense[T]
	mask, skip *tensor.Mask // skip may be nil
	unit, mean float64
	negative   bool           // some observed entry is
	order      [3]tensor.Mode // see [canonicalOrder]
}

func newSource[T tensor.Float](dst, x *tensor.Dense[T], mask, skip *tensor.Mask) *source[T] {
	s := &source[T]{dst: dst, x: x, mask: mask, skip: skip, order: canonicalOrder(mask)}
	largest, count := 0.0, 0
	s.eachObserved(func(v float64) {
		largest = max(largest, math.Abs(v))
		s.negative = s.negative || v < 0
		count++
	})
	_, exponent := math.Frexp(largest)
	s.unit = math.Ldexp(1, exponent-1)
	s.eachObserved(func(v float64) { s.mean += v / s.unit })
	s.mean /= float64(count)
	return s
}

func (s *source[T]) eachObserved(visit func(v float64)) {
	data := s.x.Data()
	s.each(wholeOf(s.x.Shape()), placement{}, func(seen bool, from, _ int) {
		if seen {
			visit(float64(data[from]))
		}
	})
}

// placement puts the entries of the tensor in a block: at offset + Σ index·stride.
type placement struct {
	offset  int
	strides [3]int
}

// placementOf returns that of a block of the given shape that holds a box, and whose modes are the given ones of the tensor.
func placementOf(b box, modes [3]tensor.Mode, shape tensor.Shape) (l placement) {
	for own, stride := range grid.Strides(shape) {
		l.strides[modes[own]] = stride
		l.offset -= stride * b[modes[own]].First
	}
	return l
}

// each visits the entries of a box, with each one's position in x and in a block.
func (s *source[T]) each(b box, l placement, visit func(seen bool, from, at int)) {
	n, in := s.x.Shape(), s.x.Strides()
	for i := b[0].First; i < b[0].End; i++ {
		for j := b[1].First; j < b[1].End; j++ {
			seen := s.mask.Observed[(i*n[1]+j)*n[2]:]
			from := i*in[0] + j*in[1]
			at := l.offset + i*l.strides[0] + j*l.strides[1]
			for t := b[2].First; t < b[2].End; t++ {
				visit(seen[t], from+t*in[2], at+t*l.strides[2])
			}
		}
	}
}

// skips reports whether the entry at a row-major position is one that nobody wants filled.
func (s *source[T]) skips(at int) bool { return s.skip != nil && s.skip.Observed[at] }

// wantedIn returns the number of gaps in a box that are to be filled.
func (s *source[T]) wantedIn(b box) (gaps int) {
	s.eachGap(b, placement{}, func(_ [3]int, _ int, wanted bool) {
		if wanted {
			gaps++
		}
	})
	return gaps
}

// eachGap visits the gaps of a box, with each one's index and position in a block, and whether it is wanted.
func (s *source[T]) eachGap(b box, l placement, visit func(index [3]int, at int, wanted bool)) {
	n := s.x.Shape()
	for i := b[0].First; i < b[0].End; i++ {
		for j := b[1].First; j < b[1].End; j++ {
			row, at := (i*n[1]+j)*n[2], l.offset+i*l.strides[0]+j*l.strides[1]
			for t := b[2].First; t < b[2].End; t++ {
				if !s.mask.Observed[row+t] {
					visit([3]int{i, j, t}, at+t*l.strides[2], !s.skips(row+t))
				}
			}
		}
	}
}

// read copies a tile into a block, whose modes go from the shortest to the longest. It returns which of the tensor's
// each is, and the number of marks that it has made into gaps which nobody wants.
func (s *source[T]) read(t tile, options Options) (_ *dataset.Block, _ [3]tensor.Mode, marked int) {
	size, modes := t.whole.shape(), s.order
	slices.SortStableFunc(modes[:], func(a, b tensor.Mode) int { return cmp.Compare(size[a], size[b]) })
	shape := tensor.Shape{size[modes[0]], size[modes[1]], size[modes[2]]}
	values, data := make([]float64, shape.Len()), s.x.Data()
	s.each(t.whole, placementOf(t.whole, modes, shape), func(seen bool, from, at int) {
		values[at] = math.NaN()
		if seen {
			values[at] = float64(data[from]) / s.unit
		}
	})
	var skipped []bool
	if s.skip != nil {
		skipped = make([]bool, len(values))
		s.eachGap(t.whole, placementOf(t.whole, modes, shape), func(_ [3]int, at int, wanted bool) { skipped[at] = !wanted })
	}
	var time []int
	for _, mode := range options.Time {
		if size[mode] > 1 {
			time = append(time, slices.Index(modes[:], mode))
		}
	}
	l := layout.Find(shape, values, time)
	var marks []int
	if options.uses(SpikeRemoval) {
		marks = marksIn(values, l.Series, s.unit)
	}
	if len(marks) > 0 {
		if skipped == nil {
			skipped = make([]bool, len(values))
		}
		for _, at := range marks {
			values[at], skipped[at] = math.NaN(), true
		}
		l = layout.Find(shape, values, time)
	}
	return dataset.NewBlock(shape, values, l, skipped, s.bounds(options), options.Seed), modes, len(marks)
}

// bounds returns those of every block. Data with no negative entry is taken to have none in its gaps, unless the
// options allow nothing else.
func (s *source[T]) bounds(options Options) dataset.Bounds {
	bounds := dataset.Bounds{Low: options.Min / s.unit, High: options.Max / s.unit}
	if !s.negative && options.Max >= 0 {
		bounds.Low = max(bounds.Low, 0)
	}
	return bounds
}
