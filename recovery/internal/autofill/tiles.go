package autofill

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// span is a range of one mode's indices, with the core for which it answers.
type span struct{ first, end, coreFirst, coreEnd int }

// tile is a box of the tensor that is filled on its own. The cores of all tiles cover the tensor once.
type tile [3]span

// tileLimit returns the most entries in the core of a tile. The work on a tile takes about 200 bytes an entry.
func tileLimit(entries int) int {
	if entries <= 1_500_000 {
		return entries
	}
	return min(max(entries/28, 120_000), 2_000_000)
}

// Memory returns about the bytes that [Fill] needs beside its arguments.
func Memory(shape tensor.Shape) float64 { return 250 * float64(tileLimit(shape.Len())) }

// cut divides the longest modes until no core has more than limit entries. A tile reaches a little past its core.
func cut(shape tensor.Shape, limit int) []tile {
	parts, core := [3]int{1, 1, 1}, shape
	for core.Len() > limit {
		mode := slices.Index(core[:], slices.Max(core[:]))
		parts[mode]++
		core[mode] = (shape[mode] + parts[mode] - 1) / parts[mode]
	}
	tiles := make([]tile, tensor.Shape(parts).Len())
	for k := range tiles {
		for mode, part := range indexOf(parts, k) {
			first, end := parallel.Span(shape[mode], parts[mode], part)
			margin := min(core[mode]/24, 16)
			tiles[k][mode] = span{max(first-margin, 0), min(end+margin, shape[mode]), first, end}
		}
	}
	return tiles
}

// source is the caller's tensor. Blocks hold its values divided by unit, so that no square overflows.
type source[T tensor.Float] struct {
	dst, x     *tensor.Dense[T]
	mask       *tensor.Mask
	unit, mean float64
}

func newSource[T tensor.Float](dst, x *tensor.Dense[T], mask *tensor.Mask) *source[T] {
	s := &source[T]{dst: dst, x: x, mask: mask}
	whole, data := cut(x.Shape(), math.MaxInt)[0], x.Data()
	largest, count := 0.0, 0
	s.each(whole, false, [3]int{}, func(seen bool, from, _, _ int) {
		if seen {
			largest, count = max(largest, math.Abs(float64(data[from]))), count+1
		}
	})
	_, exponent := math.Frexp(largest)
	s.unit = math.Ldexp(1, exponent-1)
	s.each(whole, false, [3]int{}, func(seen bool, from, _, _ int) {
		if seen {
			s.mean += float64(data[from]) / s.unit
		}
	})
	s.mean /= float64(count)
	return s
}

// each visits a tile or its core, with each entry's position in x, in dst and in a block of the given strides.
func (s *source[T]) each(t tile, core bool, strides [3]int, visit func(seen bool, from, to, at int)) {
	n, a, b, box := s.x.Shape(), s.x.Strides(), s.dst.Strides(), t
	if core {
		for mode, sp := range t {
			box[mode].first, box[mode].end = sp.coreFirst, sp.coreEnd
		}
	}
	for i := box[0].first; i < box[0].end; i++ {
		for j := box[1].first; j < box[1].end; j++ {
			seen, from, to := s.mask.Observed[(i*n[1]+j)*n[2]:], i*a[0]+j*a[1], i*b[0]+j*b[1]
			at := (i-t[0].first)*strides[0] + (j-t[1].first)*strides[1] - t[2].first*strides[2]
			for k := box[2].first; k < box[2].end; k++ {
				visit(seen[k], from+k*a[2], to+k*b[2], at+k*strides[2])
			}
		}
	}
}

// fillWithMean gives the gaps in a tile's core a first value, and returns their number.
func (s *source[T]) fillWithMean(t tile) (gaps int) {
	data, mean := s.dst.Data(), T(s.mean*s.unit)
	s.each(t, true, [3]int{}, func(seen bool, _, to, _ int) {
		if !seen {
			data[to] = mean
			gaps++
		}
	})
	return gaps
}

// read copies a tile into a block, whose modes go from the shortest to the longest.
func (s *source[T]) read(t tile, options Options) *block {
	size := func(mode tensor.Mode) int { return t[mode].end - t[mode].first }
	order := tensor.Modes
	slices.SortStableFunc(order[:], func(a, b tensor.Mode) int { return cmp.Compare(size(a), size(b)) })
	b := &block{low: options.Min / s.unit, high: options.Max / s.unit}
	for own, mode := range order {
		b.shape[own], b.modes[mode] = size(mode), tensor.Mode(own)
	}
	b.values = make([]float64, b.shape.Len())
	data := s.x.Data()
	s.each(t, false, b.callerStrides(), func(seen bool, from, _, at int) {
		b.values[at] = math.NaN()
		if seen {
			b.values[at] = float64(data[from]) / s.unit
		}
	})
	b.split(options.Seed)
	return b
}

// write copies a block's fills into the gaps of the tile's core.
func (s *source[T]) write(t tile, b *block, values []float64) {
	data, most := s.dst.Data(), math.MaxFloat64
	if math.IsInf(float64(T(most)), 0) {
		most = math.MaxFloat32
	}
	s.each(t, true, b.callerStrides(), func(seen bool, _, to, at int) {
		if v := values[at]; !seen && !math.IsNaN(v) {
			data[to] = T(min(max(v*s.unit, -most), most))
		}
	})
}
